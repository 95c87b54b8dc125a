"""What the walks must know of the reactions on a slab: their rates of killing, and whether those are stiff."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._preconditioners.spectra import eigenvalues
from ..._preconditioners.way import LinearSystem
from ..._record.piece import magnitude
from ..._record.time_rule import TimeRule
from ...toolkit import Array
from ..discrete.jacobian import QUOTIENT_NOISE, Jacobian

_GROWTH_SHARE = 0.7  # of the slowest rate in D: growth is negative killing, and must leave exp(-s D) decaying
_SLOWING = 0.08  # of the damping by the step: rates of killing that differ by more leave as much error as coarse walks
_STALE = 0.1  # of a derivative: a preconditioner for one that is less out converges as fast
_WIDE = 6  # the ratio of greatest to least damping beyond which one killing rate costs more than a rate for each node
_CARRIED = 0.7  # the Peclet number beyond which walks that drift save more than they cost
_LOOP_GAIN = 0.7  # beyond which what one species' correction does to the others comes back to undo it
_OPPOSED_GAIN = 1.5  # that mixing copes with between an activator and its inhibitor, whose loop only turns the error


class Linearisation:
    """A Jacobian, for an implicit step of some rule and length.

    Attributes:
        ranges: For each species, the least and the greatest rate of killing, -d reaction / du, times the length.
    """

    def __init__(self, jacobian: Jacobian, rule: TimeRule, length: float) -> None:
        self.model = jacobian.unknowns
        self.jacobian = jacobian
        self.rule = rule
        self.length = length
        self.lowest = -_GROWTH_SHARE * max(rule.slowest, 0)
        own = [jacobian.reaction.get((number, number)) for number in range(len(self.model.components))]
        self.ranges = [
            (0.0, 0.0) if block is None else (-length * float(block.max()), -length * float(block.min()))
            for block in own
        ]

    def is_stale(self, jacobian: Jacobian) -> bool:
        """Whether newer derivatives differ enough from its own, at any node, to make another preconditioner."""
        old, damping = self.jacobian, self.rule.degree / self.length
        rates = ((old.reaction[pair], new, damping * (pair[0] == pair[1])) for pair, new in jacobian.reaction.items())
        fluxes = ((old.flux[pair], new, 0.0) for pair, new in jacobian.flux.items())
        drifts = ((old.gradient[pair], new, magnitude(new)) for pair, new in jacobian.gradient.items())
        return any(
            (abs(new - before) > _STALE * (abs(before) + floor) + QUOTIENT_NOISE * magnitude(new)).any()
            for before, new, floor in (*rates, *fluxes, *drifts)
        )

    def uniform_system(self, number: int, killing: float) -> LinearSystem:
        """The equations of one species that is killed at one rate, here times the length."""
        mantissa, exponent = math.frexp(self.length)
        length = math.ldexp(round(mantissa * 1000) / 1000, exponent)  # so that slabs that are nearly alike share walks
        least, most = self.ranges[number]
        context, is_rough = self.jacobian.context([number], 0), most - least > _SLOWING * self.rule.degree
        return LinearSystem(self.rule, length, context, killing / length, (self.transfer(number),), is_rough=is_rough)

    def nodal_system(self, numbers: tuple[int, ...]) -> LinearSystem:
        """The equations of some species on one space, with the Jacobian among them at every node."""
        context = self.jacobian.context(numbers, 0)
        transfers = tuple(map(self.transfer, numbers))
        return LinearSystem(
            self.rule, self.length, context, self._killing(numbers), transfers, self._velocities(numbers)
        )

    @cached_property
    def groups(self) -> list[tuple[int, ...]]:
        """The species that are corrected together: those on one space, if the coupling is stiff."""
        together: dict[object, tuple[int, ...]] = {}
        is_coupled = self._is_coupled()
        for number, component in enumerate(self.model.components):
            key = component.layout if is_coupled else number
            together[key] = (*together.get(key, ()), number)
        return list(together.values())

    def varies_widely(self, number: int) -> bool:
        """Whether no one rate of killing suits a species at every node."""
        return self.spread(number) > _WIDE

    def is_carried(self, number: int) -> bool:
        """Whether the Peclet number of a reaction that depends on the gradient is high, over a gap in time."""
        drift, component = self.jacobian.gradient.get((number, number)), self.model.components[number]
        if drift is None or component.process.immobile:
            return False
        gap = self.length / self.rule.degree
        return magnitude(drift) * gap > _CARRIED * math.sqrt(component.diffusivity * gap)

    def _velocities(self, numbers: tuple[int, ...]) -> Array | None:
        """Those with which the reactions carry some species on one space, (S, d, n + m), if any is carried far."""
        if not any(map(self.is_carried, numbers)):
            return None
        velocities = np.zeros((len(numbers), self.model.domain.dim, self.model.components[numbers[0]].total))
        for velocity, number in zip(velocities, numbers, strict=True):
            if (drift := self.jacobian.gradient.get((number, number))) is not None:
                velocity[:, : drift.shape[-1]] = -drift[:, 0]
        return velocities

    def spread(self, number: int) -> float:
        """The ratio of the greatest damping of a species' errors, by the step and the reaction, to the least."""
        least, most = (max(rate, 0) + self.rule.degree for rate in self.ranges[number])
        return most / least

    def _is_coupled(self) -> bool:
        """Whether the species act on each other too strongly to be corrected one by one."""
        pairs = {pair for pair in (*self.jacobian.reaction, *self.jacobian.flux) if pair[0] != pair[1]}
        if not pairs:
            return False
        gains = {}
        for number, other in pairs:
            damping = self.rule.degree / self.length + np.maximum(-self.jacobian.block(number, number), 0)
            gains[number, other] = self.jacobian.block(number, other) / damping
        if len(pairs) == 2 and (0, 1) in gains and (1, 0) in gains and gains[0, 1].shape == gains[1, 0].shape:
            loop = gains[0, 1] * gains[1, 0]  # it closes at one node
            return bool(loop.max() > _LOOP_GAIN**2 or loop.min() < -(_OPPOSED_GAIN**2))
        largest = np.zeros((len(self.ranges), len(self.ranges)))
        for pair, gain in gains.items():
            largest[pair] = abs(gain).max()
        return bool(abs(np.linalg.eigvals(largest)).max() > _LOOP_GAIN)

    def fed(self, number: int, residual: Array, corrections: Mapping[int, Array]) -> Array:
        """A species' residual, (q, count), after the corrections of some others, as far as its reaction feels them."""
        components = self.model.components
        for other, correction in corrections.items():
            block = self.jacobian.reaction.get((number, other))
            is_alike = components[other].layout is components[number].layout and correction.shape == residual.shape
            if block is not None and is_alike:
                residual = residual + block[0] * correction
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
        if (number, number) in self.jacobian.flux:
            rates = -self.jacobian.flux[number, number].min(axis=0)
            positive = rates > 0
            transfer[conditions.flux_entries[positive]] = 2 ** np.round(np.log2(rates[positive]))
        return transfer

    def _killing(self, numbers: tuple[int, ...]) -> Array:
        """Minus the Jacobian among some species on one space, (S, S, n + m), with its growth capped."""
        components = [self.model.components[number] for number in numbers]
        killing = np.zeros((len(numbers), len(numbers), components[0].total))
        for row, (number, component) in enumerate(zip(numbers, components, strict=True)):
            for column, other in enumerate(numbers):
                block = self.jacobian.block(number, other)
                # Too much killing only shortens a correction, where too little makes it overshoot.
                killing[row, column, : component.count] = -block.min(axis=0) if len(numbers) == 1 else -block[0]
        excess = self.lowest / self.length - eigenvalues(killing).real.min(axis=0)
        return killing + np.eye(len(numbers))[..., None] * np.maximum(excess, 0)
