"""Telling apart the optima among the rows that a run still holds."""

from collections import deque

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.population import Population
from nicframe.core.ranking import Ranking
from nicframe.core.space import Space

MAX_OPTIMA = 100

# Two points are one optimum if no variable differs by more than this share of its range.
_SAME_OPTIMUM = 0.02
_CLOSE = _SAME_OPTIMUM / 20

_RECENT_ROWS, _RECENT_NUMBERS = 500, 50_000
_MOST_FITTED = 10

# A slope is steep if, over a whole range, it would fall this share of the values' spread.
_STEEP = 0.3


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
        last, measures = slice(-self._capacity, None), {}
        if "violation" in self._batches[-1].measures:
            measures["violation"] = np.concatenate([each.violation for each in self._batches])[last]
        return Population(x[last], values[last], measures)


def distinct(rows: Population, space: Space) -> Population:
    """The feasible, finite rows that have no better row beside them, best first."""
    rows = rows.without_traits().take((rows.violation == 0) & np.isfinite(rows.values))
    rows = rows.take(Ranking().order(rows)[: 10 * MAX_OPTIMA])
    if not len(rows):
        return rows
    reach = np.where(space.resolution > 0, 0.5, _SAME_OPTIMUM * space.width)
    x = np.where(space.resolution > 0, np.rint(rows.x), rows.x) / reach
    # Euclidean distances settle most pairs, at a small part of the cost.
    squares = np.where(np.tri(len(x), k=-1, dtype=bool), _squared_distances(x, x), np.inf)
    nearest = squares.min(axis=1)
    kept = nearest > 0.99
    for row in np.flatnonzero(kept & (nearest < 1.01 * space.dimension)):
        kept[row] = not (abs(x[:row] - x[row]) <= 1).all(axis=1).any()
    return rows.take(np.flatnonzero(kept)[:MAX_OPTIMA])


def unbeaten(rows: Population, around: Population, space: Space) -> Population:
    """The rows that none of their nearest neighbours in `around` beats (Törn's topograph).

    Nor may those neighbours lie on a plane, as they do around a row that creeps down a slope.
    """
    if not len(rows):
        return rows
    fingerprints = around.x @ np.sqrt(np.arange(2, space.dimension + 2))
    around = around.take(np.unique(fingerprints, return_index=True)[1])  # repeats prove nothing
    squares = _squared_distances(rows.x / space.width, around.x / space.width)
    better = (around.violation == 0) & (around.values < rows.values[:, None])
    better &= squares > _CLOSE**2  # one so close by is the same optimum, made sharper
    nearest_better = np.where(better, squares, np.inf).min(axis=1, keepdims=True)
    count = min(space.dimension + 4, 20, len(around))
    kept = np.flatnonzero(np.count_nonzero(squares < nearest_better, axis=1) >= count).tolist()
    if space.dimension > _MOST_FITTED or around.violation.any() or space.resolution.any():
        return rows.take(kept)
    nearest = {row: around.take(squares[row].argsort()[:count]) for row in kept}
    finite = np.sort(around.values[np.isfinite(around.values)])
    steep = _STEEP * (float(finite[len(finite) * 9 // 10]) - float(finite[0]))
    return rows.take([r for r in kept if not _slope(rows.take([r]), nearest[r], space) > steep])


def _slope(row: Population, near: Population, space: Space) -> float:
    """The slope of the plane through a row and its close neighbours; zero if none fits."""
    offsets, rises = (near.x - row.x) / space.width, near.values - row.values
    lengths, reach = np.linalg.norm(offsets, axis=1), _CLOSE * space.width
    close = (lengths > 0) & (lengths < _CLOSE) & (abs(rises) < 1e100)
    at_wall = ((row.x - reach < space.lower) | (row.x + reach > space.upper)).any()
    if at_wall or close.sum() <= space.dimension:
        return 0.0
    directions, rates = offsets[close] / lengths[close, None], rises[close] / lengths[close]
    misfit = rates - directions @ np.linalg.lstsq(directions, rates)[0]
    return float(abs(rates).max()) if misfit @ misfit < 0.03 * (rates @ rates) else 0.0


def _squared_distances(first: Array, second: Array) -> Array:
    first, second = first - first[0], second - first[0]
    return np.vecdot(first, first)[:, None] + np.vecdot(second, second) - 2 * first @ second.T
