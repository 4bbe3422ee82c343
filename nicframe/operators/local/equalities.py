"""Bringing offspring back onto nonlinear equalities, which random variation almost never meets."""

from collections.abc import Generator
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.numerics.blas import one_blas_thread
from nicframe.core.populations.population import Population
from nicframe.operators.local.differences import probed, slopes_of

_MOST_REMEMBERED, _MOST_NUMBERS_REMEMBERED = 60, 100_000
_LONGEST_STEP = 0.3


@operator(stage="operate", spaces={"real"})
class MeetEqualities:
    """Move each candidate that misses an equality by Newton steps on the equalities alone.

    It borrows the slopes of the nearest earlier candidate, and corrects them by Broyden's update;
    it takes differences only if those fail. With no equality it does nothing. Source: after the
    gradient-based repair of Chootinan and Chen 2006.
    """

    steps: int = param(8, low=1, tune=(2, 20), doc="the most for one candidate")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        if not _misses(step.population).size:
            return candidates
        rows = yield from step.evaluate(candidates)
        worst = abs(_misses(rows)).max(axis=1, initial=0.0)
        missing = np.flatnonzero((worst > step.equality_tolerance) & (worst < np.inf)).tolist()
        if not len(missing):
            return rows
        moved = yield from step.together([self._mend(rows.take([at]), step) for at in missing])
        merged = rows.replaced(missing, Population.join(moved))
        return merged.with_parent(None) if rows.aligned else merged

    def _mend(self, row: Population, step: Step) -> Evaluating:
        space, best, slopes = step.space, row.without_traits(), _nearest_slopes(row, step)
        differenced = False
        for _ in range(self.steps):
            if slopes is None:
                slopes, differenced = (yield from _differences(best, step)), True
            miss = _misses(best)[0]
            move = _newton_step(slopes, miss, best.x[0], step)
            trial = yield from step.evaluate(best.moved_to(space.clip(best.x + move * space.width)))
            now, move = _misses(trial), (trial.x[0] - best.x[0]) / space.width
            if now.shape[1] != len(miss) or not (abs(now).max() < 1e100 and move.any()):
                break
            slopes = slopes + np.outer(now[0] - miss - slopes @ move, move / (move @ move))
            if np.linalg.norm(now) < np.linalg.norm(miss):
                best = trial
            elif not differenced:
                slopes = None
            if abs(_misses(best)).max() <= step.equality_tolerance:
                _remember(best.x[0], slopes, step)
                break
        return row.with_points_of(best)


def _misses(rows: Population) -> Array:
    return rows.measures.get("equality", np.empty((len(rows), 0)))


def _differences(row: Population, step: Step) -> Generator[Any, Any, Array]:
    """By equality and variable, for moves in shares of the ranges."""
    nudged, sides = yield from probed(row, step, False, _misses)
    return (slopes_of(row, nudged, sides, _misses)[0].T * step.space.width).clip(-1e100, 1e100)


def _newton_step(slopes: Array, miss: Array, x: Array, step: Step) -> Array:
    """The shortest step that mends the linearised equalities, with variables at a bound held."""
    space = step.space
    free = space.resolution == 0
    with one_blas_thread():
        for _ in range(2):
            move = np.linalg.lstsq(slopes * free, -miss, rcond=1e-10)[0]
            blocked = free & np.where(move < 0, x <= space.lower, x >= space.upper)
            if not blocked.any():
                break
            free = free & ~blocked
    return move * min(1.0, _LONGEST_STEP / (abs(move).max() + 1e-300))


def _nearest_slopes(row: Population, step: Step) -> Array | None:
    if not (known := step.memory.get("equality_slopes")):
        return None
    offsets = (np.array([x for x, _ in known]) - row.x) / step.space.width
    return known[int(np.vecdot(offsets, offsets).argmin())][1]


def _remember(x: Array, slopes: Array | None, step: Step) -> None:
    if slopes is not None:
        room = max(1, min(_MOST_REMEMBERED, _MOST_NUMBERS_REMEMBERED // slopes.size))
        step.memory["equality_slopes"] = [*step.memory.get("equality_slopes", []), (x, slopes)][
            -room:
        ]
