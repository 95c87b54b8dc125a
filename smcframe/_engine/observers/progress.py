"""Progress bars."""

import functools
import importlib.util
import sys
import time
from typing import Any

from ..._interfaces.mesh import TimeMesh
from ..march.observer import Observer
from ..march.trajectory import Trajectory

_DELAY = 1.0  # seconds of work before a bar that nobody asked for appears
_TICKS = 1000  # into which the span is cut


def watched() -> bool:
    """Whether a person is likely to see standard error."""
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except (AttributeError, OSError, ValueError):  # it is missing, closed, or a stand-in that can only be written to
        return False


class Progress(Observer):
    """One bar for stepping, and one that comes and goes for sampling."""

    def __init__(self, asked: bool) -> None:
        self._show_at = time.monotonic() + (0 if asked else _DELAY)
        self._stepping: Any = None
        self._sampling: Any = None
        self._span = 1.0

    def started(self, trajectory: Trajectory, mesh: TimeMesh) -> None:
        self.close()
        self._span = mesh.end - mesh.start

    def sampled(self, done: int, total: int) -> None:
        if self._sampling is None and done < total:
            self._sampling = self._bar(desc="sampling", total=total, unit="batch", leave=False)
        if self._sampling is not None:
            self._sampling.update(done - self._sampling.n)
            if done == total:
                self._sampling.close()
                self._sampling = None

    def advanced(self, trajectory: Trajectory) -> bool:
        if self._stepping is None:
            layout = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"
            self._stepping = self._bar(desc="stepping", total=_TICKS, bar_format=layout, miniters=0)
        if self._stepping is not None:
            record = trajectory.record
            status = (
                f"t = {record.end:.4g}, {trajectory.model.count} unknowns, {record.slabs[-1].iterations} iterations"
            )
            self._stepping.set_postfix_str(status, refresh=False)
            self._stepping.update(round(_TICKS * (record.end - record.start) / self._span) - self._stepping.n)
        return False

    def close(self) -> None:
        for bar in (self._sampling, self._stepping):
            if bar is not None:
                bar.close()
        self._sampling = self._stepping = None

    def _bar(self, **options: Any) -> Any:
        if time.monotonic() < self._show_at or not hasattr(sys.stderr, "write"):
            return None
        has_widgets = "ipykernel" in sys.modules and importlib.util.find_spec("ipywidgets") is not None
        return _bar_class("tqdm.auto" if has_widgets else "tqdm")(**options)


@functools.cache
def _bar_class(module: str) -> Any:
    """A tqdm that locks out threads only. Its usual lock, between processes, fixes multiprocessing's start method."""
    # A monitor is a thread that would outlive the run.
    bar: Any = type("Bar", (importlib.import_module(module).tqdm,), {"monitor_interval": 0})
    bar.set_lock(importlib.import_module("tqdm.std").TqdmDefaultWriteLock.th_lock)
    return bar
