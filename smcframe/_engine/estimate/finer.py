"""The bases and the mesh on which a finished trajectory is checked."""

from ..._interfaces.basis import Basis
from ..._interfaces.mesh import Interval
from ..._limits import MOST_DEGREE
from ..discrete.model import Model
from ..discrete.serving import SURELY_FIT, most_nodes, node_count
from ..march.controller import LARGE
from ..march.stepping import PLAINLY, too_short
from .assessed import Assessed
from .reference import Higher

MOST_NODES = 500_000  # of the finer run, which would take minutes; a fifth as many beyond three dimensions
_CUTS = (1 / 16, 1 / 4)  # of a slab after a jump: its error may go like the root of its length, at any degree


def finer_bases(model: Model, bases: dict[int, Basis]) -> dict[int, Basis] | None:
    """For each of a trajectory's bases, in order, one that takes its place; or None if any is out of reach."""
    return _refined(model, _shared(model, bases))


def finer_mesh(leader: Assessed) -> Higher:
    """The leader's slabs with higher degrees, and with cuts in any whose error a higher degree would not change."""
    span, jumps = leader.span, _steep_starts(leader)
    ends, degrees = [], []
    for slab in leader.record.slabs:
        cuts = [slab.start + share * (slab.end - slab.start) for share in _CUTS] if slab.start in jumps else []
        cuts = [cut for cut in cuts if not too_short(Interval(slab.start, cut, slab.degree), span.start, span.end)]
        ends += [*cuts, slab.end]
        degrees += [_checking_degree(slab.degree, leader.generation)] * (len(cuts) + 1)
    return Higher(leader.record.start, ends, degrees)


def _shared(model: Model, bases: dict[int, Basis]) -> dict[int, Basis]:
    """Let a small basis give way to one that grew out of it, which serves its slabs too and saves setting it up."""
    shared: dict[int, Basis] = {}
    later, later_count = None, 0
    for key, basis in reversed(bases.items()):
        count = node_count(model.data, basis) * len(model.components)
        most = min(2 * count + LARGE // 5, LARGE)  # twice the nodes cost less than another set of walks
        has_grown = type(basis) is type(later) and 0 < count <= later_count < most
        if later is None or not has_grown:
            later, later_count = basis, count
        shared[key] = later
    return shared


def _refined(model: Model, bases: dict[int, Basis]) -> dict[int, Basis] | None:
    refinements, largest = {}, 0
    for basis in {id(basis): basis for basis in bases.values()}.values():
        refined = basis.refined()
        if refined is None or (count := node_count(model.data, refined)) == node_count(model.data, basis) > 0:
            return None
        refinements[id(basis)], largest = refined, max(largest, count)
    most = MOST_NODES if model.domain.dim <= 3 else MOST_NODES // 5
    fits = largest <= most and (largest <= SURELY_FIT or largest <= most_nodes(model.data))
    return {key: refinements[id(basis)] for key, basis in bases.items()} if fits else None


def _steep_starts(trajectory: Assessed) -> set[float]:
    """The breakpoints whose first slab is plainly unresolved, unless the equations are plain diffusion."""
    tracks, in_time = trajectory.record.tracks, trajectory.in_time()
    rough = {each.start for name in tracks for each in in_time[name] if each.error > PLAINLY * tracks[name].size}
    rough &= set(trajectory.span.breakpoints)
    return set() if not rough or trajectory.is_plain_diffusion else rough


def _checking_degree(degree: int, generation: int) -> int:
    """A higher degree than the mesh chose. Checks of checks take turns between two such, lest it creep up."""
    if generation == 0:
        return min(degree + max(2, degree // 6), MOST_DEGREE)
    return degree - 1 if generation % 2 else degree + 1
