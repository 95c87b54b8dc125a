"""A conductivity is a positive number, or a symmetric positive definite tensor."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._callables import ByName
from ..toolkit import Array

_ASYMMETRY = 1e-12  # of the trace: as much as rounding explains


class NumberOrTensor(ByName):
    """A callable that returns (n,) or (d, d, n). Which it is shows only when it is called."""

    def __init__(self, name: str, function: Callable[..., Any], offered: tuple[str, ...], dim: int) -> None:
        self._guards = [ByName(name, function, offered, "x", shape, strict=True) for shape in ((), (dim, dim))]
        self.asks = self._guards[0].asks

    def __call__(self, given: Mapping[str, Any], finite: bool = True) -> Array:
        usual, other = self._guards
        try:
            return usual(given, finite)
        except ValueError as error:
            if not _is_of_shape(error):
                raise
            try:
                values = other(given, finite)
            except ValueError as second:
                if _is_of_shape(second):
                    raise ValueError(f"{error} A tensor has shape (d, d, n).") from None
                raise
        self._guards = [other, usual]
        return values


def _is_of_shape(error: ValueError) -> bool:
    """Whether it may be the shape that a guard refused: the values were finite, and the callable raised nothing."""
    return type(error) is ValueError and error.__cause__ is None


def as_tensor(conductivity: Array, dim: int) -> Array:
    """Values (k, p) or (d, d, k, p), as the latter."""
    return conductivity if conductivity.ndim == 4 else np.eye(dim)[..., None, None] * conductivity


def asymmetric(tensor: Array) -> Array:
    """Where tensors (d, d, ...) are not symmetric."""
    return np.asarray(abs(tensor - tensor.swapaxes(0, 1)).max(axis=(0, 1)) > _ASYMMETRY * abs(np.trace(tensor)))


def indefinite(tensor: Array) -> Array:
    """Where symmetric tensors (d, d, ...) are not positive definite: a pivot of their elimination is not positive."""
    fails = np.zeros(tensor.shape[2:], bool)
    with np.errstate(all="ignore"):
        while len(tensor):
            fails |= ~(tensor[0, 0] > 0)
            tensor = tensor[1:, 1:] - tensor[1:, :1] * (tensor[:1, 1:] / tensor[0, 0])
    return fails
