"""Plane shapes, from what a user writes to a mesh. Points of the plane are complex numbers here.

`curves` holds edges as polynomials, and `nearest` finds the one nearest a point, which gives distances and tags.
`figures` reads outlines, with `fitting` for callables. `arrangement` cuts them at their `crossings`,
and `sides` names parts of the boundary. `mesher` fills the result: `strips` with quadrilaterals where it is thin, and
elsewhere by refining a `triangulation`. The outcome is a `tiling`.
"""
