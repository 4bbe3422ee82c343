"""Objectives with uncertain parameters, as the midpoint and width of the values they can take."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.problem import Problem
from nicframe.core.spaces.bounds import as_space
from nicframe.evaluation.evaluations import as_block

Measure = Callable[[Array], Array]


def interval_problem(problem: Problem, uncertain: Any, *, refinements: int = 0) -> Problem:
    """A problem whose objectives are the midpoint and the width of each of `problem`'s.

    Every call counts against the budget. Source: Wu et al. 2019, Table 3.1.

    Args:
        problem: Its `fun` is called as `fun(x, parameters, *args)`. Constraints that it returns
            must hold for every parameter tried.
        uncertain: A (low, high) pair for each parameter.
        refinements: Further rounds of the search for each interval's ends.

    Returns:
        A Problem with twice the objectives.

    Example:
        ```python
        cost = nicframe.Problem(lambda x, p: (x[0] - p[0]) ** 2, [(0, 5)])
        robust = nicframe.interval_problem(cost, [(1, 2)])
        front = nicframe.minimize(robust, recipe="nsga2", budget=1000, seed=1).fun
        ```
    """
    if not isinstance(problem, Problem):
        raise ProblemError("interval_problem takes a Problem: nicframe.Problem(fun, bounds).")
    if problem.jac or problem.dynamic or problem.residuals:
        raise ProblemError(
            "A problem with uncertain parameters takes neither jac nor dynamic, nor residuals."
        )
    try:
        ranges = np.array(uncertain, dtype=float, ndmin=2)
        if not np.isfinite(as_space(ranges, None).width).all():
            raise ProblemError("they must be finite.")
    except (ProblemError, TypeError, ValueError) as fault:
        raise ProblemError(f"uncertain must be (low, high) pairs: {fault}") from None
    bounded = _Bounded(
        problem, ranges[:, 0], ranges[:, 1], whole_number("refinements", refinements, 0)
    )
    senses = [sense for sign in problem.signs for sense in ("min" if sign > 0 else "max", "min")]
    return attrs.evolve(
        problem,
        fun=bounded,
        args=(),
        objectives=senses,
        maximize=False,
        optimum=None,
        calls_per_point=bounded.calls * problem.calls_per_point,
    )


@attrs.frozen(eq=False)
class _Bounded:
    """Searches the parameters' box for each objective's extremes, in a fixed number of calls.

    A parabola along each parameter says where the extreme lies, which is exact for monotone
    and for separable quadratic effects. A refinement repeats that around the extreme so far.
    """

    problem: Problem
    low: Array
    high: Array
    refinements: int

    @property
    def calls(self) -> int:
        probes, extremes = 2 * len(self.low), 2 * len(self.problem.signs)
        return 1 + probes + extremes * (1 + self.refinements * (probes + 2))

    def __call__(self, x: Any) -> Any:
        problem = self.problem
        count = (
            len(next(iter(x.values())) if isinstance(x, dict) else x) if problem.vectorized else 1
        )
        tried: list[tuple[Array, Array]] = []
        returned: list[Array] = []

        def measure(unit: Array) -> Array:
            parameters = np.minimum(self.low + unit * (self.high - self.low), self.high)
            tried.append((unit, self._values(x, parameters, returned)))
            return tried[-1][1]

        centre = np.full((count, len(self.low)), 0.5)
        cross = _cross(measure, centre, 0.5)
        for objective in range(len(problem.signs)):
            for sign in (1, -1):
                measure(_lowest(centre, 0.5, sign * cross[..., objective]))
                for level in range(self.refinements):
                    best = np.argmin([sign * values[:, objective] for _, values in tried], axis=0)
                    reach = 0.25 / 2**level
                    middle = np.array([unit for unit, _ in tried])[best, np.arange(count)]
                    middle = middle.clip(reach, 1 - reach)
                    around = _cross(measure, middle, reach)[..., objective]
                    measure(_lowest(middle, reach, sign * around))
        return self._answer(np.array([values for _, values in tried]), returned)

    def _values(self, x: Any, parameters: Array, returned: list[Array]) -> Array:
        problem = self.problem
        count = len(parameters) if problem.vectorized else None
        answer = problem.fun(_copy(x), parameters if count else parameters[0], *problem.args)
        for constraint in (each for each in problem.conditions if each.fun is None):
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise ProblemError("The objective must return (value, constraints).")
            answer, block = answer
            block = as_block(block, constraint.name, count, len(constraint.low))
            returned.append(np.where(constraint.low == 0, abs(block), block))
        return as_block(answer, "The objective", count, len(problem.signs))

    def _answer(self, values: Array, returned: list[Array]) -> Any:
        least, most = values.min(axis=0), values.max(axis=0)
        with np.errstate(invalid="ignore"):
            intervals = np.stack([least / 2 + most / 2, most - least], axis=2).reshape(
                len(least), -1
            )
        row = slice(None) if self.problem.vectorized else 0
        return (intervals[row], np.max(returned, axis=0)[row]) if returned else intervals[row]


def _copy(x: Any) -> Any:
    """The function may overwrite what it is given."""
    if isinstance(x, dict):
        return {name: v.copy() if isinstance(v, np.ndarray) else v for name, v in x.items()}
    return x.copy()


def _cross(measure: Measure, centre: Array, reach: float) -> Array:
    """Shape (3, parameters, points, objectives): the values below, at and above the centre."""
    middle = measure(centre)
    steps = reach * np.eye(centre.shape[1])
    below, above = ([measure(centre + side * step) for step in steps] for side in (-1, 1))
    return np.array([below, [middle] * len(steps), above])


def _lowest(centre: Array, reach: float, cross: Array) -> Array:
    below, middle, above = cross.transpose(0, 2, 1)
    with np.errstate(all="ignore"):
        bend = below - 2 * middle + above
        offset = np.where(bend > 0, (below - above) / (2 * bend), np.sign(below - above))
    return centre + reach * np.nan_to_num(offset).clip(-1, 1)
