"""What bases of different kinds share. Nothing here knows the shape of a domain.

Start with `polynomials`, `quadrature` and `lobatto`, the calculus on (-1, 1). `jets` differentiates products and
powers. `cuts` and `cells` serve elements on boxes and on patches alike.
`orders` refuses an equation of the wrong order.

Adaptation goes estimate, mark, refine. `spectra` estimates the error of each element along each axis, above the noise
that `rounding` gives. `marking` chooses between a higher degree and smaller elements, and `coarsening` merges them.
`indicators` marks the facets at which the solver has found a layer that no spectrum shows.
"""
