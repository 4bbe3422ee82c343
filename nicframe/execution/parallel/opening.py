"""Picks the kind of pool that suits a `workers=` argument, for runs and for studies."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from nicframe.execution.parallel.pools import ExecutorPool, Pool, Processes, ThreadsPool


def open_pool(workers: Any, shared: Any) -> Pool:
    """A pool for what `checked_workers` returns."""
    if isinstance(workers, int):
        return Processes(workers, shared)
    if hasattr(workers, "scatter"):
        from nicframe.execution.parallel.dask_pool import DaskPool

        return DaskPool(workers, shared)
    if isinstance(workers, ThreadPoolExecutor):
        return ThreadsPool(workers, shared)
    if hasattr(workers, "submit"):
        return ExecutorPool(workers, shared)
    if hasattr(workers, "apply_async"):
        from nicframe.execution.parallel.multiprocessing_pool import open_multiprocessing_pool

        return open_multiprocessing_pool(workers, shared)
    from nicframe.execution.parallel.map_pool import MapPool

    return MapPool(workers, shared)
