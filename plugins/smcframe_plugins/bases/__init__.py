"""The built-in bases, one a public module.

The mathematics is in private packages. Each imports only from those above it in this list:

    _shared        polynomials, quadrature and spectra in one variable
    _boxes         the calculus on a tensor grid
    _box_elements  SpectralElement on a box
    _tensors       Jacobi, Legendre, Chebyshev and Stretched
    _sparse        SparseGrid
    _patches       SpectralElement on a plane domain with patches
    _ball          Zernike
    _weighted      WeightedPolynomials

The last three rest on `_shared` alone.
"""
