"""Pulled fronts: how fast species multiply where they have not yet arrived. Errors there grow until the front comes."""

from collections.abc import Sequence

import numpy as np

from ..._interfaces.space import all_nodes, padded
from ..._preconditioners.spectra import eigenvalues
from ...toolkit import Array
from .component import Component
from .jacobian import Jacobian

_EMPTY = 1e-6  # of its size: a species that is smaller has not yet arrived
_AMPLIFIED = 10  # the logarithm of a growth that lifts errors far below the tolerance above it
_SPARSE = 1e-3  # of its size: a species that is smaller does not slow its own growth
_WIDE = 0.1  # the share of the nodes beyond which those are a region, and not just the zeros of the solution


def has_pulled_front(component: Component, values: Array, rate: Array | None, size: float, duration: float) -> bool:
    """Whether a species with values (n + m,) has yet to reach a wide region, in which it would multiply."""
    if rate is None or rate.max() * duration < _AMPLIFIED:
        return False
    multiplies = rate * duration > _AMPLIFIED
    multiplies[component.conditions.fixed] = True  # they have no rate of their own
    return _is_absent(component, values, size, among=multiplies)


def leading_edge(jacobian: Jacobian, number: int, values: Array, rate: Array) -> Array | float:
    """The leading edge of a species' front at each node, or 0 if the process is too uneven to tell.

    It falls by e in sqrt(diffusivity / rate), and faster across a region of lower rate. A front weighs what lies
    ahead of it against that edge, however much steeper the solution is there.
    """
    component = jacobian.unknowns.components[number]
    if not jacobian.is_uniform_diffusion(number) or component.space.weak_form() is None:
        return 0.0
    from scipy.spatial import KDTree

    nodes, level = all_nodes(component.space).T, abs(values).max() / 2
    distances = KDTree(nodes[abs(values) >= level]).query(nodes)[0]
    ahead = (abs(values) < _SPARSE * level)[: component.count]
    lowest = rate[: component.count][ahead].min(initial=rate.max())
    steepness = (np.sqrt(rate.max()) + np.sqrt(rate.max() - lowest)) / np.sqrt(component.diffusivity)
    return np.asarray(level * np.exp(-steepness * distances))


def _is_absent(component: Component, values: Array, size: float, among: Array | bool = True) -> bool:
    """Whether a species with values (n + m,) has yet to reach a wide region, within some nodes."""
    empty = np.count_nonzero((abs(values) < _EMPTY * size) & among)
    return bool(empty >= _WIDE * len(values) + len(component.conditions.fixed))


def growth_rates(jacobian: Jacobian, values: Sequence[Array]) -> dict[int, Array]:
    """The rate at each node, (n + m,), at the last row of the jacobian, by the numbers of the species that have one.

    It is a species' derivative by itself, unless it invades with others that feed it, as the stages of an infection do.
    """
    model = jacobian.unknowns
    at_nodes = {
        pair: padded(model.components[pair[0]].space, slope[-1:])[0] for pair, slope in jacobian.reaction.items()
    }
    rates = {number: slope for (number, other), slope in at_nodes.items() if number == other}
    if partners := _partners(jacobian, values):
        nothing = np.zeros(model.components[partners[0]].total)
        jacobians = np.array([[at_nodes.get((one, other), nothing) for other in partners] for one in partners])
        rates |= dict.fromkeys(partners, eigenvalues(jacobians).real.max(axis=0))
    return {number: rate - _gathering(model.components[number], rate) for number, rate in rates.items()}


def _gathering(component: Component, rate: Array) -> Array | float:
    """What of a rate only gathers mass that a converging drift brings, as in a Fokker-Planck equation."""
    return component.convergence if rate.max() > 0 else 0.0


def _partners(jacobian: Jacobian, values: Sequence[Array]) -> list[int]:
    """The absent species, on one space, each of which both feeds another of them and is fed by one."""
    components = jacobian.unknowns.components
    links = [pair for pair in jacobian.reaction if pair[0] != pair[1]]
    linked = {number for pair in links for number in pair}
    absent = {number for number in linked if _is_absent(components[number], values[number], abs(values[number]).max())}
    links = [pair for pair in links if absent.issuperset(pair)]
    partners = sorted({fed for fed, _ in links} & {feeder for _, feeder in links})
    return [number for number in partners if components[number].layout is components[partners[0]].layout]
