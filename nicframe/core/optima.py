"""Telling apart the optima among the rows that a run still holds."""

from collections import deque

import numpy as np

from nicframe.core.population import Population
from nicframe.core.ranking import Ranking
from nicframe.core.space import Space

MAX_OPTIMA = 100

# Two points are one optimum if no variable differs by more than this share of its range.
_SAME_OPTIMUM = 0.02

_RECENT_ROWS, _RECENT_NUMBERS = 500, 50_000


class Recent:
    """The last few hundred evaluated rows: the evidence of what lies around a point."""

    def __init__(self, dimension: int) -> None:
        self._capacity = max(1, min(_RECENT_ROWS, _RECENT_NUMBERS // dimension))
        self._batches: deque[Population] = deque()
        self._count = 0

    def add(self, rows: Population) -> None:
        batches = self._batches
        batches.append(rows)
        self._count += len(rows.x)
        while self._count - len(batches[0].x) >= self._capacity:
            self._count -= len(batches.popleft().x)

    def clear(self) -> None:
        self._batches.clear()
        self._count = 0

    def rows(self) -> Population | None:
        if not self._batches:
            return None
        x = np.concatenate([batch.x for batch in self._batches])
        values = np.concatenate([batch.values for batch in self._batches])
        violation = np.concatenate([batch.violation for batch in self._batches])
        last = slice(-self._capacity, None)
        return Population(x[last], values[last], {"violation": violation[last]})


def distinct(rows: Population, space: Space) -> Population:
    """The feasible, finite rows that have no better row beside them, best first."""
    rows = rows.take((rows.violation == 0) & np.isfinite(rows.values))
    rows = rows.take(Ranking().order(rows)[: 10 * MAX_OPTIMA])
    reach = np.where(space.resolution > 0, 0.5, _SAME_OPTIMUM * space.width)
    x = np.where(space.resolution > 0, np.rint(rows.x), rows.x)
    kept = [i for i in range(len(x)) if not (abs(x[:i] - x[i]) <= reach).all(axis=1).any()]
    return rows.take(kept[:MAX_OPTIMA])


def unbeaten(rows: Population, around: Population, space: Space) -> Population:
    """The rows that none of their nearest neighbours in `around` beats (Törn's topograph)."""
    neighbours = min(space.dimension + 4, 20)
    kept = []
    for index, x in enumerate(rows.x):
        distances = np.square((around.x - x) / space.width).sum(axis=1)
        near = np.where(distances > 0, distances, np.inf).argsort(kind="stable")[:neighbours]
        if not ((around.violation[near] == 0) & (around.values[near] < rows.values[index])).any():
            kept.append(index)
    return rows.take(kept)
