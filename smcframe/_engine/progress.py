"""Progress bars."""

import sys
import time
from typing import Any

from .._interfaces.mesh import TimeMesh
from .model import Model
from .observers import Observer, State
from .old_solution import Solution

_DELAY = 1.0  # seconds of work before a bar that nobody asked for appears


def watched() -> bool:
    """Whether a person is likely to see standard error."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress(Observer):
    """One bar for stepping, and one that comes and goes for sampling."""

    def __init__(self, asked: bool) -> None:
        self.show_at = time.monotonic() + (0 if asked else _DELAY)
        self.stepping: Any = None
        self.sampling: Any = None
        self.label, self.span = "", 1.0

    def started(self, model: Model, mesh: TimeMesh, solution: Solution) -> None:
        self.close()
        self.label, self.span = f"stepping {model.basis!r}", mesh.end - mesh.start

    def sampled(self, done: int, total: int) -> None:
        if self.sampling is None and done < total:
            self.sampling = self._bar(desc="sampling", total=total, unit="batch", leave=False)
        if self.sampling is not None:
            self.sampling.update(done - self.sampling.n)
            if done == total:
                self.sampling.close()
                self.sampling = None

    def advanced(self, solution: Solution, state: State) -> bool:
        if self.stepping is None:
            layout = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"
            self.stepping = self._bar(desc=self.label, total=1000, bar_format=layout, miniters=0)
        if self.stepping is not None:
            status = f"t = {solution.end:.4g}, {solution.slabs[-1].iterations} iterations"
            self.stepping.set_postfix_str(status, refresh=False)
            self.stepping.update(round(1000 * (solution.end - solution.start) / self.span) - self.stepping.n)
        return False

    def close(self) -> None:
        for bar in (self.sampling, self.stepping):
            if bar is not None:
                bar.close()
        self.sampling = self.stepping = None

    def _bar(self, **options: Any) -> Any:
        if time.monotonic() < self.show_at:
            return None
        from tqdm.auto import tqdm

        return tqdm(**options)
