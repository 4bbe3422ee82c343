"""Records the evaluation at which a run first reaches each of COCO's targets.

`records.py` attaches this to each run, and `analysis/runtimes.py` reads what it stored.
"""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from nicframe.core.populations.population import Population
from nicframe.core.problem import Problem

# Five errors a decade from 1e-8 up. COCO's own tools read those above its 51 targets as well.
_LEVELS = np.array([10.0 ** (fifths / 5) for fifths in range(-40, 1501)])
TARGETS = _LEVELS[50::-1]
"""From 100 down to 1e-8."""


def fixed_optimum(problem: Problem) -> float | None:
    static = isinstance(problem.optimum, Real) and not problem.dynamic
    return float(problem.optimum) if static else None


class HittingTimes:
    """Notes the evaluation and error of each feasible point that passes a level, and the best."""

    def __init__(self, problem: Problem, optimum: float) -> None:
        self._optimum, self._least = optimum, problem.signs[0] * optimum
        self._calls = problem.calls_per_point
        self._level = len(_LEVELS)
        self._steps: list[tuple[int, float]] = []
        self._best: tuple[int, float] = (0, np.inf)

    @classmethod
    def of(cls, problem: Problem) -> HittingTimes | None:
        """None unless there is one fixed optimum and no noise, which would make a hit mere luck."""
        optimum = fixed_optimum(problem)
        if optimum is None or problem.noisy or len(problem.signs) > 1:
            return None
        return cls(problem, optimum)

    def __call__(self, before: int, rows: Population) -> None:
        errors = rows.values - self._least
        if (violation := rows.measures.get("violation")) is not None:
            errors = np.where(violation == 0, errors, np.inf)
        for at in (errors < self._best[1]).nonzero()[0].tolist():
            if -np.inf < (error := errors.item(at)) < self._best[1]:
                self._best = ((before + at + 1) * self._calls, error)
                if self._level and error <= _LEVELS[self._level - 1]:
                    self._level = int(_LEVELS.searchsorted(error))
                    self._steps.append(self._best)

    def record(self) -> dict[str, Any]:
        """The data to store. It holds the optimum, which the user may correct later."""
        last = [self._best] if self._steps and self._steps[-1] != self._best else []
        return {"optimum": self._optimum, "errors": self._steps + last}
