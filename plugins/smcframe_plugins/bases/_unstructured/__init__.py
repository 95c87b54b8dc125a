"""Spectral elements on a domain's `CellMesh`, refined locally and conformingly.

The mesh's cells are the `roots`. A `plan` says how `bisection` cuts them into leaves, and `cubes` splits those into
quadrilaterals or hexahedra, with geometric `layers` at `corners` and along facets. `space` numbers their nodes by
`numbering`. `adaptation` makes a better plan, by `refinement` and `coarsening`, from the `errors`.
"""
