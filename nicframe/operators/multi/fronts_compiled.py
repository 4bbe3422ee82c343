"""Thinning a front one point at a time."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.jit import compiled


@compiled
def spread_out(points: Array, spared: Array, count: int) -> Array:
    """A mask of `count` points. Each step drops one of the two that lie nearest to each other.

    Of the two, the one goes whose next neighbour is nearer, unless the other lags behind it.
    """
    total = len(points)
    distances = np.full((total, total), np.inf)
    for i in range(total):
        for j in range(i):
            squared = 0.0
            for k in range(points.shape[1]):
                squared += (points[i, k] - points[j, k]) ** 2
            distances[i, j] = distances[j, i] = np.sqrt(squared)
    kept = np.ones(total, np.bool_)
    nearest = np.array([distances[i].argmin() for i in range(total)])
    for _ in range(total - count):
        one, least = -1, np.inf
        for i in range(total):
            if kept[i] and not spared[i] and distances[i, nearest[i]] <= least:
                one, least = i, distances[i, nearest[i]]
        if one < 0:
            one = int(kept.argmax())
        other = nearest[one]
        distances[one, other] = distances[other, one] = np.inf
        lag = _lag(points[other] - points[one])
        crowded = distances[other].min() < distances[one].min()
        if kept[other] and not spared[other] and (lag > 0 or (lag == 0 and crowded)):
            one = other
        kept[one] = False
        distances[:, one] = np.inf
        for i in range(total):
            if kept[i] and nearest[i] == one:
                nearest[i] = distances[i].argmin()
    return kept


@compiled
def _lag(difference: Array) -> int:
    """1 if a point gives up far more than it gains against its neighbour, -1 if the reverse."""
    lost, gained = np.maximum(difference, 0).sum(), np.maximum(-difference, 0).sum()
    return int(lost > 10 * gained) - int(gained > 10 * lost)
