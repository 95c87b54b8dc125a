"""Deterministic solvers of the same problems, written as a competent user of each tool would.

Each returns a function of points (d, n) and one of the times that it was asked for.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.integrate import odeint, solve_ivp
from scipy.special import eval_jacobi, gammaln, roots_jacobi


def _lsoda(problem, x, matrix, slope, times, tol, route):
    """The method of lines, with an exact Jacobian. solve_ivp is the usual route to LSODA, and odeint the fastest."""

    def rate(t, u):
        return matrix @ u + problem.reaction(u) + problem.source(x, t)

    def jacobian(t, u):
        return matrix + np.diag(slope(u))

    first, options = problem.initial(x), {"rtol": tol, "atol": tol}
    if route == "odeint":
        states = odeint(rate, first, [0, *times], Dfun=jacobian, tfirst=True, mxstep=10**6, **options)[1:]
    else:
        states = solve_ivp(rate, (0, times[-1]), first, "LSODA", times, jac=jacobian, **options).y.T
    return dict(zip(times, states, strict=True))


def chebyshev_lsoda(problem, times, nodes, tol, route):
    """Example 1."""
    s = chebyshev.chebpts2(nodes + 2)
    to_series = np.linalg.inv(chebyshev.chebvander(s, nodes + 1))[:, 1:-1]
    second = 4 * chebyshev.chebvander(s[1:-1], nodes - 1) @ chebyshev.chebder(to_series, 2)
    states = _lsoda(problem, (s[None, 1:-1] + 1) / 2, second, lambda u: np.sin(u) + u * np.cos(u), times, tol, route)
    return lambda x, t: chebyshev.chebval(2 * x[0] - 1, to_series @ states[t])


def jacobi_lsoda(problem, times, nodes, tol, route):
    """Example 2."""
    alpha, k = problem.process.alpha, np.arange(nodes)
    s = roots_jacobi(nodes, alpha / 2, alpha / 2)[0]

    def table(s, weight):
        return eval_jacobi(k, alpha / 2, alpha / 2, s[:, None]) * (1 - s[:, None] ** 2) ** (weight * alpha / 2)

    to_series = np.linalg.inv(table(s, 1))
    matrix = -table(s, 0) * np.exp(gammaln(k + alpha + 1) - gammaln(k + 1)) @ to_series
    states = _lsoda(problem, s[None], matrix, lambda u: 1 - 3 * u * u, times, tol, route)
    return lambda x, t: table(x[0], 1) @ (to_series @ states[t])


def finite_differences(problem, times, cells, tol):
    """Example 1 with py-pde: its compiled Laplacian, under LSODA with a banded Jacobian."""
    import pde

    grid = pde.CartesianGrid([[0, 1]], cells)
    x, laplace = grid.cell_coords.T, grid.make_operator("laplace", {"value": 0}, backend="numba")

    class Equation(pde.PDEBase):
        def evolution_rate(self, state, t=0):
            u = state.data
            return pde.ScalarField(grid, laplace(u) + problem.reaction(u) + problem.source(x, t))

    state, states, options = pde.ScalarField(grid, problem.initial(x)), {}, {"rtol": tol, "atol": tol}
    for start, end in zip([0, *times], times, strict=False):
        state = states[end] = Equation().solve(
            state,
            (start, end),
            tracker=None,
            solver="scipy",
            backend="numpy",
            method="LSODA",
            lband=1,
            uband=1,
            **options,
        )
    return lambda y, t: np.interp(y[0], np.r_[0, x[0], 1], np.r_[0, states[t].data, 0])


def fast_diagonalisation(problem, times, nodes, stages, tol):
    """Example 4: one Radau IIA step, with Picard iteration and the Laplacian diagonalised axis by axis."""
    dim, end = problem.domain.dim, times[-1]
    s = np.r_[-1, roots_jacobi(nodes, 1, 1)[0], 1]
    to_series = np.linalg.inv(legendre.legvander(s, nodes + 1))[:, 1:-1]
    rates, vectors = np.linalg.eig(legendre.legvander(s[1:-1], nodes - 1) @ legendre.legder(to_series, 2))
    c = np.r_[-1, roots_jacobi(stages - 1, 1, 0)[0], 1]
    in_time = np.linalg.inv(legendre.legvander(c, stages))
    derivative = 2 / end * legendre.legvander(c[1:], stages - 1) @ legendre.legder(in_time)
    shifts, mixers = np.linalg.eig(derivative[:, 1:])

    def along_axes(matrix, values):
        block = values
        for _ in range(dim):
            block = matrix @ block.reshape(-1, nodes).T
        return block.reshape(-1, len(values)).T

    x = np.reshape(np.meshgrid(*[s[1:-1]] * dim, indexing="ij"), (dim, -1))
    denominators = shifts[:, None] - sum(np.meshgrid(*[rates] * dim, indexing="ij")).ravel()
    first, inverse, unmix = problem.initial(x), np.linalg.inv(vectors), np.linalg.inv(mixers)
    known = problem.source(np.tile(x, stages), (end * (c[1:] + 1) / 2).repeat(x.shape[1])).reshape(stages, -1)
    known -= derivative[:, :1] * first
    u, change = np.tile(first, (stages, 1)), np.inf
    while change > tol:
        modal = unmix @ along_axes(inverse, known + problem.reaction(u)) / denominators
        u, before = along_axes(vectors, (mixers @ modal).real), u
        change = abs(u - before).max()

    def evaluate(y, t):
        block = legendre.legval(2 * t / end - 1, in_time @ np.vstack([first, u]))[:, None]
        for row in y:
            block = (block.reshape(nodes, -1, block.shape[-1]) * legendre.legval(row, to_series)[:, None]).sum(axis=0)
        return block[0]

    return evaluate


def ngsolve_star(problem, times, size, order, step, stretch):
    """Example 5 (I): curved elements, and fourth-order semi-implicit BDF with sparse Cholesky factors.

    After t = 0.2, when the bumps have spread, the step is `stretch` times as long.
    """
    import ngsolve as ng
    from netgen import occ

    ng.SetNumThreads(1)
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    rim = (7 + 2 * np.sin(3 * angles)) * np.exp(1j * angles)
    outline = occ.SplineInterpolation([occ.Pnt(z.real, z.imag, 0) for z in rim], periodic=True)
    mesh = ng.Mesh(occ.OCCGeometry(occ.Face(occ.Wire([outline])), dim=2).GenerateMesh(maxh=size, curvaturesafety=1))
    mesh.Curve(order)
    space = ng.H1(mesh, order=order, dirichlet=".*")
    u, v = space.TnT()
    mass = ng.BilinearForm(u * v * ng.dx, symmetric=True).Assemble().mat
    stiffness = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble().mat
    reaction = ng.BilinearForm((u - u * u * u) * v * ng.dx, nonassemble=True).mat

    def solver(weight):
        matrix = mass.CreateMatrix()
        matrix.AsVector().data = mass.AsVector() + weight * step * stiffness.AsVector()
        inverse = matrix.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        return lambda values: apply(inverse, values)

    given, taken = mass.CreateColVector(), mass.CreateColVector()

    def apply(operator, values):
        given.FV().NumPy()[:] = values
        taken.data = operator * given
        return taken.FV().NumPy().copy()

    field, bumps = ng.GridFunction(space), [(1, 3.5, 2), (1, -3.5, 2), (2, 0, -3)]
    field.Set(sum(height * ng.exp(-((ng.x - a) ** 2) - (ng.y - b) ** 2) for height, a, b in bumps), bonus_intorder=4)
    states = [field.vec.FV().NumPy() * np.array(space.FreeDofs())]
    forces = [apply(reaction, states[0])]

    # The first three steps are by the third-order scheme of Ascher, Ruuth and Spiteri, in halves.
    explicit = [[1 / 2], [11 / 18, 1 / 18], [5 / 6, -5 / 6, 1 / 2], [1 / 4, 7 / 4, 3 / 4, -7 / 4]]
    implicit = [[], [1 / 6], [-1 / 2, 1 / 2], [3 / 2, -3 / 2, 1 / 2]]
    start, state, force = solver(1 / 4), states[0], forces[0]
    for half in range(6):
        held, pushes, pulls = apply(mass, state), [force], []
        for a, b in zip(explicit, implicit, strict=True):
            state = start(held + step / 2 * (np.dot(a, pushes) - np.dot(b, pulls)))
            pushes.append(force := apply(reaction, state))
            pulls.append(apply(stiffness, state))
        if half % 2:
            states.append(state)
            forces.append(force)
    found, now = {}, 3 * step
    for end, length in ((0.2, step), (times[-1], stretch * step)):
        advance = solver(12 / 25 * length / step)
        for _ in range(round((end - now) / length)):
            held = apply(mass, np.dot([-3, 16, -36, 48], states[-4:]))
            states.append(advance((held + length * np.dot([-12, 48, -72, 48], forces[-4:])) / 25))
            forces.append(apply(reaction, states[-1]))
        found[end], now = states[-1], end
        states, forces = states[::-stretch][::-1], forces[::-stretch][::-1]

    def evaluate(x, t):
        field.vec.FV().NumPy()[:] = found[t]
        return field(mesh(*x.astype(float))).ravel()

    return evaluate
