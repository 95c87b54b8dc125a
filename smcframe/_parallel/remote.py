"""Workers in other processes. Tasks go in bundles, and the large input that they share goes to each worker once."""

import itertools
import threading
import uuid
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

_FEWEST_BUNDLES = 16  # an adaptive cluster grows only while it sees more tasks than it has threads
_BUNDLES_A_THREAD = 2  # for the same reason, and so that a slow worker's share can pass to another
_FIRST_BUNDLES = 128  # for an executor whose workers are yet to be counted
_MOST_COUNTED = 256  # workers: one that keeps losing the input, as by restarting, is counted each time
_PIECE = 4 * 2**20  # bytes in one message to Dask's scheduler, which warns of more than 10 MB


class RemoteWorkers(ABC):
    """Runs `function(shared, task)` elsewhere."""

    def __init__(self) -> None:
        self._shared: Any = None
        self._sent: Any = None  # what `_send` made of it

    @abstractmethod
    def bundles(self) -> int:
        """How many bundles keep the workers busy."""

    def run(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> list[Any]:
        """The result of each task, in order."""
        if self._sent is None or shared is not self._shared:
            self._sent = self._send(_pickled(shared))
            self._shared = shared
        count = min(self._cuts(), len(tasks))
        bundles = [_pickled((function, tasks[number::count])) for number in range(count)]
        results: list[Any] = [None] * len(tasks)
        for number, some in enumerate(self._run(bundles)):
            results[number::count] = some
        return results

    def release(self) -> None:
        """Let go of the shared input."""
        self._shared = None
        self._sent = None

    def _cuts(self) -> int:
        """Into how many bundles to cut the next tasks."""
        return self.bundles()

    @abstractmethod
    def _send(self, payload: bytes) -> Any:
        """Make a pickled input ready for `_run`."""

    @abstractmethod
    def _run(self, bundles: list[bytes]) -> list[list[Any]]:
        """The results of each bundle."""


class DaskWorkers(RemoteWorkers):
    """A Dask cluster. The input is the result of a task: Dask moves it, frees it, and remakes it if a worker dies."""

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client

    def bundles(self) -> int:
        return max(_FEWEST_BUNDLES, _BUNDLES_A_THREAD * sum(self._client.nthreads().values()))

    def _send(self, payload: bytes) -> Any:
        # Not `scatter`, which waits for a worker, and whose data die with it.
        firsts = range(0, len(payload), _PIECE)
        pieces = [self._client.submit(bytes, payload[first : first + _PIECE], pure=False) for first in firsts]
        return self._client.submit(_Parcel, *pieces, pure=False)

    def _run(self, bundles: list[bytes]) -> list[list[Any]]:
        # Left to itself, Dask would queue every bundle at the one worker that has the input.
        threads = self._client.nthreads()
        slots = sorted((thread, address) for address, count in threads.items() for thread in range(count))
        hints = [{"workers": [address], "allow_other_workers": True} for _, address in slots] or [{}]
        futures = [
            self._client.submit(_serve, self._sent, bundle, pure=False, **hint)
            for bundle, hint in zip(bundles, itertools.cycle(hints))
        ]
        try:
            return list(self._client.gather(futures))
        except BaseException:
            self._client.cancel(futures)
            raise


class ExecutorWorkers(RemoteWorkers):
    """A `concurrent.futures` executor. The input goes with the first bundles, then only to a worker that lacks it.

    An executor does not tell how many workers it has. Unless the user does, they are counted: one spare bundle is
    kept waiting, and each time that it comes back for want of the input, another worker has been found idle.
    """

    def __init__(self, executor: Executor, workers: int | None) -> None:
        super().__init__()
        self._executor = executor
        self._is_counting = workers is None
        self._workers = workers or 1
        self._is_new = False

    def bundles(self) -> int:
        return _BUNDLES_A_THREAD * self._workers if self._is_counting else self._workers

    def _cuts(self) -> int:
        return _FIRST_BUNDLES if self._is_counting and self._is_new else self.bundles()

    def _send(self, payload: bytes) -> tuple[str, bytes]:
        self._is_new = True
        if self._is_counting:
            self._workers = 1  # every worker will ask for this input, and so be counted again
        return uuid.uuid4().hex, payload

    def _found_idle_worker(self) -> None:
        if self._is_counting:
            self._workers = min(self._workers + 1, _MOST_COUNTED)

    def _run(self, bundles: list[bytes]) -> list[list[Any]]:
        token, payload = self._sent
        results: list[Any] = [None] * len(bundles)
        waiting = deque(range(len(bundles)))
        running: dict[Future[Any], int] = {}
        spare = 1 if self._is_counting else 0

        def submit(number: int, with_input: bool) -> None:
            future = self._executor.submit(_serve_held, token, payload if with_input else None, bundles[number])
            running[future] = number

        try:
            while waiting or running:
                while waiting and len(running) < self._workers + spare:
                    submit(waiting.popleft(), with_input=self._is_new and len(running) < self._workers)
                self._is_new = False
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    number = running.pop(future)
                    results[number] = future.result()
                    if results[number] is None:
                        self._found_idle_worker()
                        submit(number, with_input=True)
            return results
        finally:
            for future in running:
                future.cancel()


class _Parcel:
    """A pickled input, which is opened once in each worker however many threads it has, and travels closed."""

    def __init__(self, *pieces: bytes) -> None:
        self._payload = b"".join(pieces)
        self._opened: list[Any] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return _Parcel, (self._payload,)

    def __sizeof__(self) -> int:
        """Dask goes by this in moving and spilling. The opened contents are about as large again."""
        return super().__sizeof__() + len(self._payload) * (1 + len(self._opened))

    def contents(self) -> Any:
        import cloudpickle

        with self._lock:
            if not self._opened:
                self._opened.append(cloudpickle.loads(self._payload))
        return self._opened[0]


_held: dict[str, _Parcel] = {}  # in an executor's worker: the last input that it was sent, under its token
_holding = threading.Lock()


def _serve_held(token: str, payload: bytes | None, bundle: bytes) -> list[Any] | None:
    """Run a bundle in an executor's worker. None asks for the input."""
    with _holding:
        if token not in _held:
            if payload is None:
                return None
            _held.clear()
            _held[token] = _Parcel(payload)
        parcel = _held[token]
    return _serve(parcel, bundle)


def _serve(parcel: _Parcel, bundle: bytes) -> list[Any]:
    import cloudpickle

    shared = parcel.contents()
    function, tasks = cloudpickle.loads(bundle)
    return [function(shared, task) for task in tasks]


def _pickled(value: Any) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise TypeError(f"executor needs a problem and plugins that can be pickled: {error}") from error
