"""The Jacobian of the equations, in blocks by pairs of species.

The process's own coefficients are read off its generator, and the other blocks are difference quotients. None enters a
residual, so their errors cost only iterations.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._generator.coefficients import Coefficients
from ..._generator.fields import Context
from ..._precision import DIFFERENCE_ROUNDING
from ..._record.piece import NUDGE, magnitude
from ...toolkit import Array
from . import reactions
from .component import Component
from .unknowns import Unknowns

QUOTIENT_NOISE = 10 * NUDGE  # of the largest derivative: a smaller one may be the error of the difference quotients
_FURTHER = 400  # nudges, over which a slope goes on adding to a reaction, and a jump does not


class _Nudge(NamedTuple):
    """A change in one argument of a callable, along one axis if that is a gradient."""

    name: str
    axis: int | None
    size: float


class Jacobian:
    """The derivatives of every species' u_t, where the species have values (k, n + m) at k times.

    Blocks are keyed by the numbers of the species that changes and of the one that it depends on. Undefined entries
    are zero.

    Attributes:
        reaction: The derivatives of the reactions by the species, (k, count).
        gradient: Those by the species' gradients, (d, k, count). That by a species' own acts as a drift.
        flux: Those of the fluxes through the boundary by the species, (k, flux entries).
    """

    def __init__(self, unknowns: Unknowns, values: Sequence[Array], times: Array) -> None:
        self.unknowns = unknowns
        self.values = values
        self.times = times
        self.reaction: dict[tuple[int, int], Array] = {}
        self.gradient: dict[tuple[int, int], Array] = {}
        self.flux: dict[tuple[int, int], Array] = {}
        self._uniform: dict[int, bool] = {}
        sizes = [magnitude(each) for each in values]
        self._nudges = [NUDGE * (size or max(sizes) or 1.0) for size in sizes]
        try:
            self._differentiate(values)
        except ValueError:  # a table may end just where the values do
            ceilings = [each.max() - (1 + _FURTHER) * nudge for each, nudge in zip(values, self._nudges, strict=True)]
            self._differentiate(list(map(np.minimum, values, ceilings)))

    def block(self, number: int, other: int) -> Array:
        """The derivative of a species' reaction and boundary flux together by another, (k, count), or (1, 1) if 0."""
        block = self.reaction.get((number, other), np.zeros((1, 1)))
        if (number, other) not in self.flux:
            return block
        return block + reactions.flux_rate(self.unknowns.components[number], self.flux[number, other], self.times)

    def context(self, numbers: Sequence[int], row: int) -> Context:
        """What the generators of some species on one space depend on, at one of the times."""
        values, time = [each[[row]] for each in self.values], self.times[[row]]
        contexts = [self.unknowns.context(self.unknowns.components[number], values, time) for number in numbers]
        return Context(time, {name: each for context in contexts for name, each in context.species.items()})

    def coefficients(self, number: int) -> Coefficients:
        """The conductivity, capacity, velocity and killing of a process that does not jump, at the first time."""
        return self.unknowns.components[number].operator.coefficients(self.context([number], 0))

    def applied(self, perturbation: Array, row: int) -> Array:
        """Its product with a perturbation, (count,), at one of the times. Other species' gradients are left out."""
        unknowns = self.unknowns
        parts = unknowns.split(perturbation[None])
        rates = [
            component.operator.inside(part, self.context([number], row))[0]
            for number, (component, part) in enumerate(zip(unknowns.components, parts, strict=True))
        ]
        for number, other in sorted({*self.reaction, *self.flux}):
            component = unknowns.components[number]
            seen = unknowns.seen_by(component, unknowns.data.names[other], parts[other])
            rates[number] += self.block(number, other)[row] * seen[0, : component.count]
        for number, component in enumerate(unknowns.components):
            if (drift := self.gradient.get((number, number))) is not None:
                rates[number] += (drift[:, row] * component.gradient(parts[number])[:, 0]).sum(axis=0)
        return np.concatenate(rates)

    def drifts(self, number: int) -> bool:
        """Whether a species' process, or its reaction, carries it anywhere."""
        process = self.unknowns.components[number].process
        if np.any(self.gradient.get((number, number), 0)):
            return True
        is_still = process.jumps or process.immobile or process.self_similar
        return not is_still and bool(self.coefficients(number).velocity.any())

    def is_uniform_diffusion(self, number: int) -> bool:
        """Whether a species' process diffuses alike everywhere, and neither jumps nor drifts."""
        process = self.unknowns.components[number].process
        if process.jumps or process.immobile or process.self_similar:
            return not (process.jumps or process.immobile)
        if number not in self._uniform:
            found = self.coefficients(number)
            is_even = all(
                np.ptp(each, axis=-1).max() <= DIFFERENCE_ROUNDING * magnitude(each)
                for each in (found.conductivity, found.capacity)
            )
            self._uniform[number] = is_even and not found.velocity.any()
        return self._uniform[number]

    @cached_property
    def steepest(self) -> float:
        """The greatest rate at which a reaction amplifies its own species, or 0; and what the fluxes may add."""
        own = (float(block.max()) for (number, other), block in self.reaction.items() if number == other)
        return max([0.0, *own]) + self.growth_by_fluxes

    @cached_property
    def growth_by_fluxes(self) -> float:
        """A bound on the rate at which the fluxes through the boundary amplify any perturbation.

        A flux that rises with u at some speed fills the whole domain, or else a layer of depth diffusivity / speed.
        """
        if all(number == other and block.max() <= 0 for (number, other), block in self.flux.items()):
            return 0.0
        components = self.unknowns.components
        speeds = {pair: block / components[pair[0]].boundary_capacity(self.times) for pair, block in self.flux.items()}
        extremes = comparison_matrix(speeds, len(components))
        speed = float(np.linalg.eigvals(extremes).real.max())
        if speed <= QUOTIENT_NOISE * abs(extremes).max():
            return 0.0
        fed = [components[number] for number, _ in self.flux]
        return max(speed * each.surface_to_volume + speed**2 / each.diffusivity for each in fed)

    def _differentiate(self, values: Sequence[Array]) -> None:
        for number, component in enumerate(self.unknowns.components):
            if component.equation.reaction is not None:
                self._differentiate_reaction(number, component, values)
            if len(component.conditions.flux_entries):
                self._differentiate_flux(number, component, values)

    def _differentiate_reaction(self, number: int, component: Component, values: Sequence[Array]) -> None:
        numbers, times = self.unknowns.number, self.times
        species = reactions.reactants(self.unknowns, component, values)
        gradients = reactions.gradients(self.unknowns, component, values)
        nudges = [_Nudge(name, None, self._nudges[numbers[name]]) for name in species]
        for key, gradient in gradients.items():
            nudges += [_Nudge(key, axis, NUDGE * (magnitude(gradient) or 1.0)) for axis in range(len(gradient))]
        if not nudges:
            return
        given = species | gradients
        nudged = reactions.reaction(component, _stacked(given, nudges), np.tile(times, 1 + len(nudges)), False)
        quotients = _quotients(nudged, nudges)
        for name, quotient in zip(species, quotients, strict=False):
            self.reaction[number, numbers[name]] = quotient
        by_gradient = quotients[len(species) :].reshape(len(gradients), self.unknowns.domain.dim, *quotients.shape[1:])
        for key, quotient in zip(gradients, by_gradient, strict=True):
            self.gradient[number, numbers[component.equation.gradients[key]]] = quotient
        if (own := self.reaction.get((number, number))) is not None:
            _ignore_jumps(own, component, given, self._nudges[number], nudged[: len(times)], times)

    def _differentiate_flux(self, number: int, component: Component, values: Sequence[Array]) -> None:
        given = reactions.at_flux_nodes(self.unknowns, component, values)
        nudges = [_Nudge(name, None, self._nudges[self.unknowns.number[name]]) for name in given]
        if nudges:
            nudged = component.conditions.flux(_stacked(given, nudges), np.tile(self.times, 1 + len(nudges)), False)
            for name, quotient in zip(given, _quotients(nudged, nudges), strict=True):
                self.flux[number, self.unknowns.number[name]] = quotient


