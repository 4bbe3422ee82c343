"""Ends a run that takes too long, wherever in Python it is stuck.

The runner sets such a limit for `design`, whose candidates may never finish.
"""

from __future__ import annotations

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_TICK = 0.05
# Loading is no part of a run's time, and one that is broken off would leave a half-made module.
_LOADING = ("importlib._bootstrap", "numba.core")


class Stalled(BaseException):
    """Not an Exception, so that neither an operator nor `on_error` swallows it."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise Stalled in this thread after `seconds`. Only the main thread is woken from a sleep."""
    thread, over, deciding = threading.get_ident(), threading.Event(), threading.Lock()
    by_signal = hasattr(signal, "SIGVTALRM") and thread == threading.main_thread().ident

    def strike(*_: object) -> None:
        if not over.is_set():
            raise Stalled

    def watch() -> None:
        left = seconds
        while left > 0 and not over.wait(tick := min(left, _TICK)):
            left -= 0 if _is_loading(sys._current_frames().get(thread)) else tick
        with deciding:
            if over.is_set():
                return
            if by_signal:
                signal.pthread_kill(thread, signal.SIGVTALRM)
            else:
                _raise_in(thread, ctypes.py_object(Stalled))

    before = signal.signal(signal.SIGVTALRM, strike) if by_signal else None
    watcher = threading.Thread(target=watch, daemon=True)
    try:
        watcher.start()
        yield
    finally:
        try:
            with deciding:
                over.set()
                if not by_signal:
                    _raise_in(thread, None)  # withdraws one that has not struck yet
            watcher.join()
        finally:
            if by_signal:
                signal.signal(signal.SIGVTALRM, before)


def _raise_in(thread: int, kind: object) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), kind)


def _is_loading(frame: FrameType | None) -> bool:
    while frame is not None and not frame.f_globals.get("__name__", "").startswith(_LOADING):
        frame = frame.f_back
    return frame is not None
