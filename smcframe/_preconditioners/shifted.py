"""A preconditioner for stiff reactions where walks cannot be spliced: small solves at each node, then walks through space.

For one mode of L with rate l, (D + g + l)^-1 (D + 2 g) (D + g + K)^-1 stays near (D + l + K)^-1 for all l and for all
killing K, if the shift g is the geometric mean of their extremes.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._engine.discrete.reactions import eigenvalues
from .._engine.slab.linearisation import Linearisation
from .._interfaces.space import padded
from ..toolkit import Array
from .spliced.shifts import shifts

Preconditioner = Callable[[Sequence[Array]], list[Array]]


def shifted(
    linear: Linearisation, numbers: tuple[int, ...], walks: Callable[[int, float], Preconditioner]
) -> Preconditioner:
    """The preconditioner of some species on one space. `walks(number, killing)` is that of one, for killing times length."""
    components = [linear.model.components[number] for number in numbers]
    space, count = components[0].space, max(component.count for component in components)
    degree, length = linear.rule.degree, linear.length
    derivative = linear.rule.derivative / length
    killing = linear.killing(numbers)[..., :count]
    stiffest = abs(eigenvalues(killing)).max()
    offsets = [math.sqrt(min(stiffest, each.fastest_rate) * length * degree) - degree for each in components]
    offsets = [2 ** round(math.log2(shift)) if shift > 1 else 0.0 for shift in offsets]
    preconditioners = [walks(number, shift) for number, shift in zip(numbers, offsets, strict=True)]

    values, split, join = shifts(derivative)
    into = split[::2] + 1j * split[1::2]
    back = join[:, ::2] - 1j * join[:, 1::2]
    diagonal = np.eye(len(numbers)) * (values[:, None] + np.array(offsets) / length)[:, None, None]
    inverses = np.linalg.inv(killing.transpose(2, 0, 1) + diagonal)

    def precondition(residuals: Sequence[Array]) -> list[Array]:
        # Where nodes outnumber modes, only the residual's projection is to vanish.
        projected = np.array([space.project(padded(space, residual))[:, :count] for residual in residuals])
        local = (back @ np.einsum("znsr,rzn->szn", inverses, into @ projected)).real
        return [
            preconditioner([(derivative @ each + 2 * shift / length * each)[:, : component.count]])[0]
            for preconditioner, component, each, shift in zip(preconditioners, components, local, offsets, strict=True)
        ]

    return precondition
