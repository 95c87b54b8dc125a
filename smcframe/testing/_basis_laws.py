"""The laws of a Basis and of the Space that it builds."""

import math
import warnings
from functools import cached_property

import numpy as np

from .. import _registry
from .._engine.solve import solve
from .._errors import IncompatibleError, ResolutionWarning
from .._interfaces.basis import Basis, Needs
from .._interfaces.domain import Domain, extent, slack
from .._interfaces.space import Space, padded
from .._problem.problem import Problem
from .._results.codec import decode, encode
from ..toolkit import Array
from ._domain_laws import around, inside, volume
from ._law import Draw, Laws, copied, expect, expect_close, expect_shape

laws = Laws()


class Subject:
    """A basis on a domain that it accepts. Raises IncompatibleError for any other."""

    def __init__(self, basis: Basis, domain: Domain, needs: Needs) -> None:
        self.basis, self.domain, self.needs = basis, domain, needs
        self.space: Space = basis.build(domain, needs)
        self.count, self.edge = self.space.nodes.shape[1], self.space.boundary_nodes.shape[1]
        if needs.order < 2:
            self.space.fractional_laplacian(np.zeros((1, self.count + self.edge)), needs.order)
        if not (needs.homogeneous or (self.space.exterior if needs.order < 2 else self.edge)):
            raise IncompatibleError("it takes only zero data")

    @cached_property
    def points(self) -> Array:
        """Points clear of the boundary, and with no special place in any grid."""
        x = around(self.domain, np.random.default_rng(1), 4000)
        distance = self.domain.distance(x)
        return x[:, distance > 0.2 * distance.max()][:, :30]

    def functions(self, draw: Draw, zero: bool = False) -> Array:
        """The values of two random functions of the space."""
        values = draw.rng().normal(size=(2, self.count + self.edge))
        values[:, self.count :] *= not (zero or self.needs.homogeneous)
        return self.space.project(values)


@laws(examples=1)
def nodes_are_in_place(subject: Subject, draw: Draw) -> None:
    """Nodes are (d, n) and strictly inside. Boundary nodes are outside only if `exterior` is declared."""
    space, domain = subject.space, subject.domain
    expect_shape("nodes", space.nodes, (domain.dim, subject.count))
    expect_shape("boundary_nodes", space.boundary_nodes, (domain.dim, subject.edge))
    expect(domain.distance(space.nodes).min() > 0, "a node is on the boundary or beyond it")
    outside = domain.distance(space.boundary_nodes) < -1e3 * slack(domain)
    expect(space.exterior or not outside.any(), "a boundary node is outside")


@laws(examples=4)
def nodal_and_modal_forms_agree(subject: Subject, draw: Draw) -> None:
    """Values survive the trip through coefficients, and `evaluate` is coefficients times modes."""
    space, values, x = subject.space, subject.functions(draw), subject.points
    before, coefficients = values.copy(), space.to_modal(values)
    expect_close("a value after to_modal and to_nodal", space.to_nodal(coefficients), before[:, : subject.count], 1e-9)
    expect_close("evaluate at a node", space.evaluate(values, space.nodes), before[:, : subject.count], 1e-9)
    for axes in ((), (0,), (0, subject.domain.dim - 1)):
        expect_close(
            f"evaluate for axes {axes}", space.evaluate(values, x, axes), coefficients @ space.modes(x, axes), 1e-8
        )
    expect_close("a value, after these calls,", values, before, 0)


@laws(examples=3)
def vanishes_where_its_data_do(subject: Subject, draw: Draw) -> None:
    """A function that is zero at the boundary nodes is zero on the boundary, as nearly as its geometry is."""
    space, values = subject.space, subject.functions(draw, zero=True)
    on_edge = space.evaluate(values, subject.domain.project(subject.points))
    expect_close("a value on the boundary", on_edge, 0 * on_edge, 1e-6 if space.smooth else 0.05, abs(values).max())


@laws(lambda subject: not subject.needs.homogeneous, examples=4)
def holds_simple_functions(subject: Subject, draw: Draw) -> None:
    """Constants are interpolated exactly, and for order 2 so are linear functions."""
    space, x = subject.space, subject.points
    slope = draw.rng().normal(size=subject.domain.dim) / extent(subject.domain) * (subject.needs.order == 2)
    values = 1 + slope @ np.concatenate([space.nodes, space.boundary_nodes], axis=1)
    expect_close("the interpolant", space.evaluate(values[None], x)[0], 1 + slope @ x, 1e-8)


