"""How rough the initial data are, what a space misses of them, and what becomes of that."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..._callables import Constant
from ..._precision import DIFFERENCE_ROUNDING, beside
from ..._record.piece import Piece
from ...toolkit import Array
from .features.breaks import largest_jump
from .features.reading import forgiving, largest
from .features.scan import MAGNIFIED
from .oscillation import Oscillation, of_values
from .terms.equation import EquationTerms
from .terms.state import SlabValues
from .terms.term import Term

_MOST_POINTS = 2**17  # of the grid, in the blocks with the largest mismatch: one that is cut off does not cancel
_MOST_AVERAGED = 4096  # points of the grid whose mismatch is averaged: enough for a few narrow features
_KERNEL_WIDTH = 2.2  # times the root of diffusivity and time: a cell whose mean has the height of the heat kernel
_MARGIN = 1.4  # for each axis: a feature between two cells has a mean this much lower than one in the middle of one


def oscillation_at_start(terms: EquationTerms, snapshot: Piece, allowed: float) -> Oscillation:
    """What a snapshot misses of the initial data. A jump where elements meet is no miss."""
    term = terms.initial
    if term is None:
        return Oscillation.nothing(terms.equation.domain.dim)
    x = term.scan.samples.x
    gaps = abs(_mismatch(terms, term, snapshot)(x))
    return of_values(x, np.maximum(gaps - term.scan.noise[0], 0), allowed, term.name)


def left_of_start(terms: EquationTerms, snapshots: dict[str, Piece], times: Array, allowed: float) -> Array:
    """The error at later times: the mean of the mismatch over the length that it has spread by then."""
    equation = terms.equation
    term = terms.initial
    snapshot = snapshots[equation.name]
    error = oscillation_at_start(terms, snapshot, allowed).error
    if term is None or error <= allowed or not len(times):
        return np.full(len(times), error)

    x = term.scan.samples.x
    given = SlabValues(equation, snapshots, np.array([snapshot.start])).given(terms.generator.species, x)
    conductivity, capacity = terms.generator.conduction(x, snapshot.start, given)
    ages = (conductivity / capacity).min() * (times - snapshot.start)
    left = np.full(len(times), error)
    if term.grid.axes and ages.any():
        left = np.minimum(left, _spread_out(terms, term, _mismatch(terms, term, snapshot), ages))
    # A reaction, or a material or a drift that varies, can keep it from leaving.
    if equation.reaction is None and terms.generator.uniform and not equation.boundary.has_flux:
        left *= np.minimum(np.exp(1 - ages / terms.green.escape), 1)
    return left


def roughness_at_start(terms: EquationTerms) -> float:
    """The largest jump in the initial data, or their largest disagreement with the Dirichlet data."""
    return max(jump_at_start(terms), _disagreement(terms))


def jump_at_start(terms: EquationTerms) -> float:
    """The largest jump in the initial data."""
    return 0.0 if terms.initial is None else largest_jump(terms.initial.scan)


def _disagreement(terms: EquationTerms) -> float:
    """The largest difference on the boundary between the initial and the Dirichlet data, just after the start."""
    equation = terms.equation
    boundary = equation.boundary
    if not boundary.is_dirichlet.any() or not terms.context.boundary:
        return 0.0
    if isinstance(equation.initial, Constant) and isinstance(boundary.uniform, Constant):
        return abs(equation.initial.value - boundary.uniform.value)

    def read(x: Array, t: Array) -> Array:
        parts = boundary.part_at(x)
        return (
            np.array([equation.initial(x, finite=False), boundary(x, t, False, parts)]) * boundary.is_dirichlet[parts]
        )

    start, end = terms.context.span
    x = np.hstack([grid.points[:, grid.readable] for grid in terms.context.boundary])
    just_after = min(beside(start, 1), end)
    values = forgiving(read, 2)(x, np.full(x.shape[1], just_after))
    inside = 0.0 if terms.initial is None else terms.initial.scan.sizes[0]
    # Rounding puts a point a little off the boundary, which matters to distance^(order/2).
    rounding = max(largest(values), inside) * DIFFERENCE_ROUNDING ** (equation.process.order / 2)
    difference = float(largest(values[0] - values[1]))
    return difference if difference > rounding else 0.0


def _mismatch(terms: EquationTerms, term: Term, snapshot: Piece) -> Callable[[Array], Array]:
    """A function of points that gives the excess of the initial data over what the snapshot holds."""
    interpolant = terms.context.interpolant(snapshot.layout)
    if interpolant.sided:
        held = functools.partial(interpolant, interpolant.read(term.surveyed, snapshot.start))
    else:
        held = functools.partial(snapshot.space.evaluate, snapshot.first[None])
    return lambda x: np.nan_to_num(term.surveyed(x, np.full(x.shape[1], snapshot.start)) - held(x))[0]


def _spread_out(terms: EquationTerms, term: Term, mismatch: Callable[[Array], Array], ages: Array) -> Array:
    """The height of a mismatch at these products of diffusivity and time. It is infinite until it has spread a cell."""
    grid = term.grid
    numbers = _worst_points(term, mismatch, _MOST_POINTS)
    means = terms.green.means(grid, numbers, mismatch(grid.points[:, numbers])).max(axis=1)

    dim = len(grid.axes)
    order = terms.equation.process.order
    # The kernel of a process that jumps has a higher peak.
    peaked = math.exp((math.lgamma(1 + dim / order) - math.lgamma(1 + dim / 2)) / dim)
    tiny = np.finfo(float).tiny
    widths = np.log(_KERNEL_WIDTH / peaked) + np.log(ages + tiny) / order
    return np.asarray(_MARGIN**dim * np.exp(np.interp(widths, np.log(grid.scales), np.log(means + tiny), np.inf)))


def missed_means(terms: EquationTerms, snapshot: Piece) -> Array:
    """The mean of what a snapshot misses of the initial data over the points nearest each interior node, (n,)."""
    from scipy.spatial import KDTree

    nodes, term = snapshot.space.nodes, terms.initial
    count = nodes.shape[1]
    if term is None or not term.grid.axes:
        return np.zeros(count)
    grid, mismatch = term.grid, _mismatch(terms, term, snapshot)
    x = grid.points[:, _worst_points(term, mismatch, _MOST_AVERAGED)]
    excess = mismatch(x)
    excess[abs(excess) <= MAGNIFIED * term.scan.noise[0]] = 0
    owners = KDTree(nodes.T).query(x.T)[1]
    weak = snapshot.space.weak_form()
    cells = len(grid.readable) / count if weak is None else weak.mass[:count] / grid.spacing.prod()
    return np.asarray(np.bincount(owners, excess, count) / np.maximum(cells, 1))


def _worst_points(term: Term, mismatch: Callable[[Array], Array], count: int) -> Array:
    """The numbers of about so many points of the grid, in the blocks with the largest mismatch."""
    grid, samples = term.grid, term.scan.samples
    worst = grid.largest_by_block(samples.blocks, abs(mismatch(samples.x)))
    return grid.usable_in(np.argsort(-worst)[: count // grid.block_size])
