"""The space of orderings."""

import zlib
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.space import Space


class Permutation(Space):
    """The orderings of 0 .. count - 1. With `distances`, tour operators fit as well."""

    def __init__(self, count: int, distances: Array | None = None) -> None:
        count = whole_number("The length of a permutation", count, 1)
        self.dimension = self.variable_count = count
        self.lower, self.upper = np.zeros(count), np.full(count, count - 1.0)
        self.scale = self.width = np.maximum(self.upper, 1)
        self.resolution = np.ones(count)
        self.distances = None if distances is None else np.asarray(distances)
        self.kinds = frozenset({"permutation"} if distances is None else {"permutation", "tour"})
        if self.distances is not None and self.distances.shape != (count, count):
            raise ProblemError(f"distances has shape {self.distances.shape}, not {(count, count)}.")

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.permuted(np.tile(np.arange(self.dimension), (count, 1)), axis=1)

    def contains(self, x: Array) -> bool:
        return x.dtype.kind == "i" and bool((np.sort(x, 1) == np.arange(self.dimension)).all())

    def encode(self, points: Any, name: str) -> Array:
        try:
            rows = np.array(points, ndmin=2)
        except ValueError:
            rows = np.zeros((0, 0))
        if rows.shape[1:] != (self.dimension,) or not len(rows) or not self.contains(rows):
            raise ProblemError(f"{name} must hold each of 0 to {self.dimension - 1} once a row.")
        return rows.astype(np.int64)

    def describe(self) -> dict[str, Any]:
        distances = self.distances
        checksum = None if distances is None else zlib.crc32(np.ascontiguousarray(distances).data)
        return {"type": "permutation", "count": self.dimension, "distances": checksum}
