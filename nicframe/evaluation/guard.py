"""Finds the points that must not reach the objective, for the engine's evaluation filter.

Those are points that break a constraint with `keep_feasible`, and points whose real variables
cannot make up for the discrete ones in a linear equality.
"""

from __future__ import annotations

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.constraints import Violations
from nicframe.core.populations.population import Population
from nicframe.core.problem import Problem
from nicframe.core.spaces.box import Box
from nicframe.evaluation.evaluator import Evaluator


class Guard:
    def __init__(self, problem: Problem, checks_projection: bool) -> None:
        self._problem, self._evaluator = problem, Evaluator(problem)
        self._checks_projection = checks_projection
        # Others might be costly, or undefined out there too.
        self._asked = [c for c in problem.conditions if c.kept is not None or c.linear]
        self.names = [
            c.name
            for c in self._asked
            if c.kept is not None or (checks_projection and (c.low == c.high).any())
        ]

    @classmethod
    def of(cls, problem: Problem, projected_equalities: bool) -> Guard | None:
        """None if the problem forbids no point."""
        may_miss = projected_equalities and getattr(problem.space, "may_miss", False)
        guarded = may_miss or any(each.kept is not None for each in problem.conditions)
        return cls(problem, may_miss) if guarded else None

    def refused(self, x: Array) -> tuple[Array, Population]:
        """A mask of the forbidden points, and those as individuals with the worst of values."""
        problem, space = self._problem, self._problem.space
        broken = np.zeros(len(x), bool)
        if self._checks_projection and isinstance(space, Box):
            broken = space.misses_equalities(x)
        blocks = [self._evaluator.constraint_values(constraint, x) for constraint in self._asked]
        for constraint, block in zip(self._asked, blocks, strict=True):
            if constraint.kept is not None:
                low, high = constraint.sides(block)
                inside = (block >= low) & (block <= high)
                broken |= (~inside & constraint.kept & (low < high)).any(axis=1)
        projected = getattr(problem.space, "always_meets", False)
        layout = Violations(self._asked, blocks, problem.equality_tolerance, projected)
        measures = layout.measures([block[broken] for block in blocks])
        if len(self._asked) < len(problem.conditions):
            measures = {"violation": measures["violation"]}
        values = np.full((broken.sum(), len(problem.signs)), np.inf)
        return broken, Population(
            x[broken], values if len(problem.signs) > 1 else values[:, 0], measures
        )
