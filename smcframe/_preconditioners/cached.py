"""Keeps the last few preconditioners of a way, since slabs are of few kinds."""

from .._generator.operator import Operator
from .way import LinearSystem, Preconditioner, Way

_CACHED_NODES = 200_000  # two to sixteen are kept, until they add up to this many nodes


class Cached(Way):
    """A way for one species. Only what it makes for one rate of killing, from a steady generator, is kept."""

    def __init__(self, way: Way, operator: Operator) -> None:
        self.way = way
        self.longest, self.effort, self.setup, self.grain = way.longest, way.effort, way.setup, way.grain
        self._operator = operator
        self._most = min(16, 2 + _CACHED_NODES // operator.count)
        self._kept: dict[tuple[object, ...], Preconditioner] = {}  # the last used comes last

    def preconditioner(self, system: LinearSystem) -> Preconditioner:
        if not (self._operator.steady and isinstance(system.killing, float)):
            return self.way.preconditioner(system)
        [transfer] = system.transfers
        key = (
            system.rule,
            system.length,
            system.killing,
            system.is_rough,
            None if transfer is None else transfer.tobytes(),
        )
        kept = self._kept.pop(key, None)
        if len(self._kept) >= self._most:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = kept or self.way.preconditioner(system)
        return self._kept[key]
