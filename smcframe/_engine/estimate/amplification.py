"""Whether a reaction may have amplified rounding into the solution, as it does ahead of a front."""

import functools
from collections.abc import Callable

import numpy as np

from ...toolkit import Array
from ..discrete.fronts import growth_rates
from ..march.stepping import PLAINLY
from ..slab.iteration import SolvedSlab
from .assessed import Assessed

_GROWTH = 20  # the logarithm of an amplification that lifts rounding to where it could be seen
_SHARE = 1e-2  # of a change that shows: if amplified errors could make this much of it, they may have made it all


class Amplification:
    """Follows the errors at the nodes of a trajectory that keeps to one model, and has not yet begun."""

    def __init__(self, trajectory: Assessed) -> None:
        self._trajectory = trajectory
        self._amplified = [np.zeros(component.count) for component in trajectory.model.components]
        self._suspected = False
        if trajectory.record.keep is not None:
            trajectory.readers.append(self._follow)

    def is_suspected(self) -> bool:
        """Whether some node was at rest, and then moved no sooner than its reaction would amplify the errors there."""
        trajectory = self._trajectory
        if trajectory.statistics.growth < _GROWTH:
            return False
        for solved in trajectory.whole.values() if trajectory.record.keep is None else ():
            self._follow(solved)
        return self._suspected

    def _follow(self, solved: SolvedSlab) -> None:
        rates = functools.cache(functools.partial(self._rates_halfway, solved))  # for all species, if any needs them
        numbers = range(len(self._amplified))
        self._suspected = self._suspected or any(self._grows(solved, number, rates) for number in numbers)

    def _rates_halfway(self, solved: SolvedSlab) -> dict[int, Array]:
        model, [piece, *_] = self._trajectory.model, solved.pieces.values()
        middle = np.array([piece.start + piece.length / 2])
        values = [each.at(middle) for each in solved.pieces.values()]
        return growth_rates(model.jacobian(values, middle), [each[0] for each in values])

    def _grows(self, solved: SolvedSlab, number: int, rates: Callable[[], dict[int, Array]]) -> bool:
        """Carry one species' errors over a slab. Returns whether they may have made a change that shows."""
        component, amplified = self._trajectory.model.components[number], self._amplified[number]
        piece, size = solved.pieces[component.name], self._trajectory.record.tracks[component.name].size
        change = abs(piece.last - piece.first)[: component.count]
        moving = change >= np.exp(-_GROWTH) * size  # a smaller change may be made by errors alone
        if amplified[moving].any():
            rate = rates().get(number, np.zeros(1))[: component.count]
            amplified = np.minimum(amplified * np.exp(np.minimum(rate * piece.length, _GROWTH)), change)
        shows = change > PLAINLY * size
        # A node that has moved plainly, and not by its errors, is no longer ahead of a front.
        self._amplified[number] = np.where(moving, amplified * ~shows, change)
        return bool((shows & (amplified > _SHARE * change)).any())
