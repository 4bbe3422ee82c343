"""Meeting linear equalities by construction: each point stands for the nearest that meets them."""

from __future__ import annotations

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.blas import one_blas_thread

_TOLERANCE = 1e-14
_MOST_STEPS, _MOST_HALVINGS = 60, 50
_RIDGE = 1e-13


class Projection:
    """Onto matrix @ v = target within the bounds, by moving the `movable` variables.

    The nearest point is clip(v + W A' m), with W the squared ranges. Newton's method finds the
    multipliers m. Each row is worked by itself, so that its batch does not change its rounding.
    """

    def __init__(
        self, matrix: Array, target: Array, low: Array, high: Array, movable: Array
    ) -> None:
        width = high - low
        finite = width[movable & np.isfinite(width)]
        width = np.where(np.isfinite(width), width, finite.max(initial=1.0))
        self._weights = np.where(movable, width / width[movable].max(), 0.0) ** 2
        lengths = np.sqrt(matrix**2 @ self._weights)
        self._matrix, self._target = matrix / lengths[:, None], target / lengths
        self._low, self._high = low, high

    @one_blas_thread()
    def __call__(self, values: Array) -> Array:
        """A row that cannot meet them is left as near as it got."""
        shifted, points = values.copy(), values.copy()
        active = np.arange(len(values))
        for _ in range(_MOST_STEPS):
            misses = self._misses(points[active])
            sizes = _times(abs(points[active]), abs(self._matrix.T)) + abs(self._target)
            unmet = (abs(misses) > _TOLERANCE * sizes).any(axis=1)
            active, misses = active[unmet], misses[unmet]
            if not len(active):
                break
            free = (shifted[active] >= self._low) & (shifted[active] <= self._high)
            change = self._solved(free, misses)
            shifted[active] += self._step(shifted[active], change)
            points[active] = shifted[active].clip(self._low, self._high)
        return points

    def is_met(self, points: Array) -> Array:
        """A mask of the points that meet the equalities, but for rounding."""
        sizes = 1 + abs(self._target) + _times(abs(points), abs(self._matrix.T))
        return np.asarray((abs(self._misses(points)) < 1e-9 * sizes).all(axis=1))

    @one_blas_thread()
    def pulled_back(self, points: Array, slopes: Array) -> Array:
        """The slopes of f(projection(v)), from those of f at the projected `points`."""
        free = ((points > self._low) & (points < self._high)) | (self._weights == 0)
        slopes = slopes * free
        normal = self._solved(free, _times(slopes * self._weights, self._matrix.T))
        return slopes - _times(normal, self._matrix) * free

    def _misses(self, points: Array) -> Array:
        return self._target - _times(points, self._matrix.T)

    def _solved(self, free: Array, right: Array) -> Array:
        system = (self._matrix * (free * self._weights)[:, None, :]) @ self._matrix.T
        system += _RIDGE * np.eye(len(self._matrix))
        return np.linalg.solve(system, right[:, :, None])[:, :, 0]

    def _step(self, shifted: Array, change: Array) -> Array:
        """Halved while it overshoots by much, which it does where a variable leaves a bound."""
        move = _times(change, self._matrix) * self._weights
        promised = np.vecdot(self._misses(shifted.clip(self._low, self._high)), change)
        trying = np.arange(len(move))
        for _ in range(_MOST_HALVINGS):
            after = self._misses((shifted[trying] + move[trying]).clip(self._low, self._high))
            trying = trying[np.vecdot(after, change[trying]) < -1e-3 * promised[trying]]
            if not len(trying):
                break
            move[trying] /= 2
        return move


def _times(rows: Array, matrix: Array) -> Array:
    return (rows[:, None, :] @ matrix)[:, 0]
