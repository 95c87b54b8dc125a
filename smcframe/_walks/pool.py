"""Runs tasks here, on threads, on an executor or on a Dask cluster, with the same results in the same order."""

import itertools
import os
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from ..toolkit import integer

_Result = TypeVar("_Result")
_HELD: OrderedDict[str, Any] = OrderedDict()  # in a worker: the shared inputs that it was sent lately


class Pool:
    """The workers of one run. Tasks are cut to suit the problem, never the workers, so bits do not vary."""

    def __init__(self, workers: int | None = None, executor: Any = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = cores if workers is None else integer("workers", workers)
        self.on_progress: Callable[[int, int], None] = lambda done, total: None
        self._bundles = self.workers
        if hasattr(executor, "get_executor"):  # a Dask client
            self._bundles = max(1, sum(executor.nthreads().values()))
            executor = executor.get_executor(pure=False)
        elif executor is not None and not isinstance(executor, Executor):
            raise TypeError(f"executor must be a concurrent.futures executor or a Dask Client, got {executor!r}")
        elif workers is None:
            self._bundles = getattr(executor, "_max_workers", cores)
        self._executor = executor
        self._threads: ThreadPoolExecutor | None = None
        self._sent: tuple[Any, str, bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._threads is not None:
            self._threads.shutdown(cancel_futures=True)
            self._threads = None

    def threads(self, function: Callable[[Any], _Result], items: Sequence[Any]) -> Iterator[_Result]:
        """Map over `items` on this process's threads."""
        if self.workers == 1 or len(items) <= 1:
            return map(function, items)
        if self._threads is None:
            self._threads = ThreadPoolExecutor(self.workers, thread_name_prefix="smcframe")
        return self._threads.map(function, items)

    def sample(
        self, function: Callable[[Any, Any], _Result], shared: Any, tasks: Sequence[Any], light: bool = False
    ) -> Iterator[_Result]:
        """Yield `function(shared, task)` in order. `light` tasks are not worth a thread."""
        window = 64 * self._bundles  # bounds the results in flight
        results = itertools.chain.from_iterable(
            self._run(function, shared, tasks[first : first + window], light) for first in range(0, len(tasks), window)
        )
        for done, result in enumerate(results, 1):
            self.on_progress(done, len(tasks))
            yield result

    def _run(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any], light: bool) -> Any:
        if self._executor is None:
            return (map if light else self.threads)(lambda task: function(shared, task), tasks)
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.map(lambda task: function(shared, task), tasks)
        return self._remote(function, shared, tasks)

    def _remote(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> list[Any]:
        """One bundle a worker. `shared` goes with the first bundles, then only to a worker that lacks it."""
        import cloudpickle

        known = self._sent is not None and self._sent[0] is shared
        if self._sent is None or not known:
            try:
                self._sent = shared, uuid.uuid4().hex, cloudpickle.dumps(shared)
            except Exception as error:
                raise TypeError(f"executor needs a problem and plugins that can be pickled: {error}") from error
        _, token, payload = self._sent
        count = min(self._bundles, len(tasks))
        bundles = [cloudpickle.dumps((function, tasks[i::count])) for i in range(count)]

        def submit(bundle: bytes, payload: bytes | None) -> Any:
            with warnings.catch_warnings():
                # Dask would have us scatter, but scattered data die with their worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                return self._executor.submit(_serve, token, payload, bundle)

        futures = [submit(bundle, None if known else payload) for bundle in bundles]
        try:
            futures = [submit(b, payload) if f.result() is None else f for b, f in zip(bundles, futures, strict=True)]
            results: list[Any] = [None] * len(tasks)
            for i, future in enumerate(futures):
                results[i::count] = future.result()
            return results
        finally:
            for future in futures:
                future.cancel()


def _serve(token: str, payload: bytes | None, bundle: bytes) -> list[Any] | None:
    """Run a bundle of tasks in a worker. None asks for the shared input."""
    import cloudpickle

    shared = _HELD.get(token)
    if shared is None:
        if payload is None:
            return None
        shared = _HELD[token] = cloudpickle.loads(payload)
        while len(_HELD) > 4:
            _HELD.popitem(last=False)
    function, tasks = cloudpickle.loads(bundle)
    return [function(shared, task) for task in tasks]
