"""What the global bases on boxes share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.fft import next_fast_len

import smcframe as smc
from smcframe.toolkit import integer

from .._box_elements.mesh import BoxElements
from .._shared.orders import require_classical
from .adaptation import HIGHEST_DEGREE, adapted_tensor
from .line import AxisLine, interval
from .periodic_line import FFT_FROM, PeriodicLine
from .space import TensorSpace


class TensorBasis(smc.Basis):
    """What the bases on boxes share: a degree for each axis, and one line an axis, trigonometric if it wraps."""

    def __init__(self, degree: int | Sequence[int]) -> None:
        degrees = tuple(integer("degree", each, 0) for each in np.ravel(degree).tolist())
        if not degrees:
            raise ValueError("degree must be a number, or one number an axis")
        if max(degrees) > HIGHEST_DEGREE:
            raise ValueError(
                f"degree must be at most {HIGHEST_DEGREE}, got {max(degrees)}: a global basis keeps dense tables, "
                "which grow as the square of an axis's degree. SpectralElement has none"
            )
        self.degree: int | tuple[int, ...] = degrees if np.ndim(degree) else degrees[0]

    @abstractmethod
    def _line(self, domain: smc.Domain, degree: int) -> AxisLine:
        """The space for one axis, with degree + 1 interior nodes and both ends."""

    def build(self, domain: smc.Domain, needs: smc.Needs) -> smc.Space:
        if not domain.is_box:
            raise smc.IncompatibleError("a tensor basis needs a box")
        if len(domain.periodic_axes) < domain.dim:
            require_classical(needs.order)
        degrees = degrees_by_axis(self.degree, domain)
        if domain.dim == 1:
            return self._factor(domain, degrees[0], needs)
        wraps = [axis in domain.periodic_axes for axis in range(domain.dim)]
        keys = list(zip(degrees, wraps, *domain.bounds(), strict=True))
        lines = {key: self._factor(interval(domain, keys.index(key)), key[0], needs) for key in set(keys)}
        return TensorSpace(domain, [lines[key] for key in keys], _has_ends(domain, needs))

    def _factor(self, side: smc.Domain, degree: int, needs: smc.Needs) -> AxisLine:
        return PeriodicLine(side, degree + 1, needs.order) if side.periodic_axes else self._line(side, degree)

    def size(self, domain: smc.Domain, needs: smc.Needs) -> int:
        if not domain.is_box:
            return 0
        ends = 2 * _has_ends(domain, needs)
        degrees = enumerate(degrees_by_axis(self.degree, domain))
        return math.prod(degree + 1 + ends * (axis not in domain.periodic_axes) for axis, degree in degrees)

    def refined(self) -> Self | None:
        degrees = tuple(map(_finer, np.ravel(self.degree).tolist()))
        if max(degrees) > HIGHEST_DEGREE:
            return None
        return type(self)(degrees[0] if isinstance(self.degree, int) else degrees)

    def adapted(self, evidence: smc.Evidence) -> smc.Basis | None:
        if TensorBasis not in type(self).__bases__:  # a subclass of a built-in may build something else
            return None
        if evidence.space.domain.dim > 3:  # the degrees in reach are too low for a spectrum to show a trend
            return None
        better = adapted_tensor(evidence)
        if isinstance(better, BoxElements):
            return smc.bases.SpectralElement(**better.arguments())
        if better is None:
            return self
        kind = smc.bases.Stretched if better.stretch else type(self)
        return kind(better.by_axis[0] if len(set(better.by_axis)) == 1 else better.by_axis)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(4), cls(9)]


def degrees_by_axis(degree: int | tuple[int, ...], box: smc.Domain) -> tuple[int, ...]:
    if isinstance(degree, int):
        return (degree,) * box.dim
    if len(degree) != box.dim:
        raise smc.IncompatibleError(f"it has {len(degree)} degrees for {box.dim} axes")
    return degree


def _finer(degree: int) -> int:
    """About two fifths higher. The axis may be periodic, so a long one gets a count that transforms fast."""
    finer = degree + 2 * max(1, (degree + 2) // 5)
    return finer if finer < FFT_FROM else int(next_fast_len(finer + 1, real=True)) - 1


def _has_ends(domain: smc.Domain, needs: smc.Needs) -> bool:
    """In many dimensions most nodes of a full grid lie on its boundary, so zero data do without them."""
    return not needs.homogeneous or domain.dim <= 3
