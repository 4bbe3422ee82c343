"""A ranking that lets a search for one objective find one point of a front."""

import numpy as np

import nicframe
from nicframe import Population, Ranking, Step


class _Weighted(Ranking):
    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights

    def keys(self, rows: Population) -> tuple[np.ndarray | None, np.ndarray]:
        finite = np.isfinite(rows.values)
        sums = (np.where(finite, rows.values, 0.0) * self._weights).sum(axis=1)
        return rows.measures.get("violation"), np.where(finite.all(axis=1), sums, np.inf)


@nicframe.operator(stage="ranking")
class Tradeoff:
    """Rank by (1 - weight) x the first objective + weight x another, under Deb's rules.

    Each objective counts in proportion to its size in the first rows that the search sees.
    """

    weight: float = nicframe.param(0.5, low=0, high=1)
    against: int = nicframe.param(2, low=2, doc="the other objective's position, from 1")

    def __call__(self, rows: Population, step: Step) -> Ranking:
        if rows.values.ndim == 1:
            return Ranking()
        count = rows.values.shape[1]
        if self.against > count:
            raise nicframe.RecipeError(f"tradeoff: there is no objective {self.against}.")
        finite = rows.values[np.isfinite(rows.values).all(axis=1)]
        if "sizes" not in step.memory and len(finite):
            step.memory["sizes"] = abs(finite).mean(axis=0)
        sizes, weights = step.memory.get("sizes", np.ones(count)), np.zeros(count)
        weights[[0, self.against - 1]] = 1 - self.weight, self.weight
        return _Weighted(weights / np.where(sizes > 0, sizes, 1))
