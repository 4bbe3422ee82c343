"""Preparing samples for an objective that takes many points at once."""

from collections.abc import Callable

import numpy as np

_BLOCK = 100_000  # numbers in a temporary array; more leave the cache, and gain nothing


def mean_and_scale(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and standard deviation. A constant column gets the scale 1."""
    size = abs(samples).max(axis=0)
    unit = samples / np.where(size > 0, size, 1)  # so that no square overflows or underflows
    deviation = unit.std(axis=0)
    return unit.mean(axis=0) * size, np.where(deviation > 1e-14, deviation * size, 1)


def in_blocks(
    fun: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, numbers_per_row: int
) -> np.ndarray:
    """`fun(rows)`, a few rows at a time, so that memory does not grow with their count."""
    count = max(1, _BLOCK // numbers_per_row)
    return np.concatenate([fun(rows[at : at + count]) for at in range(0, len(rows), count)])
