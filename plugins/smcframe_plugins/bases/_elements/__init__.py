"""Gauss-Lobatto elements of one degree on a conforming mesh of curved quadrilaterals or hexahedra.

Start with `elements`, their geometry. `operators` and `location` are the compiled parts, on which `weak_form` and
`space` rest. `estimator` gives the error of each element along each axis. Nothing here knows how the mesh was made.
"""
