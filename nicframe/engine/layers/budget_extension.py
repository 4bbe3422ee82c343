"""The layer for a run that was resumed with a larger budget.

The first budget is spent as it would have been alone. Each larger one then gets a new search, with
a plan that suits it, which starts from the individuals of the search before.
"""

from __future__ import annotations

from nicframe.engine.layers.layer import Layer
from nicframe.engine.requests import Task
from nicframe.engine.spec import RunSpec
from nicframe.engine.stop import Stop


class BudgetExtension(Layer):
    name = "budget extension"
    _current = 0
    """The position of the present budget in `RunSpec.budgets`."""
    _next_is_due = False

    @staticmethod
    def is_needed(spec: RunSpec) -> bool:
        return len(spec.budgets) > 1

    def advance(self) -> Task[None]:
        if self._next_is_due:
            self._next_is_due, kept = False, self.main.search.handover()
            self.restore(self._current + 1)
            self.main.restart(kept and kept.without_traits())
        return self.inner.advance()

    def end_generation(self) -> Stop | None:
        stop = self.inner.end_generation()
        if stop and stop.is_ordinary and self._current + 1 < len(self.main.spec.budgets):
            self._next_is_due = True
            return None
        return stop

    def state(self) -> int:
        return self._current

    def restore(self, state: int) -> None:
        main, self._current = self.main, state
        limit, main.plan = main.spec.budgets[state]
        main.budget.limit = limit
        main.allowance = range(main.spec.budgets[state - 1][0] if state else 0, limit)
