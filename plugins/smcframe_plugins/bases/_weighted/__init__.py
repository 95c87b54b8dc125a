"""Weighted polynomials, for the fractional Laplacian on a plane domain.

Start with `space`. Its modes are a `weight`, found from the `boundary`, times `polynomials` that are orthonormal under
the `area_rule`. Its operator is the `dirichlet_form`, an integral over `chords`.
"""
