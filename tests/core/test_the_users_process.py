"""The library leaves the user's process as it found it, and does not depend on the state of numba's cache."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from smcframe.toolkit import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))
"""
# A limit on the size of files stands in for a full disk: it binds root too.
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); "


def python(script, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not done.stderr
    return done.stdout.split()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no rlimits")
def test_a_full_or_torn_cache_costs_only_time(tmp_path):
    def run(preamble=""):
        script = "from kernels import *; print(quadruple(3), quadruple(0.5), len(quadruple.stats.cache_hits))"
        *values, hits = python(preamble + script, tmp_path)
        assert values == ["12", "2.0"]
        return int(hits)

    def tear(pattern):
        paths = list(tmp_path.rglob(pattern))
        assert paths
        for path in paths:
            path.write_bytes(path.read_bytes()[:40])

    (tmp_path / "kernels.py").write_text(KERNELS)
    assert run(FULL) == 0
    assert run() == 0
    tear("*.double*.nbi")
    tear("*.quadruple*.nbc")
    assert run(FULL) == 0
    assert run() == 0
    assert run() == 2  # the damage was mended


def test_sparse_grids_in_threads_leave_warnings_logging_and_numpy_alone(tmp_path):
    script = """
import logging, warnings, numpy as np, scipy.sparse, smcframe as smc
from concurrent.futures import ThreadPoolExecutor

def state():
    return warnings.filters[:], warnings.showwarning, logging.root.handlers[:], logging.root.level, np.geterr()

box = smc.domains.Box([0, 0], [1, 1])
warnings.simplefilter("error", RuntimeWarning)
before = state()
with ThreadPoolExecutor(6) as threads:
    list(threads.map(lambda level: smc.bases.SparseGrid(level).build(box, smc.Needs()), range(1, 7)))
assert state() == before, state()
"""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONWARNINGS"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_arrays_that_the_user_frees_go_back_to_the_system(tmp_path):
    script = """
import numpy as np, smcframe as smc
smc.estimate

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * 4096

before = resident()
arrays = [np.ones(10**6) for _ in range(13)]
del arrays[:-1]
print(resident() - before)
"""
    [kept] = python(script, tmp_path)
    assert int(kept) < 20e6  # one array of 8 MB is alive


def test_a_progress_bar_leaves_the_start_method_open_and_no_thread_behind():
    script = """
import multiprocessing, threading, smcframe as smc
problem = smc.Problem(smc.domains.Box(0, 1), 2, boundary=2)
smc.solve(problem, smc.bases.Legendre(4), smc.meshes.Uniform(1, 2, 2), progress=True)
multiprocessing.set_start_method("spawn")
assert threading.active_count() == 1
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "100%" in done.stderr
