"""Problems that people bring, each with an answer that owes nothing to smcframe."""

import numpy as np


def steepened_sine(x, t, viscosity):
    """Burgers' equation from -sin(pi x): the integral of Cole and Hopf, by the trapezium rule."""
    shift = np.linspace(-2, 2, 2001 + 2 * round(20 / np.sqrt(viscosity)))[:, None]
    origin = np.pi * (x[0] - shift)
    exponent = -(np.cos(origin) / np.pi + shift**2 / (2 * t)) / (2 * viscosity)
    return -np.average(np.sin(origin), axis=0, weights=np.exp(exponent - exponent.max(axis=0)))
