"""Runs tasks here, on threads, on an executor or on a Dask cluster, with the same results in the same order."""

import contextvars
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from .._limits import cores
from ..toolkit import integer
from .remote import DaskWorkers, ExecutorWorkers, RemoteWorkers

_Result = TypeVar("_Result")
_MOST_WORKERS = 10_000  # above any machine's cores, and about where threads can no longer be started
_TASKS_A_BUNDLE = 64  # at most: it bounds the results in flight


def at_once(task: Callable[[], _Result]) -> Callable[[], _Result]:
    """As `Pool.meanwhile`, on this thread."""
    result = task()
    return lambda: result


class Pool:
    """The workers of one run. Tasks are cut to suit the problem, never the workers, so bits do not vary."""

    def __init__(self, workers: int | None = None, executor: Any = None) -> None:
        self.workers = cores() if workers is None else integer("workers", workers, most=_MOST_WORKERS)
        self.on_progress: Callable[[int, int], None] = lambda done, total: None
        self._own_threads: ThreadPoolExecutor | None = None
        self._given_threads: ThreadPoolExecutor | None = None
        self._remote: RemoteWorkers | None = None
        if hasattr(executor, "get_executor"):  # a Dask client
            self._remote = DaskWorkers(executor)
        elif isinstance(executor, ThreadPoolExecutor):
            self._given_threads = executor
        elif isinstance(executor, Executor):
            self._remote = ExecutorWorkers(executor, None if workers is None else self.workers)
        elif executor is not None:
            raise TypeError(f"executor must be a concurrent.futures executor or a Dask Client, got {executor!r}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._own_threads is not None:
            self._own_threads.shutdown(cancel_futures=True)
            self._own_threads = None
        if self._remote is not None:
            self._remote.release()

    def threads(self, function: Callable[[Any], _Result], items: Sequence[Any]) -> Iterator[_Result]:
        """Map over `items` on this process's threads."""
        if self.workers == 1 or len(items) <= 1:
            return map(function, items)
        return self._started().map(function, items)

    def meanwhile(self, task: Callable[[], _Result]) -> Callable[[], _Result]:
        """Begin a task on another thread if there is one, and return a function that waits for its result."""
        if self.workers == 1:
            return at_once(task)
        return self._started().submit(contextvars.copy_context().run, task).result

    def _started(self) -> ThreadPoolExecutor:
        if self._own_threads is None:
            self._own_threads = ThreadPoolExecutor(self.workers, thread_name_prefix="smcframe")
        return self._own_threads

    def sample(
        self, function: Callable[[Any, Any], _Result], shared: Any, tasks: Sequence[Any], light: bool = False
    ) -> Iterator[_Result]:
        """Yield `function(shared, task)` in order. `light` tasks are not worth a thread."""
        results = itertools.chain.from_iterable(
            self._run(function, shared, window, light) for window in self._windows(tasks)
        )
        for done, result in enumerate(results, 1):
            self.on_progress(done, len(tasks))
            yield result

    def _windows(self, tasks: Sequence[Any]) -> Iterator[Sequence[Any]]:
        """The tasks, as many at a time as suits the workers that there are by then."""
        first = 0
        while first < len(tasks):
            count = _TASKS_A_BUNDLE * (self.workers if self._remote is None else self._remote.bundles())
            yield tasks[first : first + count]
            first += count

    def _run(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any], light: bool
    ) -> Iterable[Any]:
        if self._remote is not None:
            return self._remote.run(function, shared, tasks)
        if self._given_threads is not None:
            return self._given_threads.map(lambda task: function(shared, task), tasks)
        return (map if light else self.threads)(lambda task: function(shared, task), tasks)
