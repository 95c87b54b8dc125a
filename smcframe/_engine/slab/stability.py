"""The stability guard: how fast the equations amplify small perturbations.

A long implicit step damps a mode that should grow. If the mode is still small, neither the spectrum nor a
second run shows that, and an unstable state passes for a stable one. So such steps are never taken.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..._precision import DIFFERENCE_ROUNDING, TINY
from ..._preconditioners.spectra import eigenvalues
from ..._record.time_rule import time_rule
from ...toolkit import Array
from ..discrete.jacobian import QUOTIENT_NOISE, Jacobian, comparison_matrix
from .blocks import BlockPreconditioner
from .collocation import Collocation
from .linearisation import Linearisation

_FOLLOWED = 0.5  # times its degree: the largest length times rate that a slab follows
_LADDER = np.append(0, 4.0 ** np.arange(-2, 6))  # rates of diffusion to try, in units of the reactions' own rate
_MOST_NODES = 256  # at which the eigenvalues of two species are found; of more, a sixteenth as many
_OVERSTATED = 1.5  # the least factor by which the bound exceeds the rate, where the Jacobian varies widely
_FAR_BELOW = 6  # times less than the bound: a rate that is worth finding again
_KRYLOV = 12  # vectors, in which the leading few eigenvalues of a short step stand out


def steps_over_instability(equations: Collocation, preconditioners: BlockPreconditioner, multiplier: int) -> bool:
    """Whether some perturbation grows too fast for the slab's degree to follow."""
    fastest = _FOLLOWED * equations.rule.degree / equations.length
    if max(equations.guessed_sizes) <= TINY:
        return False
    # The reactions and fluxes alone give a bound, which usually settles the matter.
    bound = abs(local_growth(equations.jacobian, fastest))
    if bound <= fastest or (bound <= _OVERSTATED * fastest and _differ(equations.jacobian, axis=1)):
        return False
    if equations.regime.mass_growth <= fastest:
        return False
    # A rate far below the bound is lost in so short a step, and under a drift may be spurious. A longer step tells.
    while fastest < (rate := _leading_rate(equations, preconditioners, multiplier, bound)) < bound / _FAR_BELOW:
        bound = _OVERSTATED * rate
    return rate > fastest


def local_growth(jacobian: Jacobian, enough: float) -> complex:
    """The growing rate of largest modulus that the reactions at any node give a wave of any length, or 0.

    A bound on its modulus is returned instead if that is below `enough`, or if fluxes add to it.
    Diffusion only damps a single species, but can destabilise several, as Turing showed.
    """
    model = jacobian.unknowns
    count = len(model.components)
    if count == 1:
        return jacobian.steepest
    extremes = comparison_matrix(jacobian.reaction, count)
    can_grow = np.linalg.eigvals(extremes).real.max() > 0
    bound = float(abs(np.linalg.eigvals(abs(extremes))).max()) if can_grow else 0.0
    if jacobian.growth_by_fluxes or not bound:
        return bound + jacobian.growth_by_fluxes
    if bound <= enough or len({component.layout for component in model.components}) > 1:
        return bound

    common = min(component.count for component in model.components)
    nodes = np.linspace(0, common - 1, min(common, _MOST_NODES if count == 2 else _MOST_NODES // 16)).astype(int)
    steepest = [block[0, :common].argmax() for (number, other), block in jacobian.reaction.items() if number == other]
    nodes = np.union1d(nodes, np.array(steepest, int))
    jacobians = np.zeros((count, count, 2 * len(nodes)))
    for pair, block in jacobian.reaction.items():
        jacobians[pair] = block[:, nodes].ravel()
    damping = np.array([0.0 if each.process.immobile else each.operator.fastest_rate for each in model.components])
    damping = np.diag(damping / (damping.max() or 1.0))[..., None, None] * (bound * _LADDER)[:, None]
    rates = eigenvalues((jacobians[:, :, None] - damping).reshape(count, count, -1)).ravel()
    growing = rates[rates.real > QUOTIENT_NOISE * bound]
    return complex(growing[abs(growing).argmax()]) if len(growing) else 0.0


def _leading_rate(equations: Collocation, preconditioners: BlockPreconditioner, multiplier: int, bound: float) -> float:
    """The largest modulus of a growing eigenvalue of the linearised equations, A.

    With the walks C as a short implicit step, I + C A has the same growing modes, which Arnoldi's method finds.
    """
    length = 2.0 ** math.floor(math.log2(0.5 / bound))
    linear = Linearisation(equations.jacobian, time_rule(1, "radau"), length)
    walks = preconditioners.preconditioner(linear, multiplier)
    units = np.concatenate(
        [np.full(each.count, size) for each, size in zip(linear.model.components, _units(equations), strict=True)]
    )

    def step(vector: Array) -> Array:
        return walks(vector[None] * units)[0] / units

    def stepped_rate(row: int, vector: Array) -> Array:
        return step(equations.jacobian.applied(vector * units, row) / units)

    fastest = 0.0
    for row in range(2):
        vectors, matrix = _arnoldi(functools.partial(stepped_rate, row), step(_seed(equations.jacobian, row)))
        values, weights = np.linalg.eig(matrix)
        growing = np.flatnonzero((abs(1 + values) > 1) & (values.real > -0.5))
        if len(growing):
            leading = growing[abs(values[growing]).argmax()]
            mode = weights[:, leading] @ vectors
            smoothed = step(mode.real.copy()) + 1j * step(mode.imag.copy())
            fastest = max(fastest, abs(values[leading] / np.vdot(mode, smoothed)))
        if not _differ(linear.jacobian, axis=0):
            break
    return fastest


def _differ(jacobian: Jacobian, axis: int) -> bool:
    """Whether any derivative varies widely, between the two times (axis 0) or among the nodes (axis 1)."""
    return any(np.ptp(block, axis=axis).max() > abs(block).max() / 2 for block in jacobian.reaction.values())


def _units(equations: Collocation) -> Array:
    sizes = np.array(equations.guessed_sizes)
    return np.where(sizes > TINY, sizes / sizes.max(), 1.0)


def _seed(jacobian: Jacobian, row: int) -> Array:
    """A perturbation of every wavelength, which is largest where the reactions amplify."""
    parts = []
    for number, component in enumerate(jacobian.unknowns.components):
        block = jacobian.block(number, number)
        growth = np.maximum(block[min(row, len(block) - 1)], 0)
        part = growth / (growth.max() or 1.0) + 0.5 * np.cos((number + np.arange(component.count)) ** 2.0)
        if component.conditions.natural is not None:
            part[component.conditions.fixed] = 0
        parts.append(part)
    return np.concatenate(parts)


def _arnoldi(apply: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """Orthonormal vectors that span a Krylov space, as rows, and the operator's matrix among them."""
    size = min(_KRYLOV, len(start))
    vectors, matrix = np.zeros((size, len(start))), np.zeros((size, size))
    following = start / abs(start).max()
    for j in range(size):
        norm = np.linalg.norm(following)
        if not norm**2 > DIFFERENCE_ROUNDING:  # the space is invariant
            return vectors[:j], matrix[:j, :j]
        vectors[j] = following / norm
        if j:
            matrix[j, j - 1] = norm
        following = apply(vectors[j])
        matrix[: j + 1, j] = vectors[: j + 1] @ following
        following = following - matrix[: j + 1, j] @ vectors[: j + 1]
    return vectors, matrix
