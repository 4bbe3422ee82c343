"""Where points are evaluated."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Protocol

from nicframe.core.caller import Caller
from nicframe.core.errors import ProblemError, whole_number
from nicframe.execution.batch import Batch, Watch


class Workers(Protocol):
    def fill(self, batch: Batch, watch: Watch | None) -> None:
        """Evaluate the batch's open positions."""


class ThisProcess:
    def __init__(self, caller: Caller) -> None:
        self._caller = caller

    def fill(self, batch: Batch, watch: Watch | None) -> None:
        if watch is None:
            clock = range(batch.first, batch.first + batch.missing)
            self._caller.measure(batch.x, batch.gradient, clock, batch.add_first)
            return
        positions = batch.open_positions()
        whole = self._caller.problem.vectorized and positions
        for chunk in [positions] if whole else ([position] for position in positions):
            readings = self._caller.readings(
                batch.x.take(chunk, 0), batch.gradient, batch.clock(chunk)
            )
            batch.add(chunk, readings)
            if watch((chunk, readings)):
                return


def worker_count(workers: Any) -> int:
    if workers == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    return whole_number("workers", workers, 1)


@contextmanager
def open_workers(workers: Any, caller: Caller, journalled: bool) -> Iterator[Workers]:
    """Workers for a count, an Executor or a Dask client. Only those started here are stopped."""
    if isinstance(workers, Integral):
        workers = worker_count(workers)
        if workers == 1:
            yield ThisProcess(caller)
            return
    elif not hasattr(workers, "submit"):
        raise ProblemError(
            f"workers must be a count, an Executor or a Dask client, not {workers!r}."
        )
    from nicframe.execution.dispatch import Dispatcher
    from nicframe.execution.pools import open_pool

    pool = open_pool(workers, caller)
    try:
        yield Dispatcher(pool, caller, single_points=journalled)
    finally:
        pool.close()
