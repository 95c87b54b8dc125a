"""The way for stiff reactions where walks cannot be spliced: small solves at each node, then walks through space.

For one mode of L with rate l, (D + g + l)^-1 (D + 2 g) (D + g + K)^-1 stays near (D + l + K)^-1 for all l and for all
killing K, if the shift g is the geometric mean of their extremes. That is a step of Peaceman and Rachford's method.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._generator.operator import Operator
from .._interfaces.space import padded
from ..toolkit import Array
from .spectra import eigenvalues
from .spliced.shifts import shifts
from .way import LinearSystem, Preconditioner, Way


class Shifted(Way):
    """Serves a killing that varies from node to node, with a way for each species that takes only one rate."""

    def __init__(self, operators: Sequence[Operator], ways: Sequence[Way]) -> None:
        self._operators = operators
        self._ways = ways

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        space, count = self._operators[0].space, max(operator.count for operator in self._operators)
        derivative = system.derivative
        killing = np.asarray(system.killing)[..., :count]
        stiffest = abs(eigenvalues(killing)).max()
        offsets = np.array([_shift(system, min(stiffest, operator.fastest_rate)) for operator in self._operators])
        walks = [
            way.preconditioner(replace(system, killing=float(shift), transfers=(transfer,), is_rough=True))
            for way, shift, transfer in zip(self._ways, offsets, system.transfers, strict=True)
        ]

        values, split, join = shifts(derivative)
        into = split[::2] + 1j * split[1::2]
        back = join[:, ::2] - 1j * join[:, 1::2]
        diagonal = np.eye(len(offsets)) * (values[:, None] + offsets)[:, None, None]
        inverses = np.linalg.inv(killing.transpose(2, 0, 1) + diagonal)

        def precondition(residuals: Sequence[Array]) -> list[Array]:
            # Where nodes outnumber modes, only the residual's projection is to vanish.
            projected = np.array([space.project(padded(space, residual))[:, :count] for residual in residuals])
            local = (back @ np.einsum("znsr,rzn->szn", inverses, into @ projected)).real
            return [
                walk([(derivative @ each + 2 * shift * each)[:, : operator.count]])[0]
                for walk, operator, each, shift in zip(walks, self._operators, local, offsets, strict=True)
            ]

        return precondition


def _shift(system: LinearSystem, fastest: float) -> float:
    """The shift g. Times the length it is 0 or a power of 2, so that it recurs."""
    degree = system.rule.degree
    shift = math.sqrt(fastest * system.length * degree) - degree
    return 2 ** round(math.log2(shift)) / system.length if shift > 1 else 0.0
