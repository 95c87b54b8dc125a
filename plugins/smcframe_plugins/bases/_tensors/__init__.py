"""Global bases on a box: one polynomial, or one trigonometric sum, along each axis.

Start with `basis`, the base class of Jacobi, Legendre and Chebyshev. It builds a `line` for each axis, and in several
dimensions their product, a `space`. `periodic_line`, `weighted_line` and `fractional_line` are kinds of line.
`adaptation` changes the degrees, or hands over to elements.
"""
