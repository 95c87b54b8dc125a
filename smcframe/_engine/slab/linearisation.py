"""What the walks must know of the reactions on a slab: their rates of killing, and whether those are stiff."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._record.piece import magnitude
from ..._record.time_rule import TimeRule
from ...toolkit import Array
from ..discrete.reactions import SLOPE_NOISE, Jacobian, eigenvalues
from .collocation import Collocation

_GROWTH_SHARE = 0.7  # of the slowest rate in D: growth is negative killing, and must leave exp(-s D) decaying
_SLOWING = 0.08  # of the damping by the step: rates of killing that differ by more leave as much error as coarse walks
_STALE = 0.1  # of a slope: a preconditioner for one that is less out converges as fast
_WIDE = 6  # the ratio of greatest to least damping beyond which one killing rate costs more than a rate for each node
_CARRIED = 0.7  # the distance of drift over that of diffusion, beyond which walks that drift save more than they cost
_LOOP_GAIN = 0.7  # with more, what one species' correction does to the others comes back to undo it
_OPPOSED_GAIN = 1.5  # the same for an activator and its inhibitor, whose loop only turns the error, and mixing copes


class Linearisation:
    """The slopes of a slab's reactions and fluxes, for an implicit step of some rule and length.

    Attributes:
        ranges: For each species, the least and the greatest rate of killing, -d reaction / du, times the length.
    """

    def __init__(self, equations: Collocation, slopes: Jacobian, rule: TimeRule, length: float) -> None:
        self.equations = equations
        self.model = equations.model
        self.slopes = slopes
        self.rule = rule
        self.length = length
        self.lowest = -_GROWTH_SHARE * max(rule.slowest, 0)
        own = [slopes.reaction.get((number, number)) for number in range(len(self.model.components))]
        self.ranges = [
            (0.0, 0.0) if slope is None else (-length * float(slope.max()), -length * float(slope.min()))
            for slope in own
        ]

    def is_stale(self, slopes: Jacobian) -> bool:
        """Whether newer slopes differ enough from its own, at any node, to make another preconditioner."""
        old, damping = self.slopes, self.rule.degree / self.length
        rates = ((old.reaction[pair], new, damping * (pair[0] == pair[1])) for pair, new in slopes.reaction.items())
        fluxes = ((old.flux[pair], new, 0.0) for pair, new in slopes.flux.items())
        drifts = ((old.drift[number], new, magnitude(new)) for number, new in slopes.drift.items())
        return any(
            (abs(new - before) > _STALE * (abs(before) + floor) + SLOPE_NOISE * magnitude(new)).any()
            for before, new, floor in (*rates, *fluxes, *drifts)
        )

    def slows(self, number: int) -> bool:
        """Whether a species' rate of killing varies enough to set how fast its iteration converges."""
        least, most = self.ranges[number]
        return most - least > _SLOWING * self.rule.degree

    def varies_widely(self, number: int) -> bool:
        """Whether no one rate of killing suits a species at every node."""
        return self.spread(number) > _WIDE

    def is_carried(self, number: int) -> bool:
        """Whether a reaction that depends on the gradient carries errors about as far as diffusion spreads them."""
        drift, component = self.slopes.drift.get(number), self.model.components[number]
        if drift is None or component.process.immobile:
            return False
        gap = self.length / self.rule.degree
        return magnitude(drift) * gap > _CARRIED * math.sqrt(component.diffusivity * gap)

    def velocities(self, numbers: tuple[int, ...]) -> Array | None:
        """Those with which the reactions carry some species on one space, (S, d, n + m), if any is carried far."""
        if not any(map(self.is_carried, numbers)):
            return None
        velocities = np.zeros((len(numbers), self.model.domain.dim, self.model.components[numbers[0]].total))
        for velocity, number in zip(velocities, numbers, strict=True):
            if (drift := self.slopes.drift.get(number)) is not None:
                velocity[:, : drift.shape[-1]] = -drift[:, 0]
        return velocities

    def spread(self, number: int) -> float:
        """The ratio of the greatest damping of a species' errors, by the step and the reaction, to the least."""
        least, most = (max(rate, 0) + self.rule.degree for rate in self.ranges[number])
        return most / least

    @cached_property
    def coupled(self) -> bool:
        """Whether the species act on each other too strongly to be corrected one by one."""
        pairs = {pair for pair in (*self.slopes.reaction, *self.slopes.flux) if pair[0] != pair[1]}
        if not pairs:
            return False
        gains = {}
        for number, other in pairs:
            damping = self.rule.degree / self.length + np.maximum(-self.slope(number, number), 0)
            gains[number, other] = self.slope(number, other) / damping
        if len(pairs) == 2 and (0, 1) in gains and (1, 0) in gains and gains[0, 1].shape == gains[1, 0].shape:
            loop = gains[0, 1] * gains[1, 0]  # it closes at one node
            return bool(loop.max() > _LOOP_GAIN**2 or loop.min() < -(_OPPOSED_GAIN**2))
        largest = np.zeros((len(self.ranges), len(self.ranges)))
        for pair, gain in gains.items():
            largest[pair] = abs(gain).max()
        return bool(abs(np.linalg.eigvals(largest)).max() > _LOOP_GAIN)

    def slope(self, number: int, other: int) -> Array:
        """The derivative of a species' whole rate by another, (2, count), or (1, 1) if it is zero."""
        return self.slopes.whole(self.model, number, other, self.equations.times[self.equations.rows])

    def fed(self, number: int, residual: Array, corrections: Mapping[int, Array]) -> Array:
        """A species' residual, (q, count), after the corrections of some others, as far as its reaction feels them."""
        components = self.model.components
        for other, correction in corrections.items():
            slope = self.slopes.reaction.get((number, other))
            is_alike = components[other].layout is components[number].layout and correction.shape == residual.shape
            if slope is not None and is_alike:
                residual = residual + slope[0] * correction
        return residual

    def uniform_killing(self, number: int, grain: float) -> float:
        """One rate of killing for a species, times the length, on a ladder of ratio exp(grain) so that it recurs."""
        least, most = self.ranges[number]
        killing = (max(least, self.lowest) + most) / 2
        if abs(killing) < grain:
            return 0.0
        rung = round(math.log(abs(killing)) / grain)
        return max(math.copysign(math.exp(grain * rung), killing), self.lowest)

    def transfer(self, number: int) -> Array | None:
        """-d flux / du at each entry of a species' faces, rounded to a power of 2 so that it recurs."""
        conditions = self.model.components[number].conditions
        if conditions.natural is None:
            return None
        transfer = np.zeros(len(conditions.natural.faces.nodes))
        if (number, number) in self.slopes.flux:
            rates = -self.slopes.flux[number, number].min(axis=0)
            positive = rates > 0
            transfer[conditions.flux_entries[positive]] = 2 ** np.round(np.log2(rates[positive]))
        return transfer

    def killing(self, numbers: tuple[int, ...]) -> Array:
        """Minus the Jacobian among some species on one space, (S, S, n + m), with its growth capped."""
        components = [self.model.components[number] for number in numbers]
        killing = np.zeros((len(numbers), len(numbers), components[0].total))
        for row, (number, component) in enumerate(zip(numbers, components, strict=True)):
            for column, other in enumerate(numbers):
                slope = self.slope(number, other)
                # Too much killing only shortens a correction, where too little makes it overshoot.
                killing[row, column, : component.count] = -slope.min(axis=0) if len(numbers) == 1 else -slope[0]
        excess = self.lowest / self.length - eigenvalues(killing).real.min(axis=0)
        return killing + np.eye(len(numbers))[..., None] * np.maximum(excess, 0)
