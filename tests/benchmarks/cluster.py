"""Splits runs into what an executor can share and what it cannot, and predicts their time on a hundred workers."""

import pickle
import warnings
from unittest import mock

import budgets
from distributed import Client, LocalCluster
from scaling import estimate
from timing import best_time, clock

import cases
import smcframe as smc
from smcframe._parallel.pool import Pool
from smcframe.bases import Jacobi
from smcframe.meshes import Uniform

WORKERS, BYTES_A_SECOND = 100, 1e9


def solving(problem, basis, mesh, **settings):
    return lambda: smc.solve(problem, basis, mesh, workers=1, progress=False, **settings)


RUNS = {
    "`estimate`, d = 10, 2.6 million paths": lambda: estimate(50),
    "Example 1, fresh, 20000 paths": solving(
        cases.example_1().problem, Jacobi(10), Uniform(0.5, 1, 6), sampling="fresh", paths=20_000, tol=1e-6
    ),
    "Example 5 (I), frozen": lambda: budgets.star().solve(workers=1, sampling="frozen"),
}


def split(run):
    """The serial seconds of a run, and the seconds, tasks and bytes of each of its trips."""
    trips, sample, overhead = [], Pool.sample, []

    def timed(pool, function, shared, tasks, **options):
        walking, results = clock(lambda: list(sample(pool, function, shared, tasks, **options)))
        pickling, size = clock(lambda: sum(len(pickle.dumps(result)) for result in results))
        trips.append((walking, len(tasks), size))
        overhead.append(walking + pickling)
        return results

    with mock.patch.object(Pool, "sample", timed):
        total = clock(run)[0]
    return total - sum(overhead), trips


def latency():
    """What a trip to a Dask cluster on this machine adds to a tiny estimate."""

    def tiny(executor):
        return best_time(lambda: smc.estimate(cases.heat().problem, [0.5], 1e-4, paths=2, executor=executor))

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        return tiny(client) - tiny(None)


def main(only=None):
    warnings.simplefilter("ignore", smc.ResolutionWarning)
    trip = latency()
    print(f"latency: {1e3 * trip:.0f} ms\n")
    print("| run | serial | walking | trips | tasks a trip | MB returned | predicted gain |\n" + "|---" * 7 + "|")
    for name, run in RUNS.items():
        if only and only not in name:
            continue
        serial, trips = min(split(run) for _ in range(2))  # the first may have to compile
        walking, tasks, size = map(sum, zip(*trips, strict=True))
        shared = sum(seconds / min(WORKERS, count) + trip for seconds, count, _ in trips)
        print(
            f"| {name} | {serial:.2g} s | {walking:.2g} s | {len(trips)} | {tasks / len(trips):.0f} "
            f"| {size / 1e6:.0f} | x {(serial + walking) / (serial + shared + size / BYTES_A_SECOND):.1f} |",
            flush=True,
        )
