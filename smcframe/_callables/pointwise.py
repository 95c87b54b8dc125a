"""Calls a user's callable on many points at once, and checks what it returns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._array import Array
from .._errors import IncompatibleError, NotFiniteError


class Pointwise:
    """A user's NumPy callable, guarded: it gets copies, and must give finite reals, one value a point.

    Args:
        name: What error messages call it.
        function: The callable. The last axis of each argument runs over the points.
        arguments: The names of its arguments, in order, for error messages.
        shape: The shape of its value at one point.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], arguments: tuple[str, ...], shape: tuple[int, ...] = ()
    ) -> None:
        self._name, self._function, self._arguments, self._shape = name, function, arguments, shape
        self._vetted = False

    def __call__(self, *arrays: Array, finite: bool = True) -> Array:
        """Return values of shape `shape + (n,)`. With `finite=False`, NaN and infinity pass."""
        if arrays[0].shape[-1] == 0:
            return np.empty((*self._shape, 0))
        values = self._evaluate(arrays)
        if not self._vetted and arrays[0].shape[-1] > 1:
            self._refuse_mixing(arrays, values)
            self._vetted = True
        if finite and not np.isfinite(values).all():
            where = tuple(np.argwhere(~np.isfinite(values))[0])
            point = ", ".join(
                f"{name} = {np.array2string(array[..., where[-1]], precision=6)}"
                for name, array in zip(self._arguments, arrays, strict=True)
            )
            what = "NaN" if np.isnan(values[where]) else "an infinite value"
            depends_on_u = not {"x", "t"}.issuperset(self._arguments)
            raise NotFiniteError(f"{self._name} returned {what} for {point}", self._name, depends_on_u)
        return values

    def _evaluate(self, arrays: tuple[Array, ...]) -> Array:
        wanted = (*self._shape, arrays[0].shape[-1])
        try:
            with np.errstate(all="ignore"):
                returned = self._function(*[array.copy() for array in arrays])
            values = None if is_masked(returned) else np.asarray(returned)
        except IncompatibleError:  # a plugin's refusal, which is no misuse of NumPy
            raise
        except (TypeError, ValueError, IndexError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(
                f"{self._name} raised {type(error).__name__}: {error}. {self._contract(arrays)} "
                "Use NumPy functions, such as np.sin for math.sin and np.where for `if`."
            ) from error
        if values is None:
            raise TypeError(f"{self._name} must return real numbers, got masked values. Fill them, as by np.ma.filled.")
        if values is returned and values.shape == wanted and values.dtype == float:
            return values.copy()
        if values.dtype.kind not in "biuf":
            got = "None" if returned is None else f"{type(returned).__name__} of {values.dtype}"
            raise TypeError(f"{self._name} must return real numbers, got {got}. {self._contract(arrays)}")
        if values.shape == wanted:
            return values.astype(float)
        if values.shape == self._shape:
            return np.repeat(values.astype(float)[..., None], wanted[-1], axis=-1)
        if values.squeeze().shape == tuple(size for size in wanted if size != 1):
            return values.astype(float).reshape(wanted)
        raise ValueError(f"{self._name} returned shape {values.shape}. {self._contract(arrays)}")

    def _refuse_mixing(self, arrays: tuple[Array, ...], values: Array) -> None:
        """Catch np.sum(x) for np.sum(x, axis=0): a value must not depend on the other points."""
        some = max(1, min(values.shape[-1] // 3, 7))
        alone = self._evaluate(tuple(array[..., :some] for array in arrays))
        with np.errstate(all="ignore"):
            size = np.abs(values, where=np.isfinite(values), out=np.zeros_like(values)).max()
            agree = not (np.abs(alone - values[..., :some]) > 1e-5 * size + 1e-3 * np.abs(alone)).any()
        # Random data differ from call to call, and are allowed.
        if not agree and np.array_equal(self._evaluate(arrays), values, equal_nan=True):
            raise ValueError(
                f"the value of {self._name} at a point depends on which other points it is given. "
                f"{self._contract(arrays)} Does a sum, product or norm lack axis=0?"
            )

    def _contract(self, arrays: tuple[Array, ...]) -> str:
        given = ", ".join(f"{n} of shape {a.shape}" for n, a in zip(self._arguments, arrays, strict=True))
        symbol = "(n,)" if not self._shape else str((*self._shape, "n")).replace("'", "")
        wanted = (*self._shape, arrays[0].shape[-1])
        return f"It is given {given}, and must return shape {symbol} = {wanted}."


class Constant:
    """A number, standing where a `Pointwise` would."""

    def __init__(self, value: float) -> None:
        self.value = value

    def __call__(self, *arrays: Array, finite: bool = True) -> Array:
        return np.full(arrays[0].shape[-1], self.value)


def is_masked(value: object) -> bool:
    """Whether any entry is masked, even within lists. `np.asarray` would expose what lies under the mask."""
    if isinstance(value, list | tuple):
        return any(map(is_masked, value))
    return bool(np.ma.is_masked(value))
