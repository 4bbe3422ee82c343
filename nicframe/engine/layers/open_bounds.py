"""The layer for bounds that are open, or far wider than the start's own scale.

Operators need a finite box, so they are shown a `Window` around the start. A search cannot change
its box, so whenever the window grows, a new search takes over the best point.
"""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.engine.budget import Budget
from nicframe.engine.layers.layer import Layer
from nicframe.engine.layers.window import Window
from nicframe.engine.main_search import X0, Answer, MainSearch
from nicframe.engine.requests import Exhausted, Task
from nicframe.engine.search import Search
from nicframe.engine.spec import RunSpec
from nicframe.engine.stop import BUDGET_SPENT, Cause, Stop

# The share of the budget for the window that follows the best point. The rest looks much farther.
_NEAR_SHARE = 0.7
# A tiny start is a scale if its slope, kept up over the range, would multiply the value by this.
_STEEP = 1e4
_EVALUATIONS_A_TEST = 20


class OpenBounds(Layer):
    name = "open bounds"

    def __init__(self, inner: Layer | MainSearch, main: MainSearch) -> None:
        super().__init__(inner, main)
        window = Window.of(main.spec)
        assert window is not None
        self._window, main.context.space = window, window.space()
        self._near_budget = 0
        self._unbounded_variable: str | None = None

    @staticmethod
    def is_needed(spec: RunSpec) -> bool:
        return Window.of(spec) is not None

    def new_search(self) -> Search:
        search, budget = self.inner.new_search(), self.main.budget
        self._near_budget = self._near_budget or math.ceil(_NEAR_SHARE * (budget.limit or 0))
        if self._window.near:
            left = max(1, self._near_budget - budget.spent)
            search.limit, search.ends = min(left, search.limit or left), _NEAR_SHARE
        return search

    def advance(self) -> Task[None]:
        main = self.main
        if self._window.tiny.any():
            return self._test_tiny_starts()
        if main.budget.best is not None and self._grow_window():
            main.context.space = self._window.space()
            # Only the best is kept: a population that has gathered at the old edge would stay.
            kept = main.search.handover() if main.several else main.budget.best
            main.restart(kept and kept.without_traits())
        return self.inner.advance()

    def _test_tiny_starts(self) -> Task[None]:
        """Move each tiny variable by its own size. If the value notices, that is its scale."""
        main, window, x0 = self.main, self._window, self.main.spec.x0
        assert x0 is not None
        columns, window.tiny = np.flatnonzero(window.tiny), np.zeros_like(window.tiny)
        space, sizes = main.context.space, abs(x0).max(axis=0)
        if count := min(len(columns), main.budget.room() // _EVALUATIONS_A_TEST):
            groups, x = np.array_split(columns, count), np.repeat(x0[:1], count + 1, axis=0)
            steps = np.where(x0[0] + sizes <= space.upper, sizes, -sizes)
            for point, group in zip(x[1:], groups, strict=True):
                point[group] += steps[group]
            budget = Budget(main.budget, main.context.tallies[X0])
            try:
                start, *values = (yield from budget.spend(Population(space.clip(x)))).values
            except Exhausted:
                return
            for value, group in zip(values, groups, strict=True):
                with np.errstate(invalid="ignore", over="ignore"):
                    across = abs(value - start) * (space.width[group] / sizes[group]).min()
                if np.any(across > _STEEP * abs(start)):
                    window.narrow(group, sizes[group])
            main.context.space = window.space()
            main.restart(main.search.given)
        yield from self.inner.advance()

    def _grow_window(self) -> bool:
        if self._far_look_is_due():
            self._window.look_far()
            return True
        return self._window.follow(self.main.context.space, self._best_points())

    def _far_look_is_due(self) -> bool:
        return self._window.near and self.main.budget.spent >= self._near_budget

    def _best_points(self) -> Array:
        main = self.main
        rows = main.search.results() if main.several else main.budget.best
        return np.empty((0, main.context.space.dimension)) if rows is None else rows.x

    def end_generation(self) -> Stop | None:
        stop = self.inner.end_generation()
        self._unbounded_variable = self._window.unbounded_variable(self._best_points())
        if self._unbounded_variable:
            spent = stop == BUDGET_SPENT
            return Stop(Cause.UNBOUNDED, BUDGET_SPENT.message if spent else "The search ended.")
        if stop and stop.cause is Cause.SEARCH_ENDED and self._far_look_is_due():
            return None
        return stop

    def answer(self) -> Answer:
        if self._unbounded_variable is None:
            return self.inner.answer()
        fault = (
            f"The objective seems unbounded: it still improved with {self._unbounded_variable} "
            "beyond 1e60. Give that variable bounds."
        )
        return attrs.evolve(self.inner.answer(), fault=fault)

    def state(self) -> tuple[Any, ...]:
        return self._window.state()

    def restore(self, state: tuple[Any, ...]) -> None:
        self._window.restore(state)
        self.main.context.space = self._window.space()
