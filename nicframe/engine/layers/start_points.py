"""The layer for `x0`: the start is evaluated first, and handed to the search."""

from __future__ import annotations

from nicframe.core.populations.population import Population
from nicframe.engine.budget import Budget
from nicframe.engine.layers.layer import Layer
from nicframe.engine.main_search import X0
from nicframe.engine.requests import Exhausted, Task
from nicframe.engine.spec import RunSpec


class StartPoints(Layer):
    name = "start points"
    _evaluated = False

    @staticmethod
    def is_needed(spec: RunSpec) -> bool:
        return spec.x0 is not None

    def advance(self) -> Task[None]:
        return self.inner.advance() if self._evaluated else self._start()

    def _start(self) -> Task[None]:
        main, self._evaluated = self.main, True
        assert main.spec.x0 is not None
        budget = Budget(main.budget, main.context.tallies[X0])
        try:
            rows = yield from budget.spend(Population(main.spec.x0))
        except Exhausted:
            return
        main.search.give(Population.join([rows, main.search.given or rows.take([])]))
        yield from self.inner.advance()

    def state(self) -> bool:
        return self._evaluated

    def restore(self, state: bool) -> None:
        self._evaluated = state
