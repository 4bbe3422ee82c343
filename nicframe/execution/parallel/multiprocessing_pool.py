"""Adapts a `multiprocessing.Pool` to nicframe's `Pool`, for `opening.py`."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from multiprocessing.pool import ThreadPool
from typing import Any

from nicframe.core.errors import WorkerError
from nicframe.execution.parallel.pools import ExecutorPool, Pool, ThreadsPool, settle
from nicframe.execution.parallel.remote import TaskResult

_SECONDS_BETWEEN_LOOKS = 0.1


def open_multiprocessing_pool(pool: Any, shared: Any) -> Pool:
    if isinstance(pool, ThreadPool):
        return ThreadsPool(_AsExecutor(pool), shared)
    return _WatchedPool(pool, shared)


class _AsExecutor:
    def __init__(self, pool: Any) -> None:
        self._pool = pool
        self._max_workers = getattr(pool, "_processes", None)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        ended = partial(settle, future)
        try:
            self._pool.apply_async(function, arguments, callback=ended, error_callback=ended)
        except ValueError as error:
            raise WorkerError(f"The Pool given as workers takes no tasks: {error}.") from error
        return future


class _WatchedPool(ExecutorPool):
    """Watches for dead workers, since multiprocessing replaces one and never answers its task."""

    def __init__(self, pool: Any, shared: Any) -> None:
        super().__init__(_AsExecutor(pool), shared)
        self._out: set[Future[Any]] = set()
        self._closed = threading.Event()
        if hasattr(pool, "_pool"):
            threading.Thread(target=self._watch, args=(pool, set(pool._pool)), daemon=True).start()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future = super().submit(function, *arguments)
        self._out.add(future)
        future.add_done_callback(self._out.discard)
        return future

    def _watch(self, pool: Any, known: set[Any]) -> None:
        retires_workers = pool._maxtasksperchild is not None
        while not self._closed.wait(_SECONDS_BETWEEN_LOOKS):
            current = set(pool._pool)
            died = pool._state == "TERMINATE"
            if len(current) == self.size:  # count a death once, when the worker is replaced
                died |= any(gone.exitcode or not retires_workers for gone in known - current)
                known = current
            for future in self._out.copy() if died else ():  # any of them may have been its task
                settle(future, TaskResult(lost=True))

    def close(self) -> None:
        self._closed.set()
