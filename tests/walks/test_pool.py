"""The same bits on threads, on processes and on a Dask cluster."""

import multiprocessing
import os
import threading
import time
import uuid
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
from dask.sizeof import sizeof
from distributed import Client, LocalCluster, get_worker
from scipy.special import j0, jn_zeros

import cases
import smcframe as smc
from smcframe._parallel.pool import Pool
from smcframe.meshes import Uniform

FIRST_ZERO = jn_zeros(0, 1)[0]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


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
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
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
            {"executor": processes},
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


def test_every_worker_of_an_executor_is_used_however_few_the_cores(tmp_path, monkeypatch):
    def meet(folder, task):
        """Note this worker, and linger until all have come."""
        (folder / str(os.getpid())).touch()
        while len(os.listdir(folder)) < 4 and time.time() < deadline:
            time.sleep(0.02)
        return task

    deadline = time.time() + 60
    monkeypatch.setattr("smcframe._parallel.pool.cores", lambda: 1)
    with ProcessPoolExecutor(4, multiprocessing.get_context("spawn")) as executor, Pool(executor=executor) as pool:
        assert list(pool.sample(meet, tmp_path, range(200))) == list(range(200))
    assert len(os.listdir(tmp_path)) == 4


def test_dask_knows_the_size_of_an_input_and_of_a_solution(client):
    with Pool(executor=client) as pool:
        assert list(pool.sample(lambda ones, k: ones[k], np.ones(10**6), [0])) == [1]
        sizes = client.nbytes(summary=False)
        assert max(size for key, size in sizes.items() if "Parcel" in key) > 8e6
    solution = smc.solve(cases.heat().problem, smc.bases.Legendre(40), Uniform(0.1, 10, 8))
    assert sizeof(solution) == pytest.approx(8 * 41 * 10 * 9, rel=0.1)
    assert sizeof(smc.Gridded(np.ones(1000), np.arange(1000))) > 8000


def test_what_cannot_be_pickled_is_explained(processes):
    lock = threading.Lock()
    problem = smc.Problem(smc.domains.Box(0, 1), lambda x: x[0] * lock.locked())
    with pytest.raises(TypeError, match=r"executor needs .* pickled"):
        estimating(problem)(executor=processes)


@pytest.fixture
def cluster():
    """An empty cluster whose workers are threads of this process, so that a test can see what they hold."""
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK) as cluster:
        yield cluster


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_an_adaptive_cluster_that_starts_empty_grows(cluster, tmp_path):
    def meet(folder, task):
        """Note this worker, and linger until a second one has come."""
        (folder / get_worker().id).touch()
        time.sleep(1.0 if len(list(folder.iterdir())) < 2 else 0)
        return task

    cluster.adapt(minimum=0, maximum=2, interval="50ms", target_duration="100ms")
    with Client(cluster, set_as_default=False) as client, Pool(executor=client) as pool:
        assert list(pool.sample(meet, tmp_path, range(40))) == list(range(40))
    assert len(list(tmp_path.iterdir())) >= 2


def test_a_worker_with_eight_threads_opens_the_input_once_and_does_not_keep_it(cluster, tmp_path, recwarn):
    def arrive(ballast):
        (tmp_path / uuid.uuid4().hex).touch()
        time.sleep(0.1)
        return ballast

    class Input:
        def __reduce__(self):
            return arrive, (np.ones(2 * 10**6),)

    cluster.new_spec["options"]["nthreads"] = 8
    cluster.scale(1)
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(1)
        shared = Input()
        with Pool(executor=client) as pool:
            for _ in range(2):
                assert list(pool.sample(lambda ones, k: k * ones[k], shared, range(50))) == list(range(50))
        assert len(list(tmp_path.iterdir())) == 1
        [worker] = cluster.workers.values()
        assert worker.state.nthreads == 8
        assert eventually(lambda: not worker.data)
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]


def test_every_worker_of_a_cluster_gets_a_share(client):
    with Pool(executor=client) as pool:
        assert len(set(pool.sample(lambda shared, task: os.getpid(), None, range(4)))) == 2


def test_a_process_keeps_only_the_last_input(processes):
    def held(shared, task):
        from smcframe._parallel import remote

        return len(remote._held)

    for shared in "abc":
        with Pool(2, processes) as pool:
            assert set(pool.sample(held, shared, range(4))) == {1}


class ByValue:
    """Pickles as the function that it holds."""

    def __init__(self, function):
        self.function = function

    def __reduce__(self):
        return cloudpickle.loads, (cloudpickle.dumps(self.function),)


def sweep_of_whole_solves():
    """A function of a decay rate that returns solutions. It is made here so that it travels by value."""

    def solve_at(rate):
        disc = smc.domains.Polar(lambda angle: 1 + 0 * angle)
        drum = smc.Problem(disc, lambda x: j0(FIRST_ZERO * np.hypot(*x)), reaction=lambda u: -rate * u)
        chain = smc.System(
            smc.domains.Box(0, 1),
            parent=smc.Species(lambda x: np.sin(np.pi * x[0]), reaction=lambda parent: -rate * parent),
            daughter=smc.Species(0, reaction=lambda parent: rate * parent),
        )
        return [smc.solve(problem, times=[0.1], accuracy=1e-5, workers=1) for problem in (drum, chain)]

    return solve_at


@pytest.mark.parametrize("where", ["processes", "client"])
def test_a_sweep_of_whole_solves_returns_solutions(where, request):
    executor, rates, solve_at = request.getfixturevalue(where), [1, 9], sweep_of_whole_solves()
    if where == "client":
        futures = executor.map(solve_at, rates)
    else:  # plain pickle cannot send a test's function, though it must carry the solutions back
        futures = [executor.submit(ByValue(solve_at), rate) for rate in rates]
    for rate, future in zip(rates, futures, strict=True):
        drum, chain = future.result()
        surviving = np.exp(-0.1 * rate)
        diffused = np.sin(0.3 * np.pi) * np.exp(-0.1 * np.pi**2)
        drumhead = j0(FIRST_ZERO / 2) * np.exp(-0.1 * FIRST_ZERO**2)
        assert drum([[0.3], [0.4]], 0.1) == pytest.approx(surviving * drumhead, abs=1e-5)
        assert np.isnan(drum([[0.8], [0.7]], 0.1))
        assert chain["parent"](0.3, 0.1) == pytest.approx(surviving * diffused, abs=1e-5)
        assert chain["daughter"](0.3, 0.1) == pytest.approx((1 - surviving) * diffused, abs=1e-5)
        assert 0 < drum.error_at(0.1) < 1e-5
        assert 0 < chain.error_at(0.1) < 1e-5
