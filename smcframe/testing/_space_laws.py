"""The laws of a Space: its nodes, its interpolation and its integrals."""

import numpy as np

from .._interfaces.domain import extent, slack
from .._interfaces.space import Space, all_nodes
from ._built import Subject
from ._domain_laws import inside
from ._law import Draw, Laws, expect, expect_close, expect_shape

laws = Laws()
_COUNTED_POINTS = 5000  # evenly spread, they give a smooth function's mean to well within the 4% that is asked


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
    expect_close("a value after to_modal and to_nodal", space.to_nodal(coefficients), interior, 1e-9)
    expect_close("evaluate at a node", space.evaluate(values, space.nodes), interior, 1e-9)
    for axes in ((), (0,), (0, subject.domain.dim - 1)):
        due = coefficients @ space.modes(subject.points, axes)
        expect_close(f"evaluate for axes {axes}", space.evaluate(values, subject.points, axes), due, 1e-8)
    expect_close("a value, after these calls,", values, before, 0)


@laws(lambda subject: subject.bounded.any(), examples=2)
def vanishes_where_its_data_do(subject: Subject, draw: Draw) -> None:
    """A function that is zero at the boundary nodes is zero on the boundary, as nearly as its geometry is."""
    values = subject.functions(draw, zero=True)
    on_edge = subject.space.evaluate(values, subject.domain.project(subject.points))
    tolerance = 1e-6 if subject.space.smooth else 0.05
    expect_close("a value on the boundary", on_edge, 0 * on_edge, tolerance, abs(values).max())


@laws(lambda subject: subject.holds_constants, examples=2)
def holds_simple_functions(subject: Subject, draw: Draw) -> None:
    """Constants are interpolated exactly, and for order 2 so are linear functions, along axes that have ends."""
    slope = draw.rng().normal(size=subject.domain.dim) / extent(subject.domain)
    slope *= subject.bounded & (subject.needs.order == 2)
    interpolant = subject.space.evaluate((1 + slope @ subject.nodes)[None], subject.points)[0]
    expect_close("the interpolant", interpolant, 1 + slope @ subject.points, 1e-8)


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
