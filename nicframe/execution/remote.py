"""What runs inside a worker, and how things travel there and back."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

import attrs
import cloudpickle

from nicframe.core.errors import WorkerError

SECONDS_TO_CLEAN_UP = 1.0

_MOST_KEPT = 4

_kept: dict[str, Any] = {}
_kept_lock = threading.Lock()
_busy = False


@attrs.frozen
class Outcome:
    """A task's value or error; or that its worker died, or still lacks the shared object."""

    value: Any = None
    error: Any = None
    lost: bool = False
    unready: bool = False

    def arrived(self) -> Outcome:
        return self if self.error is None else Outcome(error=_unpacked_error(*self.error))


class _RemoteTraceback(Exception):
    pass


class _Terminated(BaseException):
    pass


def pack(shared: Any) -> bytes:
    """Pickle by value what a worker could not import: lambdas, notebooks and loaded files."""
    for module in list(sys.modules.values()):
        if type(module) is ModuleType and vars(module).get("__loaded_from_file__"):
            cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((sys.path, cloudpickle.dumps(shared)))
    except Exception as error:
        raise WorkerError(
            f"The problem cannot be sent to other processes: {error}. "
            "Open such things inside the function, or use a ThreadPoolExecutor as workers."
        ) from error


def call(
    token: str, payload: bytes | None, function: Callable[..., Any], *arguments: Any
) -> Outcome:
    global _busy
    try:
        _busy = True
        shared = _shared(token, payload)
        return Outcome(unready=True) if shared is None else Outcome(function(shared, *arguments))
    except (Exception, SystemExit) as error:
        return Outcome(error=_packed_error(error))
    except _Terminated:
        _end_own_group()
        raise
    finally:
        _busy = False


def _shared(token: str, payload: bytes | None) -> Any:
    with _kept_lock:
        kept = _kept.pop(token, payload)
        if isinstance(kept, bytes):
            folders, pickled = pickle.loads(kept)
            sys.path += [folder for folder in folders if folder not in sys.path]
            kept = pickle.loads(pickled)
        if kept is not None:
            _kept[token] = kept
            for stale in list(_kept)[:-_MOST_KEPT]:
                del _kept[stale]
        return kept


def _packed_error(error: BaseException) -> tuple[bytes | None, str, list[str]]:
    """Pickled by parts if need be: an exception with its own __init__ may not rebuild itself."""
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


def start_worker(parent: int, token: str, payload: bytes) -> None:
    """Set up one of our own processes, so that it and its children end when the parent does."""
    _kept[token] = payload
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if hasattr(os, "setsid"):
        os.setsid()
        signal.signal(signal.SIGTERM, _terminate)
        threading.Thread(target=_outlive_no_parent, args=(parent,), daemon=True).start()


def _terminate(number: int, frame: Any) -> None:
    if _busy:
        raise _Terminated  # unwinds the objective, which can then end its own programs
    _end_own_group()


def _end_own_group() -> None:
    os.killpg(os.getpid(), signal.SIGKILL)


def _outlive_no_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(SECONDS_TO_CLEAN_UP)
    _end_own_group()


def signal_workers(pids: Iterable[int], hard: bool) -> None:
    """Ask our own workers to end; or, if `hard`, end them and all that they started."""
    for pid in pids if hasattr(os, "killpg") else ():
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL if hard else signal.SIGTERM)
