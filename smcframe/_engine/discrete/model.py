"""The equations of all species on a basis: d/dt storage = div flux + reaction + source.

A process gives the flux and the capacity, which is d storage / du. Every term here is divided by that, and so is a
part of u_t. Values are lists with an array (k, n + m) for each species, at k times.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._generator.fields import Context
from ..._interfaces.weak_form import WeakForm
from ..._precision import TINY
from ...toolkit import Array
from . import reactions
from .jacobian import Jacobian
from .unknowns import Unknowns


class Model(Unknowns):
    """The discrete equations, which the iteration, preconditioners, stability guard and controllers all read."""

    def mass(self, number: int, times: Array, other: WeakForm | None = None) -> Array:
        """A species' lumped mass, (k, n + m) or (1, n + m), whose product with u is its total; or on another space."""
        return self.components[number].operator.mass(times, other)

    def divergence(self, number: int, values: Sequence[Array], times: Array) -> Array:
        """The divergence of a species' flux, -L u, (k, count), with nothing flowing through a natural boundary."""
        component = self.components[number]
        if component.process.immobile:
            return np.zeros((len(times), component.count))
        context = self.context(component, values, times)
        if component.equation.homogeneous and not component.conducts_by:
            return component.operator.inside(values[number][:, : component.count], context)
        return component.operator(values[number], None, Context(times, context.species, component.exterior(times)))

    def reaction(
        self,
        number: int,
        values: Sequence[Array],
        times: Array,
        gradients: Mapping[str, Array] | None = None,
        finite: bool = True,
    ) -> Array | float:
        """A species' reaction, and the flux through its boundary, (k, count).

        Args:
            number: The species.
            values: Those of all species.
            times: The times.
            gradients: Those that the reaction asks for, if they are known.
            finite: Whether NaN and infinity are errors.
        """
        component = self.components[number]
        total: Array | float = 0.0
        if component.equation.reaction is not None:
            gradients = reactions.gradients(self, component, values) if gradients is None else gradients
            given = {**reactions.reactants(self, component, values), **gradients}
            total = reactions.reaction(component, given, times, finite)
        if len(component.conditions.flux_entries):
            flux = reactions.fluxes(self, component, values, times, finite)
            total = total + reactions.flux_rate(component, flux, times)
        return total

    def jacobian(self, values: Sequence[Array], times: Array) -> Jacobian:
        return Jacobian(self, values, times)


def with_total(values: Array, mass: Array, total: Array | float) -> Array:
    """Values (..., N) whose product with a mass is `total`.

    The defect is spread in proportion to their size, so that a region at rest stays exactly so.
    """
    size = np.abs(values, dtype=float)
    size *= ((total - np.vecdot(mass, values)) / np.maximum(np.vecdot(mass, size), TINY))[..., None]
    return np.add(values, size, out=size)
