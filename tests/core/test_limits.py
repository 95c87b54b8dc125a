"""Requests beyond reason are refused with the limit, and the limits of the process are heeded."""

import os
import subprocess
import sys

import numpy as np
import pytest

import smcframe as smc
from smcframe import _limits
from smcframe.meshes import Explicit, Geometric, Uniform


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Uniform(1, 1, 10**5), "degree must be at most 500"),
        (lambda: Uniform(1, 10**18, 2), "steps must be at most 10,000,000"),
        (lambda: Uniform(1e12 + 1, 10**6, 2, start=1e12), "vanish in rounding"),
        (lambda: Uniform(1e308, 2, 2, start=-1e308), "overflows"),
        (lambda: Geometric(1, 10**400), "steps must be at most 10,000,000"),
        (lambda: Geometric(1, 5, slope=1e308), "at most 500"),
        (lambda: Geometric(1, 10**5, ratio=0.9999), "at most 500"),
        (lambda: Explicit([0, 1, 2], [3, 10**5]), "degrees must be at most 500"),
        (lambda: Explicit(range(10**12), 3), "at most 10,000,000 slabs"),
        (lambda: Explicit(np.array(1.0), 3), "two or more"),
    ],
)
def test_a_mesh_beyond_reason_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_the_limits_themselves_are_allowed():
    assert Uniform(1, 10**7, 500).next_slab(None).end == 1e-7
    assert Geometric(1, 1, slope=500).next_slab(None).degree == 500


CGROUPS = {  # what the process is told, what is mounted, and the files below the mount point
    "version 2, limited above": (
        "0::/jobs/one",
        "/ {} rw - cgroup2 cgroup2 rw",
        {
            "jobs/memory.max": "50000000",
            "jobs/cpu.max": "250000 100000",
            "jobs/one/memory.max": "max",
            "jobs/one/cpu.max": "max 100000",
            "jobs/other/memory.max": "1",
        },
    ),
    "version 1, nested": (
        "4:cpu,cpuacct,memory:/slurm/job\n0::/",
        "/ {} rw shared:9 - cgroup cgroup rw,cpu,cpuacct,memory",
        {
            "memory.limit_in_bytes": "9223372036854771712",
            "cpu.cfs_quota_us": "-1",
            "cpu.cfs_period_us": "100000",
            "slurm/job/memory.limit_in_bytes": "50000000",
            "slurm/job/cpu.cfs_quota_us": "150000",
            "slurm/job/cpu.cfs_period_us": "50000",
        },
    ),
    "version 1, in a container": (
        "4:cpu,memory:/docker/abc",
        "/docker/abc {} ro - cgroup cgroup rw,cpu,memory",
        {"memory.limit_in_bytes": "50000000", "cpu.cfs_quota_us": "300000", "cpu.cfs_period_us": "100000"},
    ),
}


@pytest.fixture
def proc(tmp_path, monkeypatch):
    """An empty stand-in for /proc/self, on a machine with 64 cores."""
    monkeypatch.setattr(_limits, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    return tmp_path


@pytest.mark.parametrize("name", CGROUPS)
def test_cgroups_are_heeded(name, proc):
    groups, mount, files = CGROUPS[name]
    (proc / "cgroup").write_text(groups)
    (proc / "mountinfo").write_text("1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:9 " + mount.format(proc / "sys"))
    (proc / "status").write_text("Name:\tpython\nVmRSS:\t    1000 kB\n")
    for path, text in files.items():
        (proc / "sys" / path).parent.mkdir(parents=True, exist_ok=True)
        (proc / "sys" / path).write_text(text + "\n")
    assert _limits.memory() == 50_000_000 - 1_024_000
    assert _limits.cores() == 3


def test_a_system_with_no_cgroups(proc):
    assert _limits.memory() > 1e8
    assert _limits.cores() == 64


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not say what is mapped")
def test_what_is_left_under_an_rlimit_can_be_had_and_no_more():
    script = (
        "import resource, numpy as np\n"
        "from smcframe._limits import memory\n"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
        "left = memory()\n"
        "np.empty(int(0.98 * left), np.uint8)\n"
        "print('had')\n"
        "np.empty(int(1.02 * left), np.uint8)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "had\n"
    assert "MemoryError" in done.stderr


def test_a_sparse_grid_beyond_reason_is_refused():
    with pytest.raises(ValueError, match="level must be at most 8"):
        smc.bases.SparseGrid(10000)


@pytest.mark.parametrize(("level", "dim"), [(0, 3), (1, 1), (3, 2), (2, 5)])
@pytest.mark.parametrize("lift", ["boundary", "formula"])
@pytest.mark.parametrize("homogeneous", [False, True])
def test_the_size_of_a_sparse_grid_is_its_number_of_nodes(level, dim, lift, homogeneous):
    basis = smc.bases.SparseGrid(level, lift)
    setting = smc.domains.Box([0] * dim, [1] * dim), smc.Needs(homogeneous=homogeneous)
    space = basis.build(*setting)
    assert basis.size(*setting) == space.nodes.shape[1] + space.boundary_nodes.shape[1]


def test_a_sparse_grid_refuses_periodic_axes():
    box = smc.domains.Box([0] * 4, [1] * 4, periodic=[False, True, False, False])
    assert smc.bases.SparseGrid.suggest(box, smc.Needs()) is None
    with pytest.raises(smc.IncompatibleError, match="periodic"):
        smc.bases.SparseGrid(2).build(box, smc.Needs())
