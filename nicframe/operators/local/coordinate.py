"""Coordinate search: a global line search along every axis at once.

What it learns on one axis stays true when the others move, if the variables act separately. It
checks that as it goes. Source: the Brent-STEP method of Pošík and Baudiš 2015, in batches.
"""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population

_MOST_PROBES = 600
_FINEST = 1e-13
# The distance from a front mostly enters each objective through some curve.
_SLACK_OF_SEVERAL = 0.3


def _rises(rows: Population, base: Population, step: Step) -> Array:
    """How much worse than `base` each row is. Several objectives add up, unless they trade off."""
    rises = step.ranking.excess(rows, base.take([0] * len(rows)))
    if rows.values.ndim == 1:
        return rises
    with np.errstate(all="ignore"):
        total = np.fmin((rows.values - base.values).sum(axis=1), np.inf)
    total = np.where((total < 0) & (rises > 0), 0.0, total)
    violation, own = step.ranking.keys(rows)[0], step.ranking.keys(base)[0]
    return total if violation is None else np.where(violation == own, total, rises)


@operator(stage="operate", spaces={"real"}, provides={"axes"})
class AxisProbes:
    """Make one candidate for each variable: the best row, changed in that variable alone.

    After the bounds, it tries the low point of a parabola through three probes if that promises
    a gain, and else halves the gap in which a new best would need the least curvature.
    """

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        base, space = rows.take([step.ranking.best(rows)]), step.space
        axes = step.memory.get("axes")
        if axes is None or not np.array_equal(axes["base"], base.x):
            places = (base.x.T - space.lower[:, None]) / space.width[:, None]
            axes = step.memory["axes"] = {"base": base.x, "places": places, "rises": 0 * places}
        known = axes["places"].shape[1]
        if known < 3:
            unit = np.full(space.dimension, known - 1.0)
            unit = np.where(abs(unit - axes["places"].T).min(axis=0) > 0, unit, step.rng.random())
        else:
            unit = self._next(axes["places"], axes["rises"], step)
        x = np.repeat(base.x, space.dimension, axis=0)
        np.fill_diagonal(x, np.minimum(space.lower + unit * space.width, space.upper))
        return base.take([0] * space.dimension).moved_to(x)

    @staticmethod
    def _next(places: Array, rises: Array, step: Step) -> Array:
        each, gaps = np.arange(len(places)), np.diff(places)
        finest = np.maximum(step.space.resolution / step.space.width / 2, _FINEST)[:, None]
        highest = np.where(rises < np.inf, rises, 0.0).max(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            rises = np.minimum(rises, 2 * highest + 1e-300)
            aim = 1e-4 * np.median(rises, axis=1, keepdims=True)
            roots = np.sqrt(rises + aim + 1e-300)
            needed = np.where(gaps > finest, (roots[:, 1:] + roots[:, :-1]) / gaps, np.inf)
            widest = needed.argmin(axis=1)
            halved = places[each, widest] + gaps[each, widest] / 2
            slopes = np.diff(rises) / gaps
            bends = np.diff(slopes) / (gaps[:, 1:] + gaps[:, :-1])
            offsets = -(slopes[:, :-1] + bends * gaps[:, :-1]) / (2 * bends)
            lows = rises[:, 1:-1] - bends * offsets**2
            # Against a bracket that closes from one side only, every third try cuts its wide side.
            if step.generation % 3 == 0:
                wide = np.where(gaps[:, 1:] > gaps[:, :-1], gaps[:, 1:], -gaps[:, :-1])
                cut = np.copysign(np.sqrt(abs(wide) * np.minimum(gaps[:, 1:], gaps[:, :-1])), wide)
                offsets = np.where(abs(wide) > 4 * abs(cut), cut, offsets)
            brackets = (slopes[:, :-1] < 0) & (slopes[:, 1:] > 0) & (abs(offsets) > finest)
            lows = np.where(brackets & np.isfinite(lows), lows, np.inf)
        best = lows.argmin(axis=1)
        noise = 1e-15 * abs(np.nan_to_num(step.best.values.flat[0]))
        promising = (lows[each, best] < -noise) & (step.generation % 8 > 0)
        return np.where(promising, places[each, best + 1] + offsets[each, best], halved)


@operator(stage="renew", spaces={"real"}, needs={"axes"})
class AxisMerge:
    """Try the gains of all the probes together, and keep the best row.

    The search converges once the gains have failed `strikes` times to add up, which shows that
    the variables interact. With several objectives, a gain is one in all of them.
    """

    strikes: int = param(3, low=1, tune=(1, 20))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows, ranking, space = step.population, step.ranking, step.space
        axes, base = step.memory.get("axes"), rows.take([ranking.best(rows)])
        tried = Population.join([base, candidates])
        if axes is not None and len(candidates) == space.dimension:
            rises = _rises(candidates, base, step)
            gains, x = rises < 0, candidates.x.diagonal()
            adds_up = bool(np.isfinite(rises[gains]).all())
            if gains.sum() > 1:
                merged = yield from step.evaluate(base.moved_to(np.where(gains, x, base.x)))
                tried = Population.join([merged, tried])
                with np.errstate(over="ignore"):
                    adds_up = adds_up and self._adds_up(merged, base, rises[gains].sum(), step)
            axes["base"] = np.where(gains, x, base.x)
            if adds_up and axes["places"].shape[1] < _MOST_PROBES:
                self._note(axes, (x - space.lower) / space.width, rises)
            else:
                del step.memory["axes"]
        if tried.values.ndim > 1:  # a trade-off is no reason to move
            tried = tried.take([int(_rises(tried, base, step).argmin())])
        return rows.replaced(base.parent, tried.take([ranking.best(tried)]))

    def _adds_up(self, merged: Population, base: Population, expected: float, step: Step) -> bool:
        error = abs(_rises(merged, base, step).item() - expected)
        slack = 0.01 if base.values.ndim == 1 else _SLACK_OF_SEVERAL
        if error > slack * abs(expected) + 1e-13 * abs(base.values.flat[0]):
            step.memory["strikes"] = step.memory.get("strikes", 0) + 1
            if step.memory["strikes"] >= self.strikes:
                step.converge()
        return error < np.inf

    @staticmethod
    def _note(axes: dict[str, Array], places: Array, rises: Array) -> None:
        """Add the probes to each axis's sorted table, whose lowest rise is kept at zero."""
        places = np.column_stack([axes["places"], places])
        with np.errstate(over="ignore"):
            rises = np.column_stack([axes["rises"], rises]) - np.minimum(rises, 0)[:, None]
        order = places.argsort(axis=1, kind="stable")
        axes["places"], axes["rises"] = (np.take_along_axis(a, order, 1) for a in (places, rises))
