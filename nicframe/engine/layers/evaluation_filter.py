"""The layer that decides which of the requested points reach the user's function.

It answers known and cached points from memory, and refuses points that must not be evaluated.
Neither costs budget. The rest go out at most `batch` at a time.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.engine.budget import UNPAID
from nicframe.engine.layers.layer import Layer
from nicframe.engine.main_search import MainSearch
from nicframe.engine.requests import Task, sent
from nicframe.engine.spec import RunSpec
from nicframe.engine.stop import Cause, Stop
from nicframe.evaluation.guard import Guard

# After this many free answers in a row, the filter looks for a new point itself; then more often.
_PATIENCE, _LATER_PATIENCE = 500, 50
_MOST_FREE_ANSWERS = 20_000
_LEAST_A_REQUEST = 10  # a search that offers few points at a time thinks longer about each
_TRIES = 64


def _guard_of(spec: RunSpec) -> Guard | None:
    return Guard.of(spec.problem, projected_equalities=spec.revision >= 3)


def _answers_free(spec: RunSpec) -> bool:
    reuses_known = spec.known is not None and not spec.problem.noisy
    return spec.problem.cache or reuses_known or _guard_of(spec) is not None


class EvaluationFilter(Layer):
    name = "evaluation filter"

    def __init__(self, inner: Layer | MainSearch, main: MainSearch) -> None:
        super().__init__(inner, main)
        self._problem, self._context, self._budget = main.problem, main.context, main.budget
        self._guard, main.context.answers_free = _guard_of(main.spec), _answers_free(main.spec)
        self._batches: list[Population] = []
        self._places: dict[bytes, tuple[Population, int]] = {}
        self._streak, self._next_look = 0, _PATIENCE
        self._dead_end: Stop | None = None
        if main.known is not None and not main.problem.noisy:
            self._remember(main.known)

    @staticmethod
    def is_needed(spec: RunSpec) -> bool:
        return bool(spec.problem.batch) or _answers_free(spec)

    def _remember(self, rows: Population) -> None:
        self._batches.append(rows)
        self._places |= {key: (rows, at) for at, key in enumerate(self._keys(rows.x))}

    def _keys(self, x: Array) -> list[bytes]:
        return [row.tobytes() for row in self._problem.space.numbers(x) + 0.0]  # -0.0 is 0.0

    def advance(self) -> Task[None]:
        task, answer = self.inner.advance(), None
        while self._dead_end is None:
            try:
                x, gradient = sent(task, answer)
            except StopIteration:
                return
            if self._context.answers_free:
                answer = yield from self._answered(x, gradient)
            else:
                answer = yield from self._evaluated(x, gradient)
        self._budget.halted, self.main.stopped = True, self._dead_end

    def _evaluated(self, x: Array, gradient: bool) -> Task[Population]:
        size, pieces = self._problem.batch or len(x), []
        for start in range(0, len(x), size):
            piece = x[start : start + size]
            pieces.append(Population(piece) if self._budget.halted else (yield piece, gradient))
        return Population.join(pieces).with_parent(None)

    def _paid_for(self, x: Array, gradient: bool) -> Task[Population]:
        problem = self._problem
        # A cached point may be asked for its slopes later, and must not be called again then.
        gradient = gradient or (problem.cache and bool(problem.jac or problem.residuals))
        rows = yield from self._evaluated(x, gradient)
        if problem.cache and not self._budget.halted:
            self._remember(rows)
        return rows

    def _answered(self, x: Array, gradient: bool) -> Task[Population]:
        keys, free = self._keys(x), {}
        for at, key in enumerate(keys):
            if key in self._places:
                row = self._places[key][0].take([self._places[key][1]])
                if self._problem.cache or not len(row.unevaluated(gradient)):  # type: ignore[arg-type]
                    free[at] = row
        if self._guard is not None:
            broken, refused = self._guard.refused(x)
            if self._context.archive is not None and len(refused):
                self._context.archive.add(refused)
            free |= {at: refused.take([n]) for n, at in enumerate(broken.nonzero()[0].tolist())}
        firsts: dict[Any, int] = {}
        marks: Any = keys if self._problem.cache else range(len(x))
        twins = {at: firsts.setdefault(marks[at], at) for at in range(len(x)) if at not in free}
        paid, unpaid = list(firsts.values()), np.ones(len(x), bool)
        pieces = list(free.values())
        if paid:
            pieces.append((yield from self._paid_for(x[paid], gradient)))
            self._streak, self._next_look, unpaid[paid] = 0, _PATIENCE, False
        else:
            unpaid[0] = not (yield from self._broke_deadlock(len(x)))
        places = {at: place for place, at in enumerate([*free, *paid])}
        rows = Population.join(pieces).take([places[twins.get(at, at)] for at in range(len(x))])
        return Population(x, rows.values, rows.measures | {UNPAID: unpaid})

    def _broke_deadlock(self, count: int) -> Task[bool]:
        """Evaluate a random new point if the search keeps offering old ones; say if it did."""
        self._streak += max(count, _LEAST_A_REQUEST)
        if len(self._places) >= self._problem.space.point_count:
            said = f"All {len(self._places)} legal points have been evaluated."
            self._dead_end = Stop(Cause.NO_POINTS_LEFT, said)
        elif self._streak >= self._next_look:
            self._next_look = self._streak + _LATER_PATIENCE
            if (x := self._new_point()) is not None:
                rows = yield from self._paid_for(x, False)
                self._streak, self._next_look = 0, _LATER_PATIENCE
                if rows.evaluated.all():
                    self._budget.notice(rows)
                    self.main.unclaimed += [rows] * self.main.several
                return True
            if self._streak > _MOST_FREE_ANSWERS:
                meeting = f" that meets {', '.join(self._guard.names)}" if self._guard else ""
                said = f"No new point{meeting} could be found."
                self._dead_end = Stop(Cause.NO_POINTS_LEFT, said)
        return False

    def _new_point(self) -> Array | None:
        space, rng, best = self._context.space, self._context.rng, self._budget.best
        x = space.sample(rng, _TRIES)
        if self._guard is not None:
            if best is not None and "real" in space.kinds:
                nearness = np.geomspace(1, math.ulp(1.0) ** 0.5, _TRIES)[:, None]
                x = space.clip(best.x + nearness * (x - best.x))
            x = x[~self._guard.refused(x)[0]]
        new = (
            at for at, key in enumerate(self._keys(x) if len(x) else ()) if key not in self._places
        )
        return next((x[at : at + 1] for at in new), None)

    def state(self) -> tuple[Any, ...]:
        return self._batches, self._streak, self._next_look

    def restore(self, state: tuple[Any, ...]) -> None:
        batches, self._streak, self._next_look = state
        self._batches, self._places = [], {}
        for rows in batches:
            self._remember(rows)
