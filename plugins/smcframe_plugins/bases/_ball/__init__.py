"""Weighted Zernike polynomials in a ball. Start with `space`, whose angular parts are the `harmonics`."""
