"""The layer for a dynamic problem: it notices a change, and brings the search up to date.

Between generations it evaluates one earlier point again, the sentinel. If that gives another
value, every individual that the search remembers is evaluated again.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.engine.budget import Budget
from nicframe.engine.layers.layer import Layer
from nicframe.engine.main_search import TRACKING, Answer
from nicframe.engine.requests import Exhausted, Task
from nicframe.engine.search import CUT_SHORT
from nicframe.engine.spec import RunSpec
from nicframe.evaluation.dynamic_recorder import DynamicRecorder
from nicframe.evaluation.evaluations import Evaluations

ON_CHANGE = ("reevaluate", "restart", "ignore")

# Looks are at least this many evaluations apart, so that they cost at most 5% of the budget.
_LOOK_INTERVAL = 20


class ChangeDetector(Layer):
    name = "change detection"
    _sentinel: Population | None = None
    _looked_at = _changes = 0
    _looking = _changed = False

    @staticmethod
    def is_needed(spec: RunSpec) -> bool:
        return bool(spec.problem.dynamic) and spec.on_change != "ignore"

    def advance(self) -> Task[None]:
        main = self.main
        if main.search.finished:
            main.restart()
        budget = Budget(main.budget, main.context.tallies[TRACKING])
        try:
            if (yield from self._has_changed(budget)):
                yield from self._reevaluate(budget)
                if main.spec.on_change == "restart":
                    main.restart(budget.best)
        except Exhausted:
            main.search.finished = CUT_SHORT
            return
        yield from self.inner.advance()

    def _has_changed(self, budget: Budget) -> Task[bool]:
        search, nfev = self.main.search, self.main.recorder.nfev
        self._sentinel = self._sentinel or search.best
        if self._sentinel is None or nfev - self._looked_at < _LOOK_INTERVAL:
            return False
        self._looked_at, self._looking, self._changed = nfev, True, False
        fresh = yield from budget.spend(Population(self._sentinel.x))
        self._looking = False
        self._changes += self._changed
        self._sentinel = fresh if self._changed else search.best or fresh
        return self._changed

    def record(self, x: Array, evaluations: Evaluations) -> Population:
        """The old best must be forgotten before the sentinel's new value is compared with it."""
        main, sentinel = self.main, self._sentinel
        if self._looking and sentinel is not None and np.array_equal(x, sentinel.x):
            assert isinstance(main.recorder, DynamicRecorder)
            self._changed = main.recorder.differs(sentinel, evaluations)
            if self._changed:
                main.budget.forget()
                if not main.problem.period:
                    main.recorder.forget()
        return self.inner.record(x, evaluations)

    def _reevaluate(self, budget: Budget) -> Task[None]:
        search = self.main.search
        held, search.context.found = search.remembered(), None
        if not held:
            return
        rows = yield from budget.spend(Population(np.concatenate([each.x for each in held])))
        ends = np.cumsum([len(each) for each in held]).tolist()
        pairs = zip(held, ends, strict=True)
        search.relearn(rows.take(slice(end - len(each), end)) for each, end in pairs)

    def answer(self) -> Answer:
        return self.inner.answer().amended(changes=self._changes)

    def state(self) -> tuple[Any, ...]:
        return self._sentinel, self._looked_at, self._changes

    def restore(self, state: tuple[Any, ...]) -> None:
        self._sentinel, self._looked_at, self._changes = state
