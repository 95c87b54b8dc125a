"""The same bits on threads, on processes and on a Dask cluster."""

import multiprocessing
import os
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import cases
import smcframe as smc
from smcframe.meshes import Uniform


def third_party():
    class Drifting(smc.Process):
        def generator(self, u):
            return u.laplacian() + u.derivative(0)

        def step(self, x, reach, limit, rng):
            duration = np.minimum(limit, reach**2 / 10)
            return smc.Step(x + duration + np.sqrt(2 * duration) * rng.normal(1), duration)

    return cases.unforced(cases.cube(1), lambda x, t: np.exp(-t) * np.sin(x[0] + t), process=Drifting()).problem


def solving(problem, basis, **settings):
    def run(**options):
        solution = smc.solve(problem, basis, Uniform(0.05, 1, 3), **settings, **options)
        return np.append(solution.slabs[0].corrections, solution(cases.inside(problem.domain, 9), 0.03))

    return run


def estimating(problem):
    return lambda **options: np.array(smc.estimate(problem, [0.3, 0.5, 0.7], 0.01, paths=40_000, **options))


JOBS = {
    "product": solving(cases.wave(cases.cube(2)).problem, smc.bases.Jacobi(8)),
    "general": solving(cases.fractional_ball(2, 1.2).problem, smc.bases.Zernike(12)),
    "local": solving(cases.fisher(smc.domains.Star()).problem, smc.bases.SpectralElement(6, 5), tol=1e-8),
    "third party": solving(third_party(), smc.bases.Jacobi(40)),
    "fresh": solving(cases.example_1().problem, smc.bases.Jacobi(8), sampling="fresh", paths=1500, tol=1e-5),
    "estimate": estimating(cases.damped_wave().problem),
}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        yield client


pytestmark = pytest.mark.xdist_group("cluster")


@pytest.mark.parametrize("name", JOBS)
def test_the_same_bits_everywhere(name, processes, client):
    serial = JOBS[name](workers=1)
    with ThreadPoolExecutor(3) as threads:
        for options in (
            {"workers": 5},
            {"executor": threads},
            {"executor": processes, "workers": 3},
            {"executor": client},
        ):
            assert (JOBS[name](**options) == serial).all()


def test_a_worker_that_dies_in_mid_run(client, tmp_path):
    home, flag = os.getpid(), tmp_path / "killed"

    def initial(x):
        if os.getpid() != home and not flag.exists():
            flag.touch()
            os._exit(1)
        return np.sin(np.pi * x[0])

    job = estimating(smc.Problem(smc.domains.Box(0, 1), initial))
    assert (job(executor=client) == job(workers=1)).all()
    assert flag.exists()


def test_large_inputs_go_to_each_worker_once(processes):
    class Counting(Executor):
        def submit(self, function, *arguments):
            sizes.append(sum(len(argument) for argument in arguments if argument))
            return processes.submit(function, *arguments)

    sizes, ballast, case = [], np.zeros(10**6), cases.example_1()
    case.problem.reaction = lambda u: u * np.sin(u) + ballast[0]
    solving(case.problem, smc.bases.Jacobi(8), sampling="fresh", paths=1500, tol=1e-9)(executor=Counting(), workers=2)
    assert len(sizes) >= 6
    assert 1 <= sum(size > ballast.nbytes for size in sizes) <= 3  # one worker can take both first bundles


def test_what_cannot_be_pickled_is_explained(processes):
    lock = threading.Lock()
    problem = smc.Problem(smc.domains.Box(0, 1), lambda x: x[0] * lock.locked())
    with pytest.raises(TypeError, match=r"executor needs .* pickled"):
        estimating(problem)(executor=processes)
