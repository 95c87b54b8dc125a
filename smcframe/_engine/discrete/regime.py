"""What kind of equations a slab has met, as measured on its values and never by how they were written."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._precision import DIFFERENCE_ROUNDING
from ..._record.piece import NUDGE, magnitude
from ...toolkit import Array
from . import reactions
from .component import Component
from .jacobian import Jacobian
from .model import Model

_LEVELS = 32  # of a species at each of as many sites, all different: enough to see a peak of 1/500 of its range


class Regime:
    """The drift, contrast, growth and exchange of a model's equations near some states.

    Args:
        model: The equations.
        jacobian: Their Jacobian there.
        ends: Each species' values in the first state and in the last, (2, n + m).
    """

    def __init__(self, model: Model, jacobian: Jacobian, ends: Sequence[Array]) -> None:
        self.model = model
        self.jacobian = jacobian
        self._ends = ends
        self._time = jacobian.times[-1:]
        self._numbers = range(len(ends))

    @cached_property
    def contrast(self) -> float:
        """The greatest ratio by which a conductivity varies at one point, as the species cross their ranges."""
        return max(self._contrast(component) for component in self.model.components)

    @cached_property
    def is_plain_diffusion(self) -> bool:
        """Whether, but for reactions in the species alone, the equations are linear diffusion in a uniform medium."""
        jacobian = self.jacobian
        return (
            all(map(jacobian.is_uniform_diffusion, self._numbers))
            and not any(block.any() for block in jacobian.gradient.values())
            and self.contrast == 1
            and all(map(self._has_linear_fluxes, self.model.components))
        )

    @property
    def fastest_reaction(self) -> float:
        """The greatest rate at which any reaction responds to any species."""
        return max(map(magnitude, self.jacobian.reaction.values()), default=0.0)

    @property
    def feeds_the_immobile(self) -> bool:
        """Whether a species that does not move is fed by one that does, and so keeps a record of its errors."""
        is_immobile = [component.process.immobile for component in self.model.components]
        blocks = self.jacobian.reaction.items()
        return any(is_immobile[fed] and not is_immobile[feeder] and block.any() for (fed, feeder), block in blocks)

    def exchange(self, number: int) -> float:
        """The greatest rate at which a species that others feed relaxes to them, or 0."""
        blocks = self.jacobian.reaction
        is_fed = any(fed == number != feeder and block.any() for (fed, feeder), block in blocks.items())
        return max(0.0, -float(blocks[number, number].min())) if is_fed and (number, number) in blocks else 0.0

    def is_featureless(self, number: int) -> bool:
        """Whether a species has neither a wall that it can pass, nor a material or a reaction that varies in space."""
        component = self.model.components[number]
        is_sealed = component.closed and not len(component.conditions.flux_entries)
        is_uniform = component.process.self_similar or self.jacobian.is_uniform_diffusion(number)
        return is_sealed and is_uniform and not self._reacts_unevenly(component)

    @cached_property
    def mass_growth(self) -> float:
        """A bound on the rate at which any mode grows, which is infinite unless the equation is a conservation law.

        A reaction g(u) - a(u) . grad u, as in Burgers's equation, has a large derivative by u where a front steepens.
        But its second term is a divergence, so the integral of a perturbation's size grows no faster than g'(u).
        """
        [component, *others] = self.model.components
        if others or not component.equation.gradients or component.conditions.natural is not None:
            return math.inf
        is_uniform = component.process.self_similar or (self.jacobian.is_uniform_diffusion(0) and self.contrast == 1)
        if not is_uniform or self._reacts_unevenly(component):
            return math.inf
        [u] = values = self.jacobian.values
        nudge = NUDGE * (magnitude(u) or 1.0)
        # A reaction that is neither linear nor odd in the gradient shows so at minus a half of it.
        gradients = {
            key: np.concatenate([gradient, -gradient / 2, 0 * gradient, 0 * gradient], axis=1)
            for key, gradient in reactions.gradients(self.model, component, values).items()
        }
        states, times = [np.concatenate([u, u, u, u + nudge])], np.tile(self.jacobian.times, 4)
        try:
            read = np.asarray(self.model.reaction(0, states, times, gradients, finite=False))
        except ValueError:  # as from a table that lacks these gradients
            return math.inf
        whole, reversed_half, flat, nudged = read.reshape(4, -1)
        if not magnitude(reversed_half - flat + (whole - flat) / 2) <= DIFFERENCE_ROUNDING * magnitude(read) < math.inf:
            return math.inf
        return max(0.0, float((nudged - flat).max()) / nudge)

    def _reacts_unevenly(self, component: Component) -> bool:
        return reactions.varies_in_space(self.model, component, [each[-1:] for each in self._ends], self._time)

    def _contrast(self, component: Component) -> float:
        if not component.conducts_by:
            return 1.0
        nodes = np.linspace(0, component.count - 1, _LEVELS).astype(int)
        shares = np.linspace(0, 1, _LEVELS**2).reshape(_LEVELS, _LEVELS)
        ranges = {name: self._ends[self.model.number[name]] for name in component.conducts_by}
        states = {name: (each.min() + np.ptp(each) * shares).ravel() for name, each in ranges.items()}
        try:
            found = component.operator.coefficients_at(
                np.tile(component.operator.nodes[:, nodes], _LEVELS), self._time[0], states
            )
        except ValueError:
            return math.inf
        conductivity = np.trace(found.conductivity).reshape(shares.shape)
        return float((conductivity.max(axis=0) / conductivity.min(axis=0)).max())

    def _has_linear_fluxes(self, component: Component) -> bool:
        """Whether the fluxes through the boundary, halfway between the two states, are the mean of those at them."""
        if not len(component.conditions.flux_entries):
            return True
        states = [np.vstack([each, each.mean(axis=0)]) for each in self._ends]
        try:
            first, last, halfway = fluxes = reactions.fluxes(self.model, component, states, self._time.repeat(3), False)
        except ValueError:
            return False
        return magnitude(first + last - 2 * halfway) <= NUDGE * magnitude(fluxes)
