"""The points of finite differences, with steps that suit the precision of the functions.

A model in float32, or one printed to six digits, does not change over the usual step. When a
search's first differences look like that, the noise is measured along a line (Moré and Wild 2011).
"""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population

_FORWARD_STEP = 1.5e-8  # the square root of the machine precision
_CENTRAL_STEP = 6e-6  # and its cube root
_FINE, _COARSEST = 1e-12, 1e-3
# Less than the textbook's cube root of the precision, since real valleys bend more than its do.
_COARSE_STEP = 0.2
_SPACINGS = (1e-6, 1e-4, 1e-2)
_LINE = np.array([1.0, 2.1, 2.9, 4.3, 5.2, 6.1, 7.4])  # uneven, against rounding that keeps step
_FEW_DIGITS = 9

Outputs = Callable[[Population], Array]
"""For each row, the numbers whose slopes are wanted."""


def precision(step: Step) -> float:
    """The relative error of the functions, if it is known to be larger than rounding; else 0."""
    return step.shared.get("precision", 0.0)


def given_gradient(rows: Population, step: Step) -> Array | None:
    """From `jac`, the gradient of what the rows are ranked by; None if it must be differenced."""
    if rows.values.ndim == 1:
        return rows.measures.get("gradient")
    weights, jacobian = getattr(step.ranking, "weights", None), rows.measures.get("jacobian")
    return None if weights is None or jacobian is None else weights @ jacobian


def probed(
    rows: Population, step: Step, central: bool, outputs: Outputs, **details: bool
) -> Generator[Any, Any, tuple[Population, int]]:
    """Evaluated points on one or two sides of each row, by side, row and variable; and 1 or 2."""
    if central and precision(step) and not step.memory.get("precision checked"):
        step.memory["precision checked"] = (
            True  # an error of fixed size grows, relative to the value
        )
        yield from _measure_precision(rows.take([0]), step, outputs, details)
    sides = _sides(rows, step, central)
    nudged = yield from step.evaluate(Population.join(sides), **details)
    if "precision" not in step.shared and not step.memory.get("probed"):
        step.memory["probed"] = True
        first = Population.join([rows.take([0]), nudged.take(slice(step.space.dimension))])
        if _looks_coarse(outputs(first), step):
            yield from _measure_precision(rows.take([0]), step, outputs, details)
            if precision(step):
                return (yield from probed(rows, step, False, outputs, **details))
    return nudged, len(sides)


def _sides(rows: Population, step: Step, central: bool) -> list[Population]:
    if error := precision(step):
        return [_nudged(rows, step, _COARSE_STEP * error ** (1 / 3), sign) for sign in (1, -1)]
    sides = [(_CENTRAL_STEP, 1), (_CENTRAL_STEP, -1)] if central else [(_FORWARD_STEP, 1)]
    return [_nudged(rows, step, *side) for side in sides]


def sizes_of(x: Array, step: Step) -> Array:
    return np.clip(abs(x), 0.01 * step.space.width, step.space.width)


def _nudged(rows: Population, step: Step, relative_step: float, sign: float) -> Population:
    """For each row and variable, the row with that variable nudged, away from a near wall."""
    x, space = rows.x, step.space
    length = relative_step * sizes_of(x, step) + 4 * np.spacing(abs(x))
    nudge = sign * np.maximum(length, space.resolution)
    inside = (x + nudge >= space.lower) & (x + nudge <= space.upper)
    nudged = np.clip(x + np.where(inside, nudge, -nudge), space.lower, space.upper)
    copies = rows.without_traits().take(np.repeat(np.arange(len(x)), space.dimension))
    points = copies.x.copy()
    points[np.arange(len(points)), np.tile(np.arange(space.dimension), len(x))] = nudged.ravel()
    return copies.moved_to(points)


def slopes_of(rows: Population, nudged: Population, sides: int, outputs: Outputs) -> Array:
    """Shape (rows, variables, outputs). A side that gave no finite slope is left out."""
    count, dimension = rows.x.shape
    both = outputs(Population.join([rows.without_traits(), nudged]))
    shape = (sides, count, dimension, -1)
    with np.errstate(all="ignore"):
        runs = (nudged.x.reshape(shape) - rows.x[:, None]).sum(axis=3)
        slopes = (both[count:].reshape(shape) - both[:count, None]) / runs[..., None]
    usable = np.isfinite(slopes)
    return np.where(usable, slopes / np.maximum(usable.sum(axis=0), 1), 0.0).sum(axis=0)


def _looks_coarse(table: Array, step: Step) -> bool:
    """`table` has the outputs at a point, and then beside it in each variable."""
    real = step.space.resolution == 0
    table = table[np.append(True, real)][:, np.isfinite(table).all(axis=0)]
    if not real.any() or not table.size:
        return False
    still = table[1:] == table[0]
    if table.shape[1] == 1 or still.all():
        return bool(still.mean() >= 0.5)
    columns = table[:, still.any(axis=0) & table[0].astype(bool)].T[:50]
    return any(all(map(_is_short, column.tolist())) for column in columns)


def _is_short(value: float) -> bool:
    as_float32 = (math.frexp(value)[0] * 2**24).is_integer()
    return as_float32 or float(f"{value:.{_FEW_DIGITS}g}") == value


def _measure_precision(
    row: Population, step: Step, outputs: Outputs, details: dict[str, bool]
) -> Generator[Any, Any, None]:
    """What a cubic leaves unexplained along a short line, relative to the values' size."""
    space, start = step.space, row.without_traits()
    inwards = np.where(row.x[0] - space.lower < space.upper - row.x[0], 1, -1)
    direction = inwards * sizes_of(row.x[0], step) * step.rng.uniform(0.3, 1, space.dimension)
    direction *= space.resolution == 0
    places, errors = np.append(0.0, _LINE), np.zeros(1)
    for spacing in _SPACINGS:
        x = row.x + spacing * _LINE[:, None] * direction
        line = yield from step.evaluate(start.take([0] * len(x)).moved_to(x), **details)
        table = outputs(Population.join([start, line]))
        table = table[:, np.isfinite(table).all(axis=0) & (abs(table).max(axis=0) < 1e150)]
        changing = (np.diff(table, axis=0) != 0).mean(axis=0) > 0.5
        if changing.any():
            table, powers = table[:, changing], np.vander(places, 4)
            fit = np.linalg.lstsq(powers, table - table[0], rcond=None)[0]
            noise = np.sqrt(((table - table[0] - powers @ fit) ** 2).mean(axis=0) * 2)
            errors = noise / np.maximum(abs(table).max(axis=0), abs(fit[-2]) / spacing)
            if changing.mean() > 0.5:
                break
    error = float(errors.max() if len(errors) < 20 else np.median(errors))
    step.shared["precision"] = min(error, _COARSEST) if error > _FINE else 0.0
