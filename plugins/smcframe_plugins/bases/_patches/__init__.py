"""Curved spectral elements on the patches of a plane domain.

Start with `mesh`, which cuts the patches as their `families` of sides allow, into images of the `reference_element`.
`space` is the space on a mesh, with its `weak_form`, `stiffness` and `cells`. `adaptation` reads the `estimator`,
and plans a `refinement` or a `coarsening`.
"""
