"""Searching the part of a front that the user cares for."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.errors import RecipeError
from nicframe.core.populations.population import Population
from nicframe.operators.multi.fronts import halved, leading_fronts


@operator(stage="renew", objectives="several")
class KeepNear:
    """Pool parents and candidates, keep whole fronts, and of the next those nearest to `point`.

    A row within `gap` of one that is kept comes last. Distances are in shares of the widest spread
    that the first front has had. Source: Deb and Sundar 2006 (R-NSGA-II); the scale is ours.
    """

    point: tuple | None = param(None, doc="the values wished for; if unset, the best of each")
    gap: float = param(
        0.002, low=0, high=1, tune=(1e-4, 0.02), doc="the larger, the wider the part"
    )

    def check_parameters(self) -> None:
        if not all(type(v) in (int, float) and np.isfinite(v) for v in self.point or ()):
            raise RecipeError("point: give a finite number for each objective.")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        pool, fronts, last = yield from leading_fronts(candidates, step.size, step)
        values = halved(pool)
        if self.point is not None and len(self.point) != values.shape[1]:
            raise RecipeError(
                f"keep_near.point has {len(self.point)} values for {values.shape[1]} objectives."
            )
        whole, open_rows = np.flatnonzero(fronts < last), np.flatnonzero(fronts == last)
        if not np.isfinite(values).all():
            return pool.take(fronts.argsort(kind="stable")[: step.size])
        best = values[fronts == 0]
        spans = np.maximum(step.memory.get("spans", 0.0), np.ptp(best, axis=0))
        ideal = np.minimum(step.memory.get("ideal", np.inf), best.min(axis=0))
        step.memory |= {"spans": spans, "ideal": ideal}
        wish = ideal if self.point is None else np.multiply(self.point, step.signs) / 2
        with np.errstate(all="ignore"):
            unit = ((values[open_rows] - wish) / np.where(spans > 0, spans, 1)).clip(-1e100, 1e100)
        # Led by the worst shortfall, so that a wish that can be bettered is.
        order = (unit.max(axis=1) + 1e-3 * unit.sum(axis=1)).argsort(kind="stable")
        unit, crowded = unit[order], np.zeros(len(order), bool)
        for at in range(len(order)):
            if not crowded[at]:
                crowded[at + 1 :] |= abs(unit[at + 1 :] - unit[at]).max(axis=1) < self.gap
        picked = order[crowded.argsort(kind="stable")[: step.size - len(whole)]]
        return pool.take(np.concatenate([whole, open_rows[picked]]))
