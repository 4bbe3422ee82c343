"""Processes, executors and Dask behind one face. Each sends the shared object once a worker."""

from __future__ import annotations

import os
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from typing import Any

from nicframe.core.errors import WorkerError
from nicframe.execution import remote
from nicframe.execution.remote import Outcome

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Pool(ABC):
    """Runs `function(shared, *arguments)` elsewhere."""

    size: int

    @property
    def window(self) -> int:
        """How many tasks to have out at once: enough that no worker waits for the next."""
        return 2 * self.size

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def outcome(self, future: Future[Any]) -> Outcome:
        return future.result().arrived()

    def abandon(self, future: Future[Any]) -> None:
        future.cancel()

    def close(self) -> None:  # noqa: B027  (most pools belong to the user)
        pass


def open_pool(workers: Any, shared: Any) -> Pool:
    if isinstance(workers, int):
        return _Processes(workers, shared)
    if hasattr(workers, "scatter"):
        return _Dask(workers, shared)
    if isinstance(workers, ThreadPoolExecutor):
        return _Threads(workers, shared)
    return _Executor(workers, shared)


def _size_of(executor: Any) -> int:
    return getattr(executor, "_max_workers", None) or 4 * (os.cpu_count() or 1)


def _failed(error: BaseException) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_exception(error)
    return future


class _Threads(Pool):
    def __init__(self, executor: ThreadPoolExecutor, shared: Any) -> None:
        self._executor, self._shared = executor, shared
        self.size = _size_of(executor)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._executor.submit(function, self._shared, *arguments)

    def outcome(self, future: Future[Any]) -> Outcome:
        try:
            return Outcome(future.result())
        except Exception as error:
            return Outcome(error=error)


class _Executor(Pool):
    """An executor has no way to reach each worker, so a worker asks when it lacks the object."""

    def __init__(self, executor: Any, shared: Any) -> None:
        self._executor = executor
        self._token, self._payload = uuid.uuid4().hex, remote.pack(shared)
        self.size = _size_of(executor)
        self._asked = self.size
        self._carrying: set[Future[Any]] = set()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        carries = self._asked > 0 and len(self._carrying) < self.size
        payload = self._payload if carries else None
        try:
            future = self._executor.submit(remote.call, self._token, payload, function, *arguments)
        except BrokenExecutor as error:
            return _failed(error)
        if carries:
            self._asked -= 1
            self._carrying.add(future)
        return future

    def outcome(self, future: Future[Any]) -> Outcome:
        self._carrying.discard(future)
        try:
            outcome = super().outcome(future)
        except BrokenExecutor as error:
            raise WorkerError(
                "A worker of your executor died, and a broken executor cannot be used again. "
                "With workers=N, nicframe replaces dead workers itself."
            ) from error
        if outcome.unready and not self._carrying:
            self._asked = 1
        return outcome

    def abandon(self, future: Future[Any]) -> None:
        self._carrying.discard(future)
        future.cancel()


class _Processes(Pool):
    def __init__(self, size: int, shared: Any) -> None:
        self.size = size
        self._token, self._payload = uuid.uuid4().hex, remote.pack(shared)
        self._executor: Any = None
        self._pids: set[int] = set()
        self._current: set[Future[Any]] = set()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._executor is None:
            self._start()
        try:
            future = self._executor.submit(remote.call, self._token, None, function, *arguments)
        except BrokenExecutor as error:
            future = _failed(error)
        self._pids.update(self._executor._processes)
        self._current.add(future)
        return future

    def _start(self) -> None:
        import loky

        threads = str(max(1, loky.cpu_count() // self.size))
        self._executor = loky.ProcessPoolExecutor(
            self.size,
            initializer=remote.start_worker,
            initargs=(os.getpid(), self._token, self._payload),
            env={name: os.environ.get(name, threads) for name in _THREAD_VARIABLES},
        )

    def outcome(self, future: Future[Any]) -> Outcome:
        current = future in self._current
        self._current.discard(future)
        try:
            return super().outcome(future)
        except (BrokenExecutor, CancelledError, RuntimeError):
            if current:  # one death breaks the whole executor; the next task starts another
                self.close()
            return Outcome(lost=True)

    def abandon(self, future: Future[Any]) -> None:
        """Not cancelled: `close` follows, and loky trips over cancelled futures there."""

    def close(self) -> None:
        executor, self._executor = self._executor, None
        if executor is None:
            return
        if any(not future.done() for future in self._current):
            remote.signal_workers(self._pids, hard=False)
            patience = time.monotonic() + remote.SECONDS_TO_CLEAN_UP
            while any(not f.done() for f in self._current) and time.monotonic() < patience:
                time.sleep(0.005)
        remote.signal_workers(self._pids, hard=True)
        executor.shutdown(wait=True, kill_workers=True)
        self._pids, self._current = set(), set()


class _Dask(Pool):
    def __init__(self, client: Any, shared: Any) -> None:
        self._client = client
        self._token, self._payload = uuid.uuid4().hex, remote.pack(shared)
        self._executor = client.get_executor(pure=False)
        self._placed: Any = None
        self._counted = (0, -float("inf"))

    @property
    def size(self) -> int:  # type: ignore[override]
        """Counted again each second, as a cluster grows and shrinks."""
        threads, when = self._counted
        if time.monotonic() > when + 1:
            threads = max(1, sum(self._client.nthreads().values()))
            self._counted = threads, time.monotonic()
        return threads

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._placed is None or self._placed.status != "finished":
            self._client.wait_for_workers(1)
            (self._placed,) = self._client.scatter([self._payload], broadcast=True, hash=False)
        return self._executor.submit(remote.call, self._token, self._placed, function, *arguments)

    def outcome(self, future: Future[Any]) -> Outcome:
        from distributed import KilledWorker

        try:
            return super().outcome(future)
        except (KilledWorker, CancelledError) as error:
            if self._client.status != "running":
                raise WorkerError("The connection to the Dask scheduler was lost.") from error
            return Outcome(lost=True)

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._placed = None
