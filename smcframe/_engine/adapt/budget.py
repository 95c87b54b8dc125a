"""What one adaptive march can afford. Work is counted in values corrected."""

import math
from functools import cached_property

from ..discrete.serving import most_nodes
from ..march.attempts import Breakdown
from ..march.meter import DEFAULT_SECONDS, WORK_A_SECOND
from ..march.span import Span
from ..march.trajectory import Trajectory

FEWEST_NODES = 5000  # are affordable whatever has been spent
MOST_AT_START = 40_000  # nodes to spend on the initial data, before it is known how soon they become smooth
_MOST = 150_000  # nodes: the check has more, and must fit too
_MEMORY_SHARE = 1 / 8  # of the memory, which leaves room for the check and for the finished slabs
_CRAWL = 1e-2  # of what remained: a march whose later half covers less would take an hour
_MANY_SLABS = 2000  # show that. Fewer may only be closing in on a singularity
_FEWEST_SLABS = 15  # that the rest of a march is expected to take
_USUAL_WORK = 120  # for each node on a slab: ten iterations of degree six, by spliced walks


class Budget:
    """The `work` that a march over a span may take."""

    def __init__(self, span: Span, work: float) -> None:
        self._span = span
        self.work = work

    def most_nodes(self, trajectory: Trajectory) -> int:
        """How many nodes the rest of the march can afford."""
        state, model = trajectory.state, trajectory.model
        slabs, work = float(_FEWEST_SLABS), _USUAL_WORK
        if state.plan is not None:
            slab = state.piece()
            # Short slabs seldom stay short.
            slabs += 3 * math.sqrt(min((self._span.end - slab.start) / (slab.end - slab.start), 1 / _CRAWL**2))
            work = max(work, 2 * slab.degree * state.last.iterations if state.last else 0)
        per_node = slabs * work * len(model.components)
        affordable = min((self.work - trajectory.statistics.work) / per_node, _MOST)
        if affordable > MOST_AT_START:
            affordable = min(affordable, self._room)
        return int(max(affordable, FEWEST_NODES, *(component.total for component in model.components)))

    def haste(self, trajectory: Trajectory) -> float:
        """How many times the tolerance in time a march may use once it has overspent: slabs lengthen in proportion."""
        return float(min(max(1.0, trajectory.statistics.work / self.work), 1 / _CRAWL) ** 4)

    def refuse_to_crawl(self, trajectory: Trajectory) -> None:
        """Stop a march that would never end."""
        if trajectory.statistics.work <= DEFAULT_SECONDS * WORK_A_SECOND:
            return
        span, now = self._span, trajectory.record.end
        halfway = trajectory.accepted[len(trajectory.accepted) // 2].end if trajectory.accepted else now
        covered = (now - span.start) / span.length
        chatters = len(trajectory.accepted) > _MANY_SLABS and now - halfway < _CRAWL * (span.end - halfway)
        if covered < _CRAWL**2 or chatters:
            raise Breakdown(
                f"the slabs are so short that {len(trajectory.accepted)} have covered {covered:.0e} of the span. If a "
                "callable jumps in u, as a thermostat does, smooth it; if it is noisy, as in single precision, ask for "
                "less accuracy; to go on regardless, pass a mesh",
                final=True,
            )

    @cached_property
    def _room(self) -> float:
        return _MEMORY_SHARE * most_nodes(self._span.data)
