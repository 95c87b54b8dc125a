"""Coefficients that are numbers or arrays."""

import numpy as np
from numpy.typing import ArrayLike

import smcframe as smc
from smcframe.toolkit import Array


def everywhere(name: str, constant: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A constant of the shape that the domain needs, with a last axis of length 1 that stands for the points."""
    if np.shape(constant) != shape:
        raise smc.IncompatibleError(f"its {name} has shape {np.shape(constant)}, and this domain needs {shape}")
    return np.asarray(constant)[..., None]
