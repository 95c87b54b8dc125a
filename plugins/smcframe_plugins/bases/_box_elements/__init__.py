"""Spectral elements on a box, as a tensor product of meshes on intervals.

Start with `mesh`, which builds a `space` from one `axis` a dimension; `rectangle` adds cells in the plane.
`adaptation` fits a mesh to a run, by the cuts in `partition` and by `coarsening`.
"""
