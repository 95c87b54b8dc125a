"""Deterministic solvers of the race's everyday problems, written as a competent user of each tool would.

Like those of `peers`, each returns a function of points (d, n) and a time. Only the final time is kept.
"""

import functools

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft
from scipy.integrate import odeint
from scipy.interpolate import BarycentricInterpolator, RectBivariateSpline, make_interp_spline

CONTOUR = np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)  # half of the circle round which ETDRK4's weights are averaged


def chebyshev_fronts(problem, end, degree, tol):
    """Allen-Cahn on (-1, 1): Chebyshev collocation, and LSODA with an exact Jacobian by its fastest route."""
    s = chebyshev.chebpts2(degree + 1)
    weights = np.r_[0.5, np.ones(degree - 1), 0.5] * (-1.0) ** np.arange(degree + 1)
    first = np.outer(1 / weights, weights) / (s[:, None] - s + np.eye(degree + 1))
    first -= np.diag(first.sum(axis=1))
    second = problem.process.diffusivity * first[1:-1] @ first
    linear = second[:, 1:-1] + np.eye(degree - 1)
    from_ends = second[:, -1] - second[:, 0]

    def rate(u, t):
        return linear @ u + from_ends - u * u * u

    def jacobian(u, t):
        return linear - np.diag(3 * u * u)

    last = odeint(rate, problem.initial(s[None, 1:-1]), [0, end], Dfun=jacobian, rtol=tol, atol=tol, mxstep=10**6)[-1]
    return lambda x, t: BarycentricInterpolator(s, np.r_[-1, last, 1])(x[0])


def etdrk4(rates, nonlinear, modes, end, steps):
    """Fourth-order exponential Runge-Kutta steps for modes' = rates modes + nonlinear(modes)."""
    step = end / steps
    distinct, places = np.unique(step * rates, return_inverse=True)
    z = distinct[:, None] + CONTOUR
    growth, cubes = np.exp(z), z * z * z

    def averaged(values):
        return step * values.real.mean(axis=1)[places].reshape(rates.shape)

    midway = averaged((np.exp(z / 2) - 1) / z)
    first = averaged((growth * (4 - 3 * z + z * z) - 4 - z) / cubes)
    middle = averaged(2 * (growth * (z - 2) + 2 + z) / cubes)
    last = averaged((growth * (4 - z) - 4 - 3 * z - z * z) / cubes)
    half, whole = np.exp(step * rates / 2), np.exp(step * rates)
    for _ in range(steps):
        force = nonlinear(modes)
        decayed = half * modes
        a = decayed + midway * force
        force_a = nonlinear(a)
        force_b = nonlinear(decayed + midway * force_a)
        force_c = nonlinear(half * a + midway * (2 * force_b - force))
        modes = whole * modes + first * force + middle * (force_a + force_b) + last * force_c
    return modes


def sine_phases(problem, end, count, steps, route):
    """Allen-Cahn in the unit square, by ETDRK4. At these sizes the sine transform can be faster as a matrix."""
    k = np.pi * np.arange(1, count + 1)
    s = np.arange(1, count + 1) / (count + 1)
    scale = np.sqrt(2 / (count + 1))
    sines = scale * np.sin(np.outer(k, s))

    def transform(values):
        """It is its own inverse."""
        return sines @ values @ sines if route == "matrix" else fft.dstn(values, 1, norm="ortho")

    def nonlinear(modes):
        u = transform(modes)
        return transform(u - u * u * u)

    rates = -problem.process.diffusivity * np.add.outer(k * k, k * k)
    modes = etdrk4(rates, nonlinear, transform(problem.initial(np.array(np.meshgrid(s, s, indexing="ij")))), end, steps)
    return lambda x, t: scale**2 * (np.sin(np.outer(x[0], k)) @ modes * np.sin(np.outer(x[1], k))).sum(axis=1)


def differenced_shock(problem, end, cells, grids, tol):
    """Burgers on (-1, 1): central differences, banded LSODA, and Richardson's extrapolation over doubled grids."""

    def on_grid(cells):
        s, spacing = np.linspace(-1, 1, cells + 1, retstep=True)
        curvature = problem.process.diffusivity / spacing**2 * np.array([1, -2, 1])
        slope = np.array([1, 0, -1]) / (4 * spacing)

        def rate(u, t):
            return np.convolve(u, curvature, "same") - np.convolve(u * u, slope, "same")

        last = odeint(rate, problem.initial(s[None, 1:-1]), [0, end], ml=1, mu=1, rtol=tol, atol=tol, mxstep=10**6)[-1]
        return make_interp_spline(s, np.r_[0, last, 0], 7)

    splines = [on_grid(cells * 2**level) for level in range(grids)]

    def evaluate(x, t):
        values = np.array([spline(x[0]) for spline in splines])
        for order in range(1, grids):
            values = values[1:] + np.diff(values, axis=0) / (4**order - 1)
        return values[0]

    return evaluate


def fourier_gray_scott(system, end, count, steps):
    """Gray-Scott in a periodic square of side 0.5, by the FFT and ETDRK4. The values are (2, n)."""
    s = np.arange(count) / (2 * count)
    across, along = 4 * np.pi * fft.fftfreq(count, 1 / count), 4 * np.pi * fft.rfftfreq(count, 1 / count)
    squares = np.add.outer(across**2, along**2)

    def nonlinear(modes):
        u, v = fft.irfft2(modes, (count, count))
        meetings = fft.rfft2(u * v * v)
        force = np.array([-meetings, meetings])
        force[0, 0, 0] += 0.04 * count**2
        return force

    x = np.array(np.meshgrid(s, s, indexing="ij"))
    first = fft.rfft2([species.initial(x) for species in system.species.values()])
    modes = etdrk4(np.array([-2e-4 * squares - 0.04, -1e-4 * squares - 0.1]), nonlinear, first, end, steps)

    def evaluate(x, t):
        whole = fft.fft2(fft.irfft2(modes, (count, count)), norm="forward")
        return (np.exp(1j * np.outer(x[0], across)) @ whole * np.exp(1j * np.outer(x[1], across))).real.sum(axis=-1)

    return evaluate


@functools.cache
def _compiled_gray_scott(cells, step):
    """py-pde compiles for many seconds on each new grid. That is done once, and is not held against it."""
    import pde

    grid = pde.CartesianGrid([[0, 0.5]] * 2, cells, periodic=True)
    equation = pde.PDE(
        {"u": "2e-4 * laplace(u) - u * v**2 + 0.04 * (1 - u)", "v": "1e-4 * laplace(v) + u * v**2 - 0.1 * v"}
    )
    state = pde.FieldCollection([pde.ScalarField(grid, label=name) for name in "uv"])
    return state, pde.EulerSolver(equation, backend="numba").make_stepper(state, step)


def py_pde_gray_scott(system, end, cells, steps):
    """The same with py-pde: its compiled differences and Euler steps, read through a spline."""
    state, advance = _compiled_gray_scott(cells, end / steps)
    x = np.moveaxis(state.grid.cell_coords, -1, 0)
    state.data[:] = [species.initial(x) for species in system.species.values()]
    advance(state, 0, end)
    s = (np.arange(-3, cells + 3) + 0.5) / (2 * cells)
    last = [np.pad(values, 3, "wrap") for values in state.data]
    return lambda x, t: np.array([RectBivariateSpline(s, s, values).ev(*x) for values in last])
