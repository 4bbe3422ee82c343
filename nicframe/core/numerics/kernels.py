"""Array arithmetic that operators and populations repeat in every generation.

A helper marked `_twinned` starts as NumPy code. Once the process has run long enough to repay
loading numba, its compiled twin from `kernels_compiled` takes over, and gives the same bits.
Arguments that the twin refuses still go to NumPy.

The first twin to load costs much memory, so a helper has one only if that saves about 2% of a run
or more, and never if every recipe calls it. `tests/benchmarks/speed.py twins` measures them.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np

from nicframe.core.arrays import Array

# Loading numba takes half a second, and so does compiling a twin for the first time.
_SECONDS_BEFORE, _CALLS_BETWEEN_CHECKS = 3.0, 1000
# A refusal costs more than the NumPy call, so after a few the twin is skipped for a while.
_MOST_REFUSALS, _CALLS_SKIPPED = 4, 400

Helper = TypeVar("Helper", bound=Callable[..., Any])

_twins: dict[str, Callable[..., Any] | None] = {}
_imported_at = time.process_time()


def load(name: str) -> None:
    _twins[name] = None
    with suppress(Exception):  # a numba that does not work here costs only speed
        from nicframe.core.numerics.kernels_compiled import twin_of

        _twins[name] = twin_of(name)


def _twinned(helper: Helper) -> Helper:
    name, refusals, waiting = helper.__name__, 0, _CALLS_BETWEEN_CHECKS

    @functools.wraps(helper)
    def either(*arguments: Any) -> Any:
        nonlocal refusals, waiting
        if waiting > 0:
            waiting -= 1
        elif (twin := _twins.get(name)) is not None:
            try:
                return twin(*arguments)
            except TypeError:
                refusals += 1
                waiting = 0 if refusals % _MOST_REFUSALS else _CALLS_SKIPPED
        elif name in _twins or time.process_time() < _imported_at + _SECONDS_BEFORE:
            waiting = _CALLS_BETWEEN_CHECKS
        else:
            load(name)
        return helper(*arguments)

    return cast(Helper, either)


@_twinned
def select_valued(
    mask: Array, chosen: Array, other: Array, values: Array, others: Array
) -> tuple[Array, Array]:
    """Points and values: `chosen` and `values` where `mask` holds, else `other` and `others`."""
    by_row = mask if values.ndim == 1 else mask[:, None]
    return np.where(mask[:, None], chosen, other), np.where(by_row, values, others)


def clipped(x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The points within the bounds, and the flat positions at which that changed them."""
    inside = np.minimum(np.maximum(x, lower), upper)
    return inside, (inside != x).ravel().nonzero()[0]


@_twinned
def plus_difference(x: Array, rows: Array, factor: float | Array) -> Array:
    """x[c] + factor (x[a] - x[b]), for the positions a, b, c = rows."""
    first, second, base = x.take(rows, 0)
    first -= second
    first *= factor
    first += base
    return first


@_twinned
def pulled(
    velocity: Array,
    inertia: float,
    position: Array,
    own: Array,
    guide: Array,
    weights: Array,
    pull: float,
) -> Array:
    """inertia velocity + pull (weights[0] (own - position) + weights[1] (guide - position))."""
    total, social, weights = own - position, guide - position, weights.astype(float)
    total *= weights[0]
    social *= weights[1]
    total += social
    total *= pull
    total += inertia * velocity
    return total


@_twinned
def from_rows(x: Array, draws: Array) -> Array:
    """For each uniform draw, the entry in its column of the row of `x` that it falls on."""
    return x[(draws * len(x)).astype(np.intp), np.arange(x.shape[1])]


@_twinned
def shifted(x: Array, draws: Array, rate: float, reach: float | Array) -> Array:
    """Where draws[0] < rate, x moved by up to `reach` either way, as draws[1] says."""
    return np.where(draws[0] < rate, (draws[1] - 0.5) * (2 * reach) + x, x)


@_twinned
def redrawn(x: Array, draws: Array, rate: float, lower: Array, width: Array) -> Array:
    """Where draws[0] < rate, the place in the range that draws[1] says; elsewhere x."""
    return np.where(draws[0] < rate, lower + draws[1] * width, x)


@_twinned
def from_centroid(x: Array, left_out: Array, factor: float, towards: Array) -> Array:
    """`factor` of the way to `towards`, from the centroid of all rows of `x` but one."""
    centroid = (x.sum(axis=0) - x.take(left_out, 0)) / (len(x) - 1)
    return centroid + factor * (towards - centroid)


@_twinned
def turned_back(x: Array, lower: Array, upper: Array, homes: Array, share: float) -> Array:
    """Put each entry that is out of bounds `share` of the way from its home to that bound."""
    x, crossed = clipped(x, lower, upper)
    back = homes.take(crossed)
    x.put(crossed, back + share * (x.take(crossed) - back))
    return x