def comparison_matrix(blocks: Mapping[tuple[int, int], Array], count: int) -> Array:
    """A matrix among `count` species whose eigenvalues grow at least as fast as those of the blocks at any node."""
    extremes = np.zeros((count, count))
    for (number, other), block in blocks.items():
        extremes[number, other] = block.max() if number == other else abs(block).max()
    return extremes


def _ignore_jumps(
    own: Array, component: Component, given: Mapping[str, Array], nudge: float, rate: Array, times: Array
) -> None:
    """Zero a reaction's derivative by its own species where the nudge crossed a jump, which would pass for growth."""
    if own.max() * _FURTHER * nudge > magnitude(rate):
        moved = {**given, component.name: given[component.name] + _FURTHER * nudge}
        further = reactions.reaction(component, moved, times, False)
        own[(own > 0) & (abs(further - rate) < math.sqrt(_FURTHER) * nudge * own)] = 0


def _stacked(given: Mapping[str, Array], nudges: Sequence[_Nudge]) -> dict[str, Array]:
    """The k rows of each array, and after them k more for each nudge."""
    stacked = {name: np.concatenate([array] * (1 + len(nudges)), axis=-2) for name, array in given.items()}
    for number, (name, axis, size) in enumerate(nudges, 1):
        rows = given[name].shape[-2]
        moved = stacked[name] if axis is None else stacked[name][axis]
        moved[number * rows : (number + 1) * rows] += size
    return stacked


def _quotients(nudged: Array, nudges: Sequence[_Nudge]) -> Array:
    blocks = nudged.reshape(1 + len(nudges), -1, nudged.shape[1])
    with np.errstate(all="ignore"):
        quotients = (blocks[1:] - blocks[0]) / np.array([nudge.size for nudge in nudges])[:, None, None]
    quotients[~np.isfinite(quotients)] = 0
    return quotients
