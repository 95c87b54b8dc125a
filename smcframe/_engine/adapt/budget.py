"""What one adaptive march can afford. Work is counted in values corrected."""

import math
from functools import cached_property

from ..discrete.serving import most_nodes
from ..march.march import Breakdown
from ..march.run import Span
from ..march.trajectory import Trajectory
from .rounds import BUDGET

MOST_AT_START = 40_000  # nodes to spend on the initial data, before it is known how soon they become smooth
_FEWEST = 4000  # nodes are affordable whatever has been spent
_MOST = 150_000  # nodes: the check has more, and must fit too
_MEMORY_SHARE = 1 / 8  # leaves room for the check and for the finished slabs
_CRAWL = 1e-4  # of the span: a march that covers less on the budget of a whole solve would take a week
_CHATTER = 1e-2  # of what remained: one whose later half covers less would take an hour,
_MANY_SLABS = 2000  # if it has this many. Fewer may only be closing in on a singularity
# What the rest of a march is expected to cost.
_FEWEST_SLABS = 15.0
_MOST_SLABS = 300.0
_USUAL_DEGREE = 6
_USUAL_ITERATIONS = 10
_USUAL_EFFORT = 2  # that of spliced walks


class Budget:
    """The `work` that a march over a span may take."""

    def __init__(self, span: Span, work: float) -> None:
        self._span = span
        self.work = work

    def most_nodes(self, trajectory: Trajectory) -> int:
        """How many nodes the rest of the march can afford."""
        state, model = trajectory.state, trajectory.model
        slabs, values = _FEWEST_SLABS, _USUAL_DEGREE * _USUAL_ITERATIONS
        if state.plan is not None:
            slab = state.piece()
            # Short slabs seldom stay short.
            slabs += min(3 * math.sqrt((self._span.end - slab.start) / (slab.end - slab.start)), _MOST_SLABS)
            values = slab.degree * max(_USUAL_ITERATIONS, state.last.iterations if state.last else 0)
        per_node = slabs * values * _USUAL_EFFORT * len(model.components)
        affordable = min((self.work - trajectory.statistics.work) / per_node, _MOST)
        if affordable > MOST_AT_START:
            affordable = min(affordable, self._room)
        return int(max(affordable, _FEWEST, *(component.total for component in model.components)))

    def refuse_to_crawl(self, trajectory: Trajectory) -> None:
        """Stop a march that would never end."""
        if trajectory.statistics.work <= BUDGET:
            return
        span, now = self._span, trajectory.record.end
        halfway = trajectory.accepted[len(trajectory.accepted) // 2].end if trajectory.accepted else now
        covered = (now - span.start) / (span.end - span.start)
        chatters = len(trajectory.accepted) > _MANY_SLABS and now - halfway < _CHATTER * (span.end - halfway)
        if covered < _CRAWL or chatters:
            raise Breakdown(
                f"the slabs are so short that {len(trajectory.accepted)} have covered {covered:.0e} of the span. If a "
                "callable jumps in u, as a thermostat does, smooth it; if it is noisy, as in single precision, ask for "
                "less accuracy; to go on regardless, pass a mesh",
                final=True,
            )

    @cached_property
    def _room(self) -> float:
        return _MEMORY_SHARE * most_nodes(self._span.data)
