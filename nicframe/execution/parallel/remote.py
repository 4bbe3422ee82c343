"""Runs a task inside a worker, and packs its result or error for the way back.

The pools submit `call`, which unpacks the shared object once and keeps it for later tasks.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import gc
import os
import pickle
import sys
import threading
import traceback
import uuid
from collections.abc import Callable
from types import ModuleType
from typing import Any, NoReturn

import attrs
import cloudpickle

from nicframe.core.errors import WorkerError
from nicframe.execution.parallel.generators import module_globals, reseed
from nicframe.execution.parallel.packing import this_process, unpack

_MOST_KEPT = 4

_kept: dict[str, Any] = {}
_kept_lock = threading.Lock()
_dedicated = False
_stream: int | None = None


@attrs.frozen
class TaskResult:
    """How a task ended: with a value, with an error, or in one of the three ways below."""

    value: Any = None
    error: Any = None
    lost: bool = False
    """Its worker died."""
    unready: bool = False
    """Its worker lacked the shared object, so the task must be submitted again."""
    stalled: bool = False
    """`TaskQueue` gave up waiting for it."""

    def arrived(self) -> TaskResult:
        """The result with its error unpacked, for the process that submitted the task."""
        return self if self.error is None else TaskResult(error=_unpacked_error(*self.error))


class _RemoteTraceback(Exception):
    pass


def dedicate_process(token: str, payload: bytes, stream: int | None) -> None:
    """Say that this process works on nothing but one shared object.

    `stream` numbers the noise that it draws. With 0 the generators stay as they were sent, and
    with None it takes a number that no other worker has.
    """
    global _dedicated, _stream
    _kept[token], _dedicated, _stream = payload, True, stream


def call(
    token: str, payload: bytes | None, function: Callable[..., Any], *arguments: Any
) -> TaskResult:
    worker = os.getpid()
    try:
        shared = _shared(token, payload)
        return (
            TaskResult(unready=True) if shared is None else TaskResult(function(shared, *arguments))
        )
    except (Exception, SystemExit) as error:
        if os.getpid() != worker:
            _end_forked_child(error)
        return TaskResult(error=_packed_error(error))
    finally:
        flush_output()  # a pool may kill its workers at the end


def _end_forked_child(error: BaseException) -> NoReturn:
    """Exit a process that the objective forked, which must not answer in the worker's name."""
    code = error.code or 0 if isinstance(error, SystemExit) else None
    if not isinstance(code, int):
        traceback.print_exception(error)
    flush_output()
    os._exit(code if isinstance(code, int) else 1)


def flush_output() -> None:
    """Write out what Python and C code have printed."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    with contextlib.suppress(AttributeError, OSError):
        _c_library().fflush(None)


@functools.cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


def _shared(token: str, payload: bytes | None) -> Any:
    with _kept_lock:
        kept = _kept.get(token, payload)
        if isinstance(kept, bytes):
            kept = _unpacked(kept)
        if kept is not None:
            _kept.pop(token, None)
            _kept[token] = kept
            for stale in list(_kept)[:-_MOST_KEPT]:
                del _kept[stale]
        return kept


def _unpacked(payload: bytes) -> Any:
    sent = unpack(payload)
    if _dedicated:
        _make_importable(sent.definitions)
    if sent.noisy and _stream != 0:
        # Generators that were imported or inherited by a fork start alike on each worker too.
        # A worker of the user's may have other work, so only those of its modules are touched.
        things = list(sent.generators)
        if sent.sender != this_process():
            things += gc.get_objects() if _dedicated else module_globals()
        reseed(things, _stream or uuid.uuid4().int)
    return sent.shared


def _make_importable(definitions: list[Any]) -> None:
    """Put these in their modules, so the objective can pickle them by name for its own pool."""
    for thing in definitions:
        home = sys.modules.setdefault(thing.__module__, ModuleType(thing.__module__))
        setattr(home, thing.__qualname__, thing)


def _packed_error(error: BaseException) -> tuple[bytes | None, str, list[str]]:
    """Pickle an exception, by parts if need be: one with its own __init__ may not unpickle."""
    text, notes = "".join(traceback.format_exception(error)), getattr(error, "__notes__", [])
    for form in (error, (type(error), error.args, vars(error)), (type(error), (str(error),), {})):
        with contextlib.suppress(Exception):
            pickled = cloudpickle.dumps(form)
            if str(_rebuilt(pickled)) == str(error):
                return pickled, text, notes
    return None, text, notes


def _rebuilt(pickled: bytes) -> Any:
    error = pickle.loads(pickled)
    if isinstance(error, tuple):
        kind, arguments, attributes = error
        error = kind.__new__(kind, *arguments)
        error.args = arguments
        vars(error).update(attributes)
    return error


def _unpacked_error(pickled: bytes | None, text: str, notes: list[str]) -> BaseException:
    error: Any = WorkerError(f"A worker raised an error that cannot be sent back:\n{text}")
    if pickled is not None:
        with contextlib.suppress(Exception):
            error = _rebuilt(pickled)
    error.__notes__, error.__cause__ = notes, _RemoteTraceback(f"\n{text}")
    return error
