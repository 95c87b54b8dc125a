"""What this process may use, and the largest requests that are taken seriously."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

MOST_DEGREE = 500  # in time: rounding is reached by 30, and a slab's matrices grow as the square
MOST_SLABS = 10**7  # hours of work at a millisecond a slab
MOST_PATHS = 10**7  # for `solve`, whose walks only correct: a few hundred are enough

_PROC = Path("/proc/self")
_ASSUMED_MEMORY = 32e9  # where the system does not say


def memory() -> float:
    """The bytes that this process may still use, under the machine's memory, its rlimits and its cgroups."""
    held = _held()
    ceilings = [_physical_memory()]
    for folder in _cgroups("memory"):
        ceilings += _numbers(folder / "memory.max")  # version 2
        ceilings += _numbers(folder / "memory.limit_in_bytes")  # version 1
    room = [min(ceilings) - held.get("VmRSS", 0)]
    if sys.platform != "win32":
        import resource

        for limit, counted in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            soft, _ = resource.getrlimit(limit)
            if soft != resource.RLIM_INFINITY:
                room.append(soft - held.get(counted, 0))
    return float(max(0, min(room)))


def cores() -> int:
    """How many cores this process can keep busy, under its affinity and the quotas of its cgroups."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroups("cpu"):
        version_2 = _numbers(folder / "cpu.max")
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        if len(allowance := version_2 or version_1) == 2:
            quota, period = allowance
            counts.append(math.ceil(quota / period))
    return min(counts)


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY


def _held() -> dict[str, int]:
    """The bytes of each kind that the process holds, under Linux's names for them."""
    rows = (line.split() for line in _read(_PROC / "status").splitlines() if line.startswith("Vm"))
    return {row[0].rstrip(":"): 1024 * int(row[1]) for row in rows}


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, since a limit on any of them binds."""
    groups = {}  # by controller; version 2 has one group for all, under ""
    for line in _read(_PROC / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        groups.update(dict.fromkeys(controllers.split(","), PurePosixPath(path)))
    for line in _read(_PROC / "mountinfo").splitlines():
        mount, _, filesystem = line.partition(" - ")
        if filesystem.startswith("cgroup2 "):
            group = groups.get("")
        elif filesystem.startswith("cgroup ") and controller in filesystem.split()[-1].split(","):
            group = groups.get(controller)
        else:
            continue
        root, mount_point = mount.split()[3:5]
        # A container may see only its own group, mounted as if it were the top.
        below = group.relative_to(root) if group and group.is_relative_to(root) else PurePosixPath()
        for folder in (below, *below.parents):
            yield Path(mount_point, folder)


def _numbers(path: Path) -> list[int]:
    """The positive whole numbers in a file. "max" and -1, which mean no limit, are left out."""
    return [int(word) for word in _read(path).split() if word.isdigit() and int(word)]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
