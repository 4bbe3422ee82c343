"""Distances between places: as a matrix, or worked out when asked for."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError

_CELLS_IN_BLOCK = 2**18
# A matrix must leave room for the compiler, which dies without a message if there is none.
_SPARE_BYTES, _SMALL_BYTES = 600_000_000, 10_000_000

_MEAN_EARTH_RADIUS = 6371.0088
# TSPLIB's own constants: the published lengths depend on them.
_TSPLIB_PI, _TSPLIB_EARTH_RADIUS = 3.141592, 6378.388


class Metric(IntEnum):
    """The first two are exact; the others are TSPLIB's, and give whole numbers."""

    STRAIGHT = 0
    GREAT_CIRCLE = 1
    EUC = 2
    CEIL = 3
    ATT = 4
    MAN = 5
    MAX = 6
    GEO = 7


def measure(metric: int, x: Any, y: Any, z: Any, to_x: Any, to_y: Any, to_z: Any) -> Any:
    """For arrays, or for numbers under numba. On the globe, x is latitude and y longitude."""
    if metric == Metric.GREAT_CIRCLE:  # the haversine formula, from degrees to km
        x, y, to_x, to_y = np.radians(x), np.radians(y), np.radians(to_x), np.radians(to_y)
        north, east = np.sin(abs(x - to_x) / 2) ** 2, np.sin(abs(y - to_y) / 2) ** 2
        haversine = np.minimum(np.maximum(north + np.cos(x) * np.cos(to_x) * east, 0.0), 1.0)
        return 2 * _MEAN_EARTH_RADIUS * np.arcsin(np.sqrt(haversine))
    if metric == Metric.GEO:  # angles are written as degrees.minutes
        x, y, to_x, to_y = [
            _TSPLIB_PI * (np.trunc(a) + 5 * (a - np.trunc(a)) / 3) / 180 for a in (x, y, to_x, to_y)
        ]
        north, east = np.cos(abs(x - to_x)), np.cos(abs(y - to_y))
        cosine = ((1 + east) * north - (1 - east) * np.cos(x + to_x)) / 2
        return np.floor(_TSPLIB_EARTH_RADIUS * np.arccos(np.minimum(np.maximum(cosine, -1), 1)) + 1)
    dx, dy, dz = x - to_x, y - to_y, z - to_z
    if metric == Metric.MAN:
        return np.floor(abs(dx) + abs(dy) + abs(dz) + 0.5)
    if metric == Metric.MAX:
        return np.floor(np.maximum(np.maximum(abs(dx), abs(dy)), abs(dz)) + 0.5)
    squared = dx * dx + dy * dy + dz * dz
    if metric == Metric.ATT:
        return np.ceil(np.sqrt(squared / 10))
    if metric == Metric.CEIL:
        return np.ceil(np.sqrt(squared))
    return np.floor(np.sqrt(squared) + 0.5) if metric == Metric.EUC else np.sqrt(squared)


class Measured:
    """Indexed as the matrix of distances is, by `[starts, ends]` or a slice, but holds none."""

    def __init__(self, places: Array, metric: Metric) -> None:
        self.places, self.metric = np.array(places, dtype=float, order="C"), metric

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, key: Any) -> Array:
        if isinstance(key, slice):
            key = np.arange(len(self))[key, None], np.arange(len(self))
        starts, ends = key
        found = measure(self.metric, *self._axes(starts), *self._axes(ends))
        return np.where(starts == ends, 0.0, found) if self.metric == Metric.GEO else found

    def _axes(self, cities: Any) -> list[Any]:
        return [*(axis[cities] for axis in self.places.T), 0.0][:3]

    def is_finite(self) -> bool:
        corners = Measured(np.array([self.places.min(0), self.places.max(0)]), self.metric)
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(np.isfinite(corners[0, 1]))

    def matrix(self) -> Array:
        matrix = new_matrix(len(self))
        for block in row_blocks(len(self)):
            matrix[block] = self[block]
        return matrix


def row_blocks(count: int) -> Iterator[slice]:
    """A square matrix in strips, so that work on it needs no temporaries of its own size."""
    height = max(1, _CELLS_IN_BLOCK // count)
    return (slice(top, min(top + height, count)) for top in range(0, count, height))


def new_matrix(count: int, where: str = "") -> Array:
    """Zeros for the distances between `count` cities, if there is memory for them."""
    size = 8 * count**2
    try:
        if size > _SMALL_BYTES:
            np.empty(size + min(size, _SPARE_BYTES), np.uint8)
        return np.zeros((count, count))
    except MemoryError:
        raise ProblemError(
            f"{where}the distances between {count:,} cities take {size / 1e9:.2g} GB as a matrix, "
            "and that leaves too little memory. Allow more, or give the cities by coordinates."
        ) from None
