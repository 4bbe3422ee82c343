"""One BLAS thread for the matrices of a search's own models.

Threads round differently, so a seed's run would depend on their number, which a worker changes. On
matrices this small they gain little, and on busy cores they wait for each other many times over.
"""

from __future__ import annotations

import importlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# The limit is the whole process's, so another thread must not lift it midway.
_lock = threading.RLock()


def _forget_the_parents_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parents_lock)


@cache
def _libraries(scipy_loaded: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread(scipy: bool = False) -> Iterator[None]:
    """Also a decorator. With `scipy`, SciPy's own BLAS is loaded first, so that it is held too."""
    if scipy:
        importlib.import_module("scipy.linalg")
    libraries = _libraries("scipy.linalg" in sys.modules)
    with _lock:
        if all(each.num_threads == 1 for each in libraries.lib_controllers):
            yield
        else:
            with libraries.limit(limits=1):
                yield
