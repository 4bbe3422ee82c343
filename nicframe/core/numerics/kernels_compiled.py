"""The twins of `kernels`. Each raises TypeError for types or shapes that are not its own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from nicframe.core.arrays import Array
from nicframe.core.numerics.jit import compiled

TWINS: dict[str, tuple[Callable[..., Any], tuple[Any, ...]]] = {}


def twin_of(name: str) -> Callable[..., Any]:
    function, signature = TWINS[name]
    twin = compiled(function)
    twin.compile(signature)
    twin.disable_compile()
    return twin


def _block(dimensions: int, kind: Any = types.float64) -> Any:
    return types.Array(kind, dimensions, "C", readonly=True)


def _twin(*signature: Any) -> Callable[[Callable[..., Any]], Any]:
    return lambda function: TWINS.setdefault(function.__name__, (function, signature))


@_twin(_block(1, types.boolean), _block(2), _block(2), _block(1), _block(1))
def select_valued(
    mask: Array, chosen: Array, other: Array, values: Array, others: Array
) -> tuple[Array, Array]:
    if chosen.shape != other.shape or not len(mask) == len(chosen) == len(values) == len(others):
        raise TypeError
    out, kept = np.empty(chosen.shape), np.empty(len(mask))
    for i in range(len(mask)):
        row, source = out[i], chosen[i] if mask[i] else other[i]
        kept[i] = values[i] if mask[i] else others[i]
        for j in range(len(row)):
            row[j] = source[j]
    return out, kept


@_twin(_block(2), _block(2, types.intp), types.float64)
def plus_difference(x: Array, rows: Array, factor: float) -> Array:
    if len(rows) != 3 or not rows.size or rows.min() < 0 or rows.max() >= len(x):
        raise TypeError
    out = np.empty((rows.shape[1], x.shape[1]))
    for i in range(len(out)):
        row, first, second, base = out[i], x[rows[0, i]], x[rows[1, i]], x[rows[2, i]]
        for j in range(len(row)):
            row[j] = (first[j] - second[j]) * factor + base[j]
    return out


@_twin(
    _block(2),
    types.float64,
    _block(2),
    _block(2),
    _block(1),
    _block(3, types.uint16),
    types.float64,
)
def pulled(
    velocity: Array,
    inertia: float,
    position: Array,
    own: Array,
    guide: Array,
    weights: Array,
    pull: float,
) -> Array:
    count, width = shape = position.shape
    if not velocity.shape == own.shape == shape or weights.shape != (2, count, len(guide)):
        raise TypeError
    if len(guide) != width:
        raise TypeError
    out = np.empty(shape)
    for i in range(count):
        row, here, best, speed = out[i], position[i], own[i], velocity[i]
        first, second = weights[0, i], weights[1, i]
        for j in range(width):
            total = (best[j] - here[j]) * first[j] + (guide[j] - here[j]) * second[j]
            row[j] = total * pull + inertia * speed[j]
    return out


@_twin(_block(2), _block(2))
def from_rows(x: Array, draws: Array) -> Array:
    if draws.shape[1] != x.shape[1] or not x.size:
        raise TypeError
    out = np.empty(draws.shape)
    for i, j in np.ndindex(draws.shape):
        out[i, j] = x[int(draws[i, j] * len(x)), j]
    return out


@_twin(_block(2), _block(3), types.float64, types.float64)
def shifted(x: Array, draws: Array, rate: float, reach: float) -> Array:
    if draws.shape != (2, *x.shape):
        raise TypeError
    out = x.copy()
    for i, j in np.ndindex(x.shape):
        if draws[0, i, j] < rate:
            out[i, j] += (draws[1, i, j] - 0.5) * (2 * reach)
    return out


@_twin(_block(2), _block(3), types.float64, _block(1), _block(1))
def redrawn(x: Array, draws: Array, rate: float, lower: Array, width: Array) -> Array:
    if draws.shape != (2, *x.shape) or not x.shape[1] == len(lower) == len(width):
        raise TypeError
    out = x.copy()
    for i, j in np.ndindex(x.shape):
        if draws[0, i, j] < rate:
            out[i, j] = lower[j] + draws[1, i, j] * width[j]
    return out


@_twin(_block(2), _block(1, types.intp), types.float64, _block(2))
def from_centroid(x: Array, left_out: Array, factor: float, towards: Array) -> Array:
    count, width = x.shape
    # NumPy adds up a single column pairwise, and wider blocks row by row.
    if towards.shape != (1, width) or len(left_out) != 1 or min(count, width) < 2:
        raise TypeError
    if not 0 <= left_out[0] < count:
        raise TypeError
    out = x[:1].copy()
    for i, j in np.ndindex(count - 1, width):
        out[0, j] += x[i + 1, j]
    for j in range(width):
        centroid = (out[0, j] - x[left_out[0], j]) / (count - 1)
        out[0, j] = centroid + factor * (towards[0, j] - centroid)
    return out


@_twin(_block(2), _block(1), _block(1), _block(2), types.float64)
def turned_back(x: Array, lower: Array, upper: Array, homes: Array, share: float) -> Array:
    if homes.shape != x.shape or not x.shape[1] == len(lower) == len(upper):
        raise TypeError
    out = np.empty(x.shape)
    for i in range(len(x)):
        row, own, home = out[i], x[i], homes[i]
        for j in range(len(row)):
            value, low, high = own[j], lower[j], upper[j]
            turned = home[j] + share * ((low if value < low else high) - home[j])
            row[j] = turned if (value < low) | (value > high) else value
    return out
