"""The laws of a Space: its nodes, its interpolation and its integrals."""

import numpy as np

from .._interfaces.domain import extent, slack
from .._interfaces.space import Space, all_nodes, padded
from ._built import Subject
from ._domain_laws import inside
from ._law import Draw, Laws, expect, expect_close, expect_shape

laws = Laws()
_COUNTED_POINTS = 5000  # evenly spread, they give a smooth function's mean to well within the 4% that is asked
_BOUNDARY_POINTS = 200  # enough to fall on every side of a polygon
_LEAK = 0.5  # of the interior values: a side that has no boundary nodes takes all of them


@laws(examples=1)
def nodes_are_in_place(subject: Subject, draw: Draw) -> None:
    """Nodes are (d, n) and strictly inside. Boundary nodes are outside only if `exterior` is declared."""
    space = subject.space
    domain = subject.domain
    expect_shape("nodes", space.nodes, (domain.dim, subject.count))
    expect_shape("boundary_nodes", space.boundary_nodes, (domain.dim, subject.edge))
    expect(domain.distance(space.nodes).min() > 0, "a node is on the boundary or beyond it")
    outside = domain.distance(space.boundary_nodes) < -1e3 * slack(domain)
    expect(space.exterior or not outside.any(), "a boundary node is outside")


@laws(examples=2)
def nodal_and_modal_forms_agree(subject: Subject, draw: Draw) -> None:
    """Values survive the trip through coefficients, and `evaluate` is coefficients times modes."""
    space = subject.space
    values = subject.functions(draw)
    before = values.copy()
    interior = before[:, : subject.count]
    coefficients = space.to_modal(values)
    tolerance = max(1e-9, subject.noise)
    expect_close("a value after to_modal and to_nodal", space.to_nodal(coefficients), interior, tolerance)
    expect_close("evaluate at a node", space.evaluate(values, space.nodes), interior, tolerance)
    for axes in ((), (0,), (0, subject.domain.dim - 1)):
        due = coefficients @ space.modes(subject.points, axes)
        got = space.evaluate(values, subject.points, axes)
        expect_close(f"evaluate for axes {axes}", got, due, max(1e-8, subject.noise))
    expect_close("a value, after these calls,", values, before, 0)


def _collocates_boundary_data(subject: Subject) -> bool:
    """Whether Dirichlet data are imposed at boundary nodes that have boundary between them."""
    return subject.domain.dim > 1 and subject.nodes_on_boundary.size > 0 and not subject.space.exterior


@laws(lambda subject: subject.bounded.any(), examples=2)
def vanishes_where_its_data_do(subject: Subject, draw: Draw) -> None:
    """A function with zero data is zero at the boundary nodes, or on the whole boundary if no nodes lie along it."""
    space = subject.space
    values = subject.functions(draw, zero=True)
    x = subject.nodes_on_boundary if _collocates_boundary_data(subject) else subject.domain.project(subject.points)
    on_boundary = space.evaluate(values, x)
    tolerance = max(1e-6, subject.noise) if space.smooth else 0.05
    expect_close("a value on the boundary", on_boundary, 0 * on_boundary, tolerance, abs(values).max())


@laws(_collocates_boundary_data, examples=1)
def boundary_nodes_cover_the_boundary(subject: Subject, draw: Draw) -> None:
    """Between the boundary nodes, a function that is 0 at them and 1 at the interior nodes stays near 0."""
    space = subject.space
    plateau = space.project(padded(space, np.ones((1, subject.count))))
    between = space.evaluate(plateau, subject.domain.project(inside(subject.domain, _BOUNDARY_POINTS)))
    expect_close("a value on the boundary", between, 0 * between, _LEAK, 1)


@laws(lambda subject: subject.holds_constants, examples=2)
def holds_simple_functions(subject: Subject, draw: Draw) -> None:
    """Constants are interpolated exactly, and for order 2 so are linear functions, along axes that have ends."""
    slope = draw.rng().normal(size=subject.domain.dim) / extent(subject.domain)
    slope *= subject.bounded & (subject.needs.order == 2)
    interpolant = subject.space.evaluate((1 + slope @ subject.nodes)[None], subject.points)[0]
    expect_close("the interpolant", interpolant, 1 + slope @ subject.points, max(1e-8, subject.noise))


@laws(lambda subject: subject.domain.periodic_axes, examples=2)
def wraps_round(subject: Subject, draw: Draw) -> None:
    """A space that declares `wraps` joins up across the ends of each periodic axis, and has no boundary there."""
    space = subject.space
    values = subject.functions(draw)
    for axis in subject.domain.periodic_axes:
        first, last = subject.points.copy(), subject.points.copy()
        first[axis], last[axis] = (bound[axis] for bound in subject.domain.bounds())
        for axes in [(), (axis,)] if space.smooth else [()]:
            due = space.evaluate(values, first, axes)
            expect_close(f"at the far end, evaluate for axes {axes}", space.evaluate(values, last, axes), due, 1e-8)
    strays = subject.domain.distance(space.boundary_nodes) > 1e3 * slack(subject.domain)
    expect(not strays.any(), "a boundary node is not on a side that has a boundary")


@laws(lambda subject: type(subject.space).resample is not Space.resample, examples=1)
def resamples_as_it_evaluates(subject: Subject, draw: Draw) -> None:
    """`resample` gives what `evaluate` does at the other space's nodes, as nearly as its geometry allows."""
    space = subject.space
    values = subject.functions(draw)
    finer = subject.basis.refined()
    others = [space] if finer is None else [space, finer.build(subject.domain, subject.needs)]
    for other in others:
        if not other.exterior:
            due = space.evaluate(values, all_nodes(other))
            expect_close("a resampled value", space.resample(values, other), due, 1e-8 if space.smooth else 0.05)


@laws(examples=1)
def integrates_its_functions(subject: Subject, draw: Draw) -> None:
    """The integral of 1 is the volume, and that of a function of the space matches a count of points."""
    space = subject.space
    expect_close("the integral of 1", space.integrate(lambda x: np.ones(x.shape[1])), subject.volume, 0.02)
    wavenumber = draw.rng().normal(size=subject.domain.dim) / extent(subject.domain)
    values = 2 + np.cos(wavenumber @ subject.nodes)[None]
    if subject.needs.homogeneous:
        values[:, subject.count :] = 0
    samples = subject.volume * space.evaluate(values, inside(subject.domain, _COUNTED_POINTS * subject.domain.dim))
    integral = space.integrate(lambda x: space.evaluate(values, x)[0])
    expect_close("the integral of a function", integral, samples.mean(), 0.04, abs(samples).mean())
