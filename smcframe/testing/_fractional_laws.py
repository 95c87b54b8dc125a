"""The laws of a Space's fractional Laplacian."""

import math

import numpy as np

from .._interfaces.domain import extent
from .._interfaces.space import Space
from ..toolkit import Array
from ._built import Subject
from ._law import Draw, LawBroken, Laws, expect_close

laws = Laws()
_DIRECTIONS = {1: 1, 2: 48}  # by dimension, in the quadrature of the singular integral
_MOST_DIRECTIONS = 300
_CELLS = {1: 2048, 2: 256}  # by dimension, along each axis of the grid whose transform gives the energy
_PADDING = 3  # the transform's period over the domain's extent: periodic images then add under 1%


@laws(lambda subject: subject.needs.order < 2 and not subject.domain.periodic_axes, examples=3)
def fractional_laplacian_is_its_integral(subject: Subject, draw: Draw) -> None:
    """`fractional_laplacian` matches a quadrature of the singular integral that defines it, to 2%.

    A space that projects may give a projection of that integral instead. Its energies are then right to 5%.
    """
    space = subject.space
    alpha = subject.needs.order
    values = subject.functions(draw, zero=True)
    x = draw.point("x", subject.points)
    typical = abs(space.fractional_laplacian(values, alpha, subject.points)).mean()
    due = _singular_integral(subject, values, x)
    try:
        expect_close("it", space.fractional_laplacian(values, alpha, x)[:, 0], due, 0.02, typical)
    except LawBroken:
        if type(space).project is Space.project or subject.domain.dim not in _CELLS:
            raise
        u = values[:1]
        energy = space.integrate(lambda y: (space.evaluate(u, y) * space.fractional_laplacian(u, alpha, y))[0])
        expect_close("the integral of u times it", energy, _fourier_energy(subject, u), 0.05)
    at_nodes = space.fractional_laplacian(values, alpha, space.nodes)
    expect_close("its value at a node", space.fractional_laplacian(values, alpha), at_nodes, 1e-8)


def _singular_integral(subject: Subject, values: Array, x: Array) -> Array:
    """The fractional Laplacian at one point, by the trapezoidal rule in the logarithm of the radius."""
    alpha = subject.needs.order
    dim = subject.domain.dim
    radii = extent(subject.domain) * np.geomspace(1e-4, 2, 4000 if dim == 1 else 300)
    y = (x[..., None] + _half_sphere(dim)[..., None] * np.append(radii, -radii)).reshape(dim, -1)
    within = subject.domain.distance(y) > 0
    far = np.zeros((len(values), y.shape[1]))
    far[:, within] = subject.space.evaluate(values, y[:, within])
    drop = subject.space.evaluate(values, x) - far.reshape(len(values), -1, len(radii)).mean(axis=1)
    weighted = drop * radii**-alpha
    # Below the first radius the drop grows as its square, and beyond the last it is constant.
    integral = np.trapezoid(weighted, np.log(radii)) + weighted[:, 0] / (2 - alpha) + weighted[:, -1] / alpha
    constant = alpha * 2**alpha * math.gamma((dim + alpha) / 2) / (math.gamma(dim / 2) * math.gamma(1 - alpha / 2))
    return np.asarray(constant * integral)


def _fourier_energy(subject: Subject, u: Array) -> float:
    """The integral of |k|^alpha times the squared transform of one function, which is zero outside the domain."""
    domain = subject.domain
    cells = _CELLS[domain.dim]
    gap = extent(domain) / cells
    x = domain.bounds()[0][:, None] + gap * (0.5 + np.indices((cells,) * domain.dim).reshape(domain.dim, -1))
    within = domain.distance(x) > 0
    samples = np.zeros(x.shape[1])
    samples[within] = subject.space.evaluate(u, x[:, within])[0]
    shape = (_PADDING * cells,) * domain.dim
    power = abs(np.fft.fftn(samples.reshape((cells,) * domain.dim), shape, range(domain.dim))) ** 2
    k = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(count, gap) for count in shape])
    return float((np.linalg.norm(k, axis=0) ** subject.needs.order * power).mean() * gap**domain.dim)


def _half_sphere(dim: int) -> Array:
    """Evenly spread directions, (d, count), no two of them opposite."""
    count = _DIRECTIONS.get(dim, _MOST_DIRECTIONS)
    shares = (np.arange(count) + 0.5) / count
    if dim == 1:
        return np.ones((1, 1))
    if dim == 2:
        return np.array([np.cos(np.pi * shares), np.sin(np.pi * shares)])
    angles = np.pi * (1 + 5**0.5) * np.arange(count)  # a Fibonacci spiral
    widths = np.sqrt(1 - shares**2)
    return np.array([widths * np.cos(angles), widths * np.sin(angles), shares])


@laws(lambda subject: subject.needs.order < 2 and not subject.bounded.any(), examples=1)
def fractional_laplacian_damps_waves(subject: Subject, draw: Draw) -> None:
    """On a box that is periodic on every axis, `fractional_laplacian` multiplies a wave by |k|^alpha."""
    lower, upper = subject.domain.bounds()
    alpha = subject.needs.order
    k = 2 * np.pi / (upper - lower)
    values = np.cos(k @ subject.nodes + 1)[None]
    for x, given in ((subject.space.nodes, None), (subject.points, subject.points)):
        due = np.linalg.norm(k) ** alpha * np.cos(k @ x + 1)[None]
        expect_close("it", subject.space.fractional_laplacian(values, alpha, given), due, 0.02)