@laws(examples=4)
def derivatives_match_differences(subject: Subject, draw: Draw) -> None:
    """Each derivative is the limit of difference quotients of the one before."""
    space, values, x, dim = subject.space, subject.functions(draw), subject.points, subject.domain.dim
    for axes in [(), (draw.choice("first axis", *range(dim)),)][: 1 + space.smooth]:
        for axis in range(dim):
            step = 1e-6 * extent(subject.domain) * np.eye(dim)[:, [axis]]
            quotient = (space.evaluate(values, x + step, axes) - space.evaluate(values, x - step, axes)) / (
                2 * step.max()
            )
            expect_close(
                f"the derivative along {(*axes, axis)}", space.evaluate(values, x, (*axes, axis)), quotient, 1e-4
            )


@laws(lambda subject: subject.space.smooth, examples=4)
def operators_at_nodes_agree(subject: Subject, draw: Draw) -> None:
    """`derivative` and `laplacian` give what `evaluate` does: the Laplacian is the sum of the u_ii."""
    space, values, dim = subject.space, subject.functions(draw), subject.domain.dim
    for axes in ((dim - 1,), (0, dim - 1)):
        expect_close(
            f"derivative for axes {axes}",
            space.derivative(values, axes),
            space.evaluate(values, space.nodes, axes),
            1e-7,
        )
    for x, given in ((space.nodes, None), (subject.points, subject.points)):
        total = sum(space.evaluate(values, x, (axis, axis)) for axis in range(dim))
        expect_close("the Laplacian", space.laplacian(values, given), total, 1e-7)


@laws(lambda subject: subject.needs.order < 2, examples=3)
def fractional_laplacian_is_its_integral(subject: Subject, draw: Draw) -> None:
    """`fractional_laplacian` matches a quadrature of the singular integral that defines it, to 2%."""
    space, domain, alpha, dim = subject.space, subject.domain, subject.needs.order, subject.domain.dim
    values, x = subject.functions(draw, zero=True), draw.point("x", subject.points)
    turns = (np.arange(count := {1: 1, 2: 48}.get(dim, 300)) + 0.5) / count
    angles = np.pi * turns if dim == 2 else np.pi * (1 + 5**0.5) * np.arange(count)
    directions = np.array([np.cos(angles), np.sin(angles)]) if dim > 1 else np.ones((1, 1))
    if dim == 3:
        directions = np.vstack([directions * np.sqrt(1 - turns**2), turns])
    radii = extent(domain) * np.geomspace(1e-4, 2, 4000 if dim == 1 else 300)
    y = (x[..., None] + directions[..., None] * np.append(radii, -radii)).reshape(dim, -1)
    far, within = np.zeros((2, y.shape[1])), domain.distance(y) > 0
    far[:, within] = space.evaluate(values, y[:, within])
    drop = space.evaluate(values, x) - far.reshape(2, -1, len(radii)).mean(axis=1)
    weighted = drop * radii**-alpha
    integral = np.trapezoid(weighted, np.log(radii)) + weighted[:, 0] / (2 - alpha) + weighted[:, -1] / alpha
    constant = alpha * 2**alpha * math.gamma((dim + alpha) / 2) / (math.gamma(dim / 2) * math.gamma(1 - alpha / 2))
    elsewhere = space.fractional_laplacian(values, alpha, subject.points)
    expect_close(
        "it", space.fractional_laplacian(values, alpha, x)[:, 0], constant * integral, 0.02, abs(elsewhere).mean()
    )
    at_nodes = space.fractional_laplacian(values, alpha, space.nodes)
    expect_close("its value at a node", space.fractional_laplacian(values, alpha), at_nodes, 1e-8)


@laws(examples=2)
def integrates_its_functions(subject: Subject, draw: Draw) -> None:
    """The integral of 1 is the volume, and that of a function of the space matches a count of points."""
    space, domain, size = subject.space, subject.domain, volume(subject.domain)
    expect_close("the integral of 1", space.integrate(lambda x: np.ones(x.shape[1])), size, 0.02)
    wavenumber = draw.rng().normal(size=domain.dim) / extent(domain)
    values = 2 + np.cos(wavenumber @ np.concatenate([space.nodes, space.boundary_nodes], axis=1))[None]
    values[:, subject.count :] *= not subject.needs.homogeneous
    samples = space.evaluate(values, inside(domain, 20_000))
    integral = space.integrate(lambda x: space.evaluate(values, x)[0])
    expect_close("the integral of a function", integral, size * samples.mean(), 0.04, size * abs(samples).mean())


