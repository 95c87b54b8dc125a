"""The laws of a Space's derivatives and Laplacian."""

import numpy as np

from .._interfaces.domain import extent
from .._interfaces.space import Space, padded
from ..toolkit import Array
from ._built import Subject
from ._law import Draw, Laws, expect, expect_close

laws = Laws()
_DIFFERENCE = 1e-6  # of the domain's extent: the step of a difference quotient
_STEP_PER_NOISE = 10  # the least step over the noise of the modes, so that a quotient is not mostly rounding
_ON_AVERAGE = 0.25  # how far a coarse space may be out, in a law that is there to catch factors and signs


@laws(examples=3)
def derivatives_match_differences(subject: Subject, draw: Draw) -> None:
    """Each derivative is the limit of difference quotients of the one before."""
    space = subject.space
    x = subject.points
    values = subject.functions(draw)
    gap = max(_DIFFERENCE, _STEP_PER_NOISE * subject.noise) * extent(subject.domain)
    first_axis = draw.choice("first axis", *range(len(x)))
    for axes in [(), (first_axis,)] if space.smooth else [()]:
        for axis, step in enumerate(gap * np.eye(len(x))[..., None]):
            rise = space.evaluate(values, x + step, axes) - space.evaluate(values, x - step, axes)
            derivative = space.evaluate(values, x, (*axes, axis))
            expect_close(f"the derivative along {(*axes, axis)}", derivative, rise / (2 * gap), 1e-4)


@laws(lambda subject: subject.space.smooth, examples=2)
def operators_at_nodes_agree(subject: Subject, draw: Draw) -> None:
    """`derivative` and `laplacian` give what `evaluate` does: the Laplacian is the sum of the u_ii."""
    space = subject.space
    dim = subject.domain.dim
    values = subject.functions(draw)
    tolerance = max(1e-7, subject.noise)
    for axes in ((dim - 1,), (0, dim - 1)):
        due = space.evaluate(values, space.nodes, axes)
        expect_close(f"derivative for axes {axes}", space.derivative(values, axes), due, tolerance)
    for x, given in ((space.nodes, None), (subject.points, subject.points)):
        total = sum(space.evaluate(values, x, (axis, axis)) for axis in range(dim))
        expect_close("the Laplacian", space.laplacian(values, given), total, tolerance)


def _creased(subject: Subject) -> bool:
    return not subject.space.smooth and subject.needs.order == 2


def _integral_of_product(space: Space, values: Array) -> float:
    return space.integrate(lambda x: space.evaluate(values, x).prod(axis=0))


def _expect_on_average(name: str, got: Array, due: Array) -> None:
    """Node by node a coarse space may be far out, so this compares the best multiple of `due` with 1."""
    expect(np.shape(got) == (1, len(due)), f"{name} has shape {np.shape(got)}, not {(1, len(due))}")
    factor = got[0] @ due / (due @ due)
    expect(abs(factor - 1) <= _ON_AVERAGE, f"{name} is {factor:.3g} times what is due")


@laws(lambda subject: _creased(subject) and subject.holds_constants, examples=1)
def operators_at_nodes_are_consistent(subject: Subject, draw: Draw) -> None:
    """Where functions have creases, `derivative` and `laplacian` are still right, on average, for quadratics."""
    space = subject.space
    x = space.nodes
    for axis in range(len(x)):
        values = subject.ramp(axis, subject.nodes)[None]
        slope = subject.ramp(axis, x, 1)
        _expect_on_average(f"the derivative along {axis}", space.derivative(values, (axis,)), slope)
        if subject.bounded[axis]:
            values = values**2
            bend = 2 * slope**2
        else:
            bend = subject.ramp(axis, x, 2)
        _expect_on_average(f"the derivative along {(axis, axis)}", space.derivative(values, (axis, axis)), bend)
        _expect_on_average("the Laplacian", space.laplacian(values), bend)
        for other in range(axis):
            values = (subject.ramp(other, subject.nodes) * subject.ramp(axis, subject.nodes))[None]
            twist = subject.ramp(other, x, 1) * slope
            _expect_on_average(f"the derivative along {(other, axis)}", space.derivative(values, (other, axis)), twist)


@laws(lambda subject: _creased(subject) and not subject.edge and subject.bounded.all(), examples=1)
def operators_at_nodes_obey_green(subject: Subject, draw: Draw) -> None:
    """With creases and no boundary nodes, u Laplacian u still integrates to -|grad u|^2, and slopes have their sign."""
    space = subject.space
    dim = subject.domain.dim
    distance = subject.domain.distance(space.nodes)
    values = space.project(np.sin(np.pi / 2 * distance / distance.max())[None])
    energy = space.integrate(lambda x: np.sum([space.evaluate(values, x, (a,))[0] ** 2 for a in range(dim)], axis=0))
    seconds = sum(space.derivative(values, (axis, axis)) for axis in range(dim))
    for name, bend in (("the Laplacian", space.laplacian(values)), ("the sum of the second derivatives", seconds)):
        work = _integral_of_product(space, np.vstack([values, bend]))
        _expect_on_average(name, np.array([[work]]), np.array([-energy]))
    for axis, step in enumerate(np.eye(dim)[..., None] * _DIFFERENCE * extent(subject.domain)):
        rise = space.evaluate(values, space.nodes + step) - space.evaluate(values, space.nodes - step)
        _expect_on_average(
            f"the derivative along {axis}", space.derivative(values, (axis,)), rise[0] / (2 * step.max())
        )


def second_derivative_tables(seconds: list[Array]) -> list[Array]:
    """Tables for `kronecker` whose term j has the matrix `seconds[j]` on axis j, and identities on the rest."""
    return [
        np.array([second if term == axis else np.eye(len(second)) for term in range(len(seconds))])
        for axis, second in enumerate(seconds)
    ]


MIXER = np.array([[1.0, 2], [3, -1]])  # not symmetric, so that a transposed one shows


@laws(lambda subject: subject.space.factors(), examples=1)
def kronecker_follows_its_factors(subject: Subject, draw: Draw) -> None:
    """With each factor's second derivative on its own axis, and identities on the rest, it is the Laplacian."""
    space = subject.space
    values = subject.functions(draw, zero=True)
    seconds = [line.derivative(padded(line, np.eye(line.nodes.shape[1])), (0, 0)) for line in space.factors()]
    operator = space.kronecker(np.array([MIXER] * len(seconds)), second_derivative_tables(seconds))
    result = operator(values[:, : subject.count].copy())
    expect_close("the sum of Kronecker products", result, MIXER @ space.laplacian(values), 1e-8)


@laws(lambda subject: subject.space.cells(), examples=4)
def cells_match_the_laplacian(subject: Subject, draw: Draw) -> None:
    """Under the cells' weights the Laplacian is symmetric and negative, and `stiffness` is its diagonal."""
    space = subject.space
    count = subject.count
    cells = space.cells()
    assert cells is not None
    values = subject.functions(draw, zero=True)
    form = values[:, :count] * cells.area[:count] @ space.laplacian(values).T
    expect_close("(u, Laplacian v), against (v, Laplacian u),", form, form.T, 1e-10)
    expect(np.diag(form).max() < 0, f"(u, Laplacian u) is {np.diag(form).max():.4g}")
    node = draw.inputs["seed"] % count
    diagonal = -space.laplacian(np.eye(1, count + subject.edge, node))[0, node]
    expect_close(f"the stiffness of node {node}", cells.stiffness[node], diagonal, 1e-8)
    expect_close("the sum of the weights", cells.area.sum(), subject.volume, 0.02)
