"""NumPy's and Python's global random streams, which outside solvers take turns to own."""

from __future__ import annotations

import os
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

_SECONDS_A_LOOK = 0.25
_MOST_LOOKS = 40
# A process that uses less than this share of a core is taken to be waiting.
_IDLE = 0.05


class GlobalStreams:
    """One solver's own state of the global streams, so that its run repeats whatever else draws.

    Solvers in different threads wait for each other's turns. But a solver may itself run others
    and wait for them, so those interrupt its turn, and it gets its streams back afterwards.
    """

    def __init__(self, seed: int) -> None:
        self._states = random.Random(seed).getstate(), np.random.RandomState(seed).get_state()
        self._waits_for_threads = False

    @contextmanager
    def turn(self) -> Iterator[None]:
        with _turn_ended:
            _wait_for_turn()
            _turns[-1]._give_way_to(self)
            _turns.append(self)
        token = _inside.set(self)
        try:
            yield
        finally:
            _inside.reset(token)
            with _turn_ended:
                if _turns[-1] is self:
                    self._give_way_to(_turns[-2])
                _turns.remove(self)
                _turn_ended.notify_all()

    def _give_way_to(self, other: GlobalStreams) -> None:
        self._states = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.setstate(other._states[0])
        np.random.set_state(other._states[1])  # noqa: NPY002


def _wait_for_turn() -> None:
    """Nothing tells whose work a thread does, so a turn that stalls is taken to wait for it."""
    looks = 0
    while (owner := _turns[-1]) not in (_turns[0], _inside.get()) and not owner._waits_for_threads:
        used = time.process_time()
        if _turn_ended.wait(_SECONDS_A_LOOK) or owner is not _turns[-1]:
            looks = 0
            continue
        looks += 1
        if looks >= _MOST_LOOKS or time.process_time() - used < _IDLE * _SECONDS_A_LOOK:
            owner._waits_for_threads = True


def _forget_the_parents_threads() -> None:
    global _turn_ended
    _turn_ended = threading.Condition()
    for owner in _turns:
        owner._waits_for_threads = True


# The turns that have begun and not ended. The first stands for the program, and the last is on.
_turns = [GlobalStreams(0)]
_turn_ended = threading.Condition()
_inside: ContextVar[GlobalStreams | None] = ContextVar("solver", default=None)

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parents_threads)
