"""How rough the initial data are, what a space misses of them, and what becomes of that."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..._callables import Constant
from ..._record.piece import Piece
from ...toolkit import Array
from .features.breaks import largest_jump
from .features.reading import forgiving, largest
from .features.scan import MAGNIFIED
from .oscillation import Miss, missed_value
from .terms.equation import Subject
from .terms.state import State
from .terms.term import Term

_INSTANT = 1e-100  # after a start at 0: data that are switched on are on, and those like sqrt(t) have not yet moved
_OFF_BOUNDARY = 1e-11  # how far rounding may put a point from the boundary, which matters to distance^(order/2)
_MOST_POINTS = 2**17  # of the lattice, in the blocks with the largest mismatch: one that is cut off does not cancel
_MOST_AVERAGED = 4096  # points of the lattice whose mismatch is averaged: enough for a few narrow features
_KERNEL_WIDTH = 2.2  # times the root of diffusivity and time: a cell whose mean has the height of the heat kernel
_MARGIN = 1.4  # for each axis: a feature between two cells has a mean this much lower than one in the middle of one


def missed_at_start(subject: Subject, snapshot: Piece, allowed: float) -> Miss:
    """What a snapshot misses of the initial data. A jump where elements meet is no miss."""
    term = subject.initial
    if term is None:
        return Miss.nothing(subject.equation.domain.dim)
    x = term.sampling.witnesses.x
    gaps = abs(_mismatch(subject, term, snapshot)(x))
    return missed_value(x, np.maximum(gaps - term.sampling.noise[0], 0), allowed, term.name)


def left_of_start(subject: Subject, snapshots: dict[str, Piece], times: Array, allowed: float) -> Array:
    """The error at later times: the mean of the mismatch over the length that it has spread by then."""
    equation = subject.equation
    term = subject.initial
    snapshot = snapshots[equation.name]
    error = missed_at_start(subject, snapshot, allowed).error
    if term is None or error <= allowed or not len(times):
        return np.full(len(times), error)

    x = term.sampling.witnesses.x
    given = State(equation, snapshots, np.array([snapshot.start])).given(subject.generator.species, x)
    conductivity, capacity = subject.generator.conduction(x, snapshot.start, given)
    ages = (conductivity / capacity).min() * (times - snapshot.start)
    left = np.full(len(times), error)
    if term.lattice.axes and ages.any():
        left = np.minimum(left, _spread_out(subject, term, _mismatch(subject, term, snapshot), ages))
    # A reaction, or a material or a drift that varies, can keep it from leaving.
    if equation.reaction is None and subject.generator.uniform and not equation.boundary.has_flux:
        left *= np.minimum(np.exp(1 - ages / subject.response.escape), 1)
    return left


def roughness_at_start(subject: Subject) -> float:
    """The largest jump in the initial data, or their largest disagreement with the Dirichlet data."""
    return max(jump_at_start(subject), _disagreement(subject))


def jump_at_start(subject: Subject) -> float:
    """The largest jump in the initial data."""
    return 0.0 if subject.initial is None else largest_jump(subject.initial.sampling)


def _disagreement(subject: Subject) -> float:
    """The largest difference on the boundary between the initial and the Dirichlet data, just after the start."""
    equation = subject.equation
    boundary = equation.boundary
    if not boundary.is_dirichlet.any() or not subject.setting.boundary:
        return 0.0
    if isinstance(equation.initial, Constant) and isinstance(boundary.uniform, Constant):
        return abs(equation.initial.value - boundary.uniform.value)

    def read(x: Array, t: Array) -> Array:
        parts = boundary.part_at(x)
        return (
            np.array([equation.initial(x, finite=False), boundary(x, t, False, parts)]) * boundary.is_dirichlet[parts]
        )

    start, end = subject.setting.span
    x = np.hstack([lattice.points[:, lattice.readable] for lattice in subject.setting.boundary])
    just_after = min(start + max(_INSTANT, 4 * np.spacing(abs(start))), end)
    values = forgiving(read, 2)(x, np.full(x.shape[1], just_after))
    inside = 0.0 if subject.initial is None else subject.initial.sampling.sizes[0]
    rounding = max(largest(values), inside) * _OFF_BOUNDARY ** (equation.process.order / 2)
    difference = float(largest(values[0] - values[1]))
    return difference if difference > rounding else 0.0


def _mismatch(subject: Subject, term: Term, snapshot: Piece) -> Callable[[Array], Array]:
    """A function of points that gives the excess of the initial data over what the snapshot holds."""
    interpolant = subject.setting.interpolant(snapshot.layout)
    if interpolant.sided:
        held = functools.partial(interpolant, interpolant.read(term.surveyed, snapshot.start))
    else:
        held = functools.partial(snapshot.space.evaluate, snapshot.first[None])
    return lambda x: np.nan_to_num(term.surveyed(x, np.full(x.shape[1], snapshot.start)) - held(x))[0]


def _spread_out(subject: Subject, term: Term, mismatch: Callable[[Array], Array], ages: Array) -> Array:
    """The height of a mismatch at these products of diffusivity and time. It is infinite until it has spread a cell."""
    lattice = term.lattice
    numbers = _worst_points(term, mismatch, _MOST_POINTS)
    means = subject.response.means(lattice, numbers, mismatch(lattice.points[:, numbers])).max(axis=1)

    dim = len(lattice.axes)
    order = subject.equation.process.order
    # The kernel of a process that jumps has a higher peak.
    peaked = math.exp((math.lgamma(1 + dim / order) - math.lgamma(1 + dim / 2)) / dim)
    tiny = np.finfo(float).tiny
    widths = np.log(_KERNEL_WIDTH / peaked) + np.log(ages + tiny) / order
    return np.asarray(_MARGIN**dim * np.exp(np.interp(widths, np.log(lattice.scales), np.log(means + tiny), np.inf)))


def missed_means(subject: Subject, snapshot: Piece) -> Array:
    """The mean of what a snapshot misses of the initial data over the points nearest each interior node, (n,)."""
    from scipy.spatial import KDTree

    nodes, term = snapshot.space.nodes, subject.initial
    count = nodes.shape[1]
    if term is None or not term.lattice.axes:
        return np.zeros(count)
    lattice, mismatch = term.lattice, _mismatch(subject, term, snapshot)
    x = lattice.points[:, _worst_points(term, mismatch, _MOST_AVERAGED)]
    excess = mismatch(x)
    excess[abs(excess) <= MAGNIFIED * term.sampling.noise[0]] = 0
    owners = KDTree(nodes.T).query(x.T)[1]
    weak = snapshot.space.weak_form()
    cells = len(lattice.readable) / count if weak is None else weak.mass[:count] / lattice.spacing.prod()
    return np.asarray(np.bincount(owners, excess, count) / np.maximum(cells, 1))


def _worst_points(term: Term, mismatch: Callable[[Array], Array], count: int) -> Array:
    """The numbers of about so many points of the lattice, in the blocks with the largest mismatch."""
    lattice, witnesses = term.lattice, term.sampling.witnesses
    worst = lattice.largest_by_block(witnesses.blocks, abs(mismatch(witnesses.x)))
    return lattice.usable_in(np.argsort(-worst)[: count // lattice.block_size])
