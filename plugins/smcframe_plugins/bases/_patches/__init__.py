"""Spectral elements on the patches of a plane domain, cut into sheets that run across them.

Start with `mesh`, which cuts the patches as their `families` of sides allow, and numbers the nodes as stored files have
them. `space` is the space on a mesh. `adaptation` reads the `estimator`, and plans a `refinement` or a `coarsening`.
"""
