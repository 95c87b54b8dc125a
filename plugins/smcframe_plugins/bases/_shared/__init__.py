"""What bases of different kinds share. Nothing here knows the shape of a domain.

Start with `polynomials`, `quadrature` and `lobatto`, the calculus on (-1, 1). `jets` differentiates products and
powers. `spectra` says whether an element is resolved. `cuts` and `cells` serve elements on boxes and on patches alike.
`orders` refuses an equation of the wrong order.
"""