@laws(lambda subject: subject.space.factors(), examples=3)
def kronecker_follows_its_factors(subject: Subject, draw: Draw) -> None:
    """With each factor's second derivative on its own axis, and identities on the rest, it is the Laplacian."""
    space, factors = subject.space, subject.space.factors()
    values, mixer = subject.functions(draw, zero=True), np.array([[1.0, 2], [3, -1]])
    tables = []
    for axis, factor in enumerate(factors):
        identity = np.eye(factor.nodes.shape[1])
        second = factor.derivative(padded(factor, identity), (0, 0))
        tables.append(np.array([second if term == axis else identity for term in range(len(factors))]))
    result = space.kronecker(np.array([mixer] * len(factors)), tables)(values[:, : subject.count].copy())
    expect_close("the sum of Kronecker products", result, mixer @ space.laplacian(values), 1e-8)


@laws(lambda subject: subject.space.cells(), examples=4)
def cells_match_the_laplacian(subject: Subject, draw: Draw) -> None:
    """Under the cells' weights the Laplacian is symmetric and negative, and `stiffness` is its diagonal."""
    space, cells, count = subject.space, subject.space.cells(), subject.count
    assert cells is not None
    values = subject.functions(draw, zero=True)
    form = values[:, :count] * cells.area[:count] @ space.laplacian(values).T
    expect_close("(u, Laplacian v), against (v, Laplacian u),", form, form.T, 1e-10)
    expect(np.diag(form).max() < 0, f"(u, Laplacian u) is {np.diag(form).max():.4g}")
    node = draw.inputs["seed"] % count
    diagonal = -space.laplacian(np.eye(1, count + subject.edge, node))[0, node]
    expect_close(f"the stiffness of node {node}", cells.stiffness[node], diagonal, 1e-8)
    expect_close("the sum of the weights", cells.area.sum(), volume(subject.domain), 0.02)


@laws(lambda subject: subject.needs.homogeneous, examples=1)
def walks_can_correct_it(subject: Subject, draw: Draw) -> None:
    """The heat equation converges on it with the default paths, and its solution decays."""
    domain, order = subject.domain, subject.needs.order
    problem = Problem(domain, domain.distance, process=_registry.built_in("processes", "Stable")(order))
    mesh = _registry.built_in("meshes", "Uniform")(0.02 * extent(domain) ** order / domain.dim, 2, 3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)
        solution = solve(problem, subject.basis, mesh, tol=1e-9, progress=False)
    first, last = (abs(solution(solution.nodes, t)).max() for t in (0, mesh.end))
    expect(0 < last < first, f"its largest value went from {first:.4g} to {last:.4g}")


@laws(examples=1)
def knows_its_size(subject: Subject, draw: Draw) -> None:
    """`size` is 0 or within a factor of ten of the node count, and `refined` has more nodes."""
    size = subject.basis.size(subject.domain, subject.needs)
    expect(
        size == 0 or subject.count / 10 <= size <= 10 * (subject.count + subject.edge),
        f"size is {size}, for {subject.count} nodes",
    )
    if (finer := subject.basis.refined()) is not None:
        count = finer.build(subject.domain, subject.needs).nodes.shape[1]
        expect(count > subject.count, f"{finer!r} has {count} nodes, against {subject.count}")


@laws(examples=1)
def can_be_pickled(subject: Subject, draw: Draw) -> None:
    """Copies of the basis and of its space, made by cloudpickle, behave as the originals do."""
    values, x = subject.functions(draw), subject.points
    for space in (copied(subject.space), copied(subject.basis).build(subject.domain, subject.needs)):
        expect_close("the copy's value", space.evaluate(values, x), subject.space.evaluate(values, x), 1e-12)


@laws(examples=1)
def can_be_saved(subject: Subject, draw: Draw) -> None:
    """`arguments()` are data, and rebuild a space with the same nodes."""
    rebuilt = decode(encode(subject.basis)).build(subject.domain, subject.needs)
    expect_close("a rebuilt node", rebuilt.nodes, subject.space.nodes, 0)
