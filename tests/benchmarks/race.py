"""smcframe against its peers, on one thread, at equal error off the nodes.

Each side runs every one of its candidate settings, and is timed on the fastest that meets the error.
Times include set-up and sampling. The first call of all, which compiles or loads kernels, is shown apart.
"""

import functools
import itertools
import time

import numpy as np
import peers

import cases
import smcframe as smc
from smcframe._record.time_rule import time_rule
from smcframe.bases import Jacobi, SpectralElement
from smcframe.meshes import Adaptive, Explicit, Uniform
from smcframe_plugins.bases._polynomials import gauss


def clock(run):
    for table in (time_rule, gauss):  # smcframe remembers these between solves, and the peers do not
        table.cache_clear()
    began = time.perf_counter()
    result = run()
    return time.perf_counter() - began, result


def best_times(runs, seconds):
    """The least of at least three times for each. They take turns, so that a slow spell of the machine falls on all."""
    times = []
    while len(times) < 3 or np.sum(times) < seconds:
        times.append([clock(run)[0] for run in runs])
    return np.min(times, axis=0)


def best_time(run):
    return best_times([run], 1.5)[0]


def fastest(candidates, error, target):
    """The first call's time, and the best candidate with its error and its setting."""
    first = clock(candidates[0])[0]
    errors = {run: error(run()) for run in candidates}
    passed = [run for run in candidates if errors[run] <= max(target, min(errors.values()))]
    run = passed[np.argmin(best_times(passed, 3)) if len(passed) > 1 else 0]
    return first, run, errors[run], (*run.args[2 if run.func is not smc.solve else 1 :], *run.keywords.items())


def ours(problem, bases, meshes, tols, paths=(None,)):
    settings = itertools.product(bases, meshes, tols, paths)
    return [
        functools.partial(smc.solve, problem, basis, mesh, tol=tol, paths=n, workers=1)
        for basis, mesh, tol, n in settings
    ]


def theirs(peer, problem, times, *choices):
    return [functools.partial(peer, problem, times, *setting) for setting in itertools.product(*choices)]


def against(case, times):
    x = cases.inside(case.problem.domain)
    return lambda solution: max(abs(solution(x, t) - case.exact(x, t)).max() for t in times)


def star_error(solution):
    return max(abs(solution(cases.STAR_POINTS, t) - values).max() for t, (values, _) in cases.STAR_VALUES.items())


def races():
    case, times = cases.example_1(), [0.19, 0.5]
    ours_1 = ours(case.problem, [Jacobi(10)], [Uniform(0.5, 1, q) for q in (6, 7)], [1e-9, 1e-10], [None, 64])
    for route in ("solve_ivp", "odeint"):
        lsoda = theirs(peers.chebyshev_lsoda, case.problem, times, [11, 13], [1e-9, 1e-10, 3e-11, 1e-11], [route])
        yield "Example 1", f"Chebyshev collocation, LSODA by `{route}`", 1e-10, against(case, times), ours_1, lsoda
    differences = theirs(peers.finite_differences, case.problem, times, [150_000], [1e-11])
    yield "Example 1", "py-pde", 1e-10, against(case, times), ours_1, differences

    case, times = cases.example_2(1), [0.7, 3.1, 12.9, 55.5, 170.3, 333.3, 500.0]
    meshes = [Explicit(np.r_[0, 1, 2, 4:20:2, 20:116:4, 116 : 501 : 384 / n], q) for n in (48, 64) for q in (20, 24)]
    ours_2 = ours(case.problem, [Jacobi(9)], meshes, [1e-8, 3e-9, 1e-9], [1000])
    for route in ("solve_ivp", "odeint"):
        lsoda = theirs(peers.jacobi_lsoda, case.problem, times, [10, 12], [1e-10, 1e-11, 3e-12], [route])
        yield "Example 2", f"Jacobi collocation, LSODA by `{route}`", 1e-10, against(case, times), ours_2, lsoda
    adaptive = ours(case.problem, [Jacobi(9)], [Adaptive(500, a) for a in (1e-9, 3e-10)], [1e-9, 1e-10], [1000])
    yield "Example 2 on `Adaptive`", "the same", 1e-10, against(case, times), adaptive, lsoda

    case, times = cases.example_4(), [0.2]
    yield (
        "Example 4", "fast diagonalisation, Radau IIA", 1e-10, against(case, times),
        ours(case.problem, [Jacobi(4)], [Uniform(0.2, 1, q) for q in (4, 5)], [1e-9, 1e-10], [None, 128]),
        theirs(peers.fast_diagonalisation, case.problem, times, [5], [4, 5], [1e-9, 1e-10]),
    )  # fmt: skip

    meshes = [
        Explicit(np.linspace(0, 2, 11), [6, 4] + [3] * 8),
        Uniform(2, 10, 5),
        Uniform(2, 20, 4),
        Uniform(2, 40, 3),
    ]
    yield (
        "Example 5 (I)", "NGSolve", 1e-5, star_error,
        ours(cases.star(), [SpectralElement(n) for n in (10, 11, 12)], meshes, [1e-5, 1e-6]),
        theirs(peers.ngsolve_star, None, [2], [1.5, 2], [8, 9], [0.2 / 42, 0.2 / 48], [4, 6]),
    )  # fmt: skip


def main(only=None):
    print("| problem, error | peer | smcframe | peer | ratio | errors | first calls |\n|---|---|---|---|---|---|---|")
    settings = []
    for name, peer, target, error, *sides in races():
        if only and only not in name + peer:
            continue
        try:
            us, them = (fastest(candidates, error, target) for candidates in sides)
        except ImportError as missing:
            print(f"| {name} | {peer} | skipped: {missing.name} is in the `bench` extra |")
            continue
        our_time, their_time = best_times([us[1], them[1]], 10)
        print(
            f"| {name}, {target:g} | {peer} | {our_time:.3g} s | {their_time:.3g} s | {our_time / their_time:.2g} "
            f"| {us[2]:.0e}, {them[2]:.0e} | {us[0]:.2g} s, {them[0]:.2g} s |",
            flush=True,
        )
        settings.append(f"{name}: {us[3]} against {peer}: {them[3]}")
    print("", *settings, sep="\n")
