"""The recorder of a problem that changes with time. The run uses it in place of `Recorder`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.core.problem import Problem
from nicframe.evaluation.evaluations import Evaluations
from nicframe.evaluation.recorder import UNRANKED, Recorder


class DynamicRecorder(Recorder):
    """Keeps the best since the last change, and sums that best's error at every evaluation.

    Changes fall where the problem's `period` says, or else where the run detects them. Nothing
    here is shown to a search.
    """

    _saved = (*Recorder._saved, "_error", "_scored")

    def __init__(self, problem: Problem, observed: Sequence[str] = ()) -> None:
        super().__init__(problem, observed)
        self._error, self._scored = 0.0, 0

    @property
    def offline_error(self) -> float | None:
        return self._error / self._scored if self._scored else None

    def record(self, x: Array, evaluations: Evaluations) -> Population:
        period, parts, start = self._problem.period, [], 0
        while start < len(x):
            end = len(x)
            if period:
                if self.nfev % period == 0:
                    self.forget()
                end = min(end, start + period - self.nfev % period)
            part = slice(start, end)
            before = self.standing[1] if self.standing[0] == 0 else math.inf
            parts.append(super().record(x[part], evaluations.take(part)))
            self._score(parts[-1], before)
            start = end
        return Population.join(parts).with_parent(None)

    def forget(self) -> None:
        self.best_x = self.best_evaluation = None
        self.standing = UNRANKED
        self.recent.clear()

    def differs(self, known: Population, evaluations: Evaluations) -> bool:
        """Whether a point that was evaluated before now reads otherwise."""
        fresh = self._rows(known.x, evaluations)
        return (fresh.values[0], fresh.violation[0]) != (known.values[0], known.violation[0])

    def _score(self, rows: Population, before: float) -> None:
        optimum: Any = self._problem.optimum
        if optimum is None:
            return
        if callable(optimum):
            optimum = optimum(np.arange(self.nfev - len(rows), self.nfev))
        values = np.where(rows.violation == 0, rows.values, np.inf)
        errors = np.minimum(np.minimum.accumulate(values), before) - self._signs[0] * optimum
        errors = errors[np.isfinite(errors)]
        self._error = sum(errors.tolist(), self._error)  # in order, however the batch is split
        self._scored += len(errors)
