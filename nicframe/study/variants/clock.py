"""Tells the race and the search of `design` how much time has passed.

Each reading is stored. A resumed design replays them, and so takes the same decisions.
"""

from __future__ import annotations

import math
import time

from nicframe.study.running.runner import Runner
from nicframe.study.running.store import Store


class Clock:
    def __init__(self, store: Store, runner: Runner, began: float) -> None:
        self._store, self._runner = store, runner
        self._zero, self._count = began, 0
        self.now = 0.0
        """Seconds, as of the last reading."""

    def _stored(self) -> float | None:
        """The next stored reading. None once they run out, or once a new run has been made."""
        readings = self._store.readings
        replaying = not self._runner.made and self._count < len(readings)
        return readings[self._count] if replaying else None

    def read(self) -> float:
        if (stored := self._stored()) is None:
            self.now = time.monotonic() - self._zero
            self._store.note({"reading": self._count, "seconds": self.now})
        else:
            self.now, self._zero = stored, time.monotonic() - stored
        self._count += 1
        return self.now

    def deadline(self, end: float) -> float:
        """The `time.monotonic` at which this clock reads `end`; -inf if a replay is past it."""
        stored = self._stored()
        return -math.inf if stored is not None and stored >= end else self._zero + end
