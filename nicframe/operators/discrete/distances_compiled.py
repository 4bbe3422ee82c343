"""Distances for the compiled loops, from a matrix or from coordinates alike."""

from typing import Any

import numba
from numba.extending import overload

from nicframe.core.spaces.distances import measure

Distances = Any
"""A matrix, or the places and their metric."""

_measure = numba.njit(measure)


def apart(d: Distances, start: int, end: int) -> float:
    """The way from one city to another. Only compiled code can call it."""
    raise NotImplementedError


@overload(apart)
def _apart(d, start, end):  # type: ignore[no-untyped-def]  # numba compares the signatures
    if isinstance(d, numba.types.Array):
        return lambda d, start, end: d[start, end]

    def measured(d, start, end):  # type: ignore[no-untyped-def]
        at, metric = d
        z, to_z = (at[start, 2], at[end, 2]) if at.shape[1] > 2 else (0.0, 0.0)
        return _measure(metric, at[start, 0], at[start, 1], z, at[end, 0], at[end, 1], to_z)

    return measured
