"""Starts and ends nicframe's own worker processes, for `pools.Processes`.

A worker and all its children end when the run does, even if the parent is killed.
"""

from __future__ import annotations

import contextlib
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from nicframe.execution.parallel import remote
from nicframe.execution.parallel.remote import TaskResult

SECONDS_TO_CLEAN_UP = 1.0

_busy = False
_ending = False
_before_fork = threading.local()


class _Terminated(BaseException):
    pass


def start(
    parent: int, start_method: str | None, token: str, payload: bytes, stream: int | None
) -> None:
    from multiprocessing import set_start_method

    set_start_method(start_method, force=True)  # the objective's pools start as in the parent
    remote.dedicate_process(token, payload, stream)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)  # the last lines before a crash matter most
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if hasattr(os, "setsid"):
        signal.signal(signal.SIGTERM, _terminate)
        os.register_at_fork(
            before=_hold_signal, after_in_parent=_admit_signal, after_in_child=_drop_handler
        )
        os.setsid()
        threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()


def call(token: str, function: Callable[..., Any], *arguments: Any) -> TaskResult:
    global _busy
    with contextlib.suppress(_Terminated):
        try:
            _busy = True
            if not _ending:
                return remote.call(token, None, function, *arguments)
        finally:
            _busy = False
    return TaskResult(lost=True)


def _terminate(number: int, frame: Any) -> None:
    """Handle SIGTERM: take no more work, but leave time to exit and write out open files."""
    global _ending
    first, _ending = not _ending, True
    if first and _busy:
        raise _Terminated  # unwinds the objective, which can then end its own programs


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent and not _ending:
        time.sleep(0.1)
    detached = detached_children(os.getpid())
    if not _ending:
        signal_each(detached, hard=False)
        signal_group(os.getpid(), hard=False)
    time.sleep(SECONDS_TO_CLEAN_UP)
    signal_each(detached, hard=True)
    signal_group(os.getpid(), hard=True)


def _hold_signal() -> None:
    """Block SIGTERM during a fork, or Python would lose one that reached the child too early."""
    _before_fork.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])


def _admit_signal() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _before_fork.mask)


def _drop_handler() -> None:
    """In a child that the objective forks, let SIGTERM kill as usual."""
    if signal.getsignal(signal.SIGTERM) is _terminate:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _admit_signal()


def signal_group(pid: int, hard: bool) -> bool:
    """Ask a worker and its children to end or, if `hard`, end them. False if it has no group."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL if hard else signal.SIGTERM)
            return True
    return False


def detached_children(pid: int) -> list[Any]:
    """A worker's descendants outside its process group. Call this before the worker ends."""
    import psutil  # type: ignore[import-untyped]

    found = []
    with contextlib.suppress(psutil.Error):
        worker = psutil.Process(pid)
        ours = os.getpid() in (pid, worker.ppid())  # the id of one that ended may be in new use
        for child in worker.children(recursive=True) if ours else ():
            with contextlib.suppress(OSError):
                if not hasattr(os, "getpgid") or os.getpgid(child.pid) != pid:
                    found.append(child)
    return found


def signal_each(children: list[Any], hard: bool) -> None:
    """Ask these processes, and the groups that they lead, to end. If `hard`, end them."""
    import psutil

    for child in children:
        with contextlib.suppress(psutil.Error):
            if child.is_running() and not signal_group(child.pid, hard):
                (child.kill if hard else child.terminate)()
