"""Descent along the gradient. Each row descends on its own, and they share batches."""

from collections.abc import Generator
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population
from nicframe.operators.local.differences import given_gradient, probed

_STEEPEST = 1e150  # so that squares of slopes stay finite


def _values(rows: Population) -> Array:
    return rows.values.reshape(len(rows), -1)


@operator(stage="operate", spaces={"real"}, provides={"slope", "precise"})
class Gradient:
    """Give each candidate its gradient as the trait `slope`: from `jac`, or by differences.

    Forward differences cost one evaluation a variable. Once a row has stalled (see `settle`),
    it changes to central differences, which cost two.
    """

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {} if step.has_gradient else {"precise": np.zeros(len(rows), bool)}

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates, gradient=True)
        slope = given_gradient(rows, step)
        if slope is None or ("violation" in rows.measures and rows.violation.any()):
            precise = rows.traits.get("precise", False) | (rows.traits.get("stalls", 0) > 0)
            rows = rows.with_traits(precise=precise | np.zeros(len(rows), bool))
            slope = yield from self._differences(rows, step, bool(np.any(precise)))
        if not abs(slope).max() < _STEEPEST:
            slope = np.where(np.isfinite(slope), slope, 0.0).clip(-_STEEPEST, _STEEPEST)
        return rows.with_traits(slope=slope)

    @staticmethod
    def _differences(rows: Population, step: Step, central: bool) -> Generator[Any, Any, Array]:
        count, dimension = rows.x.shape
        nudged, sides = yield from probed(rows, step, central, _values)
        bases = rows.without_traits().take(np.tile(np.repeat(np.arange(count), dimension), sides))
        with np.errstate(all="ignore"):
            slopes = step.ranking.excess(nudged, bases) / (nudged.x - bases.x).sum(axis=1)
        slopes = slopes.reshape(sides, count, dimension)
        usable = np.isfinite(slopes)
        return np.where(usable, slopes / np.maximum(usable.sum(axis=0), 1), 0.0).sum(axis=0)


@operator(stage="operate", spaces={"real"}, needs={"slope"}, provides={"direction", "curvature"})
class LbfgsDirection:
    """Turn the slope into a quasi-Newton step, the trait `direction`, from the last few moves.

    Variables pressed against a bound are held there. Lengths are measured in shares of each
    variable's range. Source: Nocedal 1980, in the compact form of Byrd, Nocedal and Schnabel
    1994.
    """

    history: int = param(10, low=1, high=200, tune=(3, 30), doc="the moves remembered")
    first_step: float = param(0.05, above=0, doc="the length of a step with no history")
    longest_step: float = param(0.5, above=0)

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        count, dimension = rows.x.shape
        return {
            "lbfgs_last": np.full((count, 2, dimension), np.nan),  # the point and its slope
            "lbfgs_pairs": np.zeros((count, 2, self.history, dimension)),  # S and Y
            "lbfgs_inverse": np.zeros((count, self.history, self.history)),  # of triu(S Y')
            "curvature": np.zeros(count),  # the scale of the initial inverse Hessian
        }

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, space = candidates.x, step.space
        now = np.empty((len(x), 2, x.shape[1]))
        np.divide(x, space.width, out=now[:, 0])
        slope = np.multiply(candidates.traits["slope"], space.width, out=now[:, 1])
        free = np.where(slope > 0, x > space.lower, x < space.upper)
        slope = slope * free
        with np.errstate(all="ignore"):
            pairs, inverse, scale = self._learn(candidates.traits, now, free)
            direction = _inverse_hessian_times(pairs, inverse, scale, slope) * free
            lost = ~(np.vecdot(direction, slope) > 0)
            if lost.any():  # no history yet, or a useless one: start again, straight downhill
                steepness = np.sqrt(np.vecdot(slope, slope))[lost]
                scale[lost] = np.where(steepness > 0, self.first_step / steepness, 0.0)
                pairs[lost], inverse[lost] = 0.0, 0.0
                direction[lost] = scale[lost, None] * slope[lost]
            length = np.sqrt(np.vecdot(direction, direction))
            direction *= -np.fmin(self.longest_step / length, 1.0)[:, None] * space.width
        if not length.max() < np.inf:
            direction[~np.isfinite(length)] = 0.0
        return candidates.with_traits(
            direction=direction,
            lbfgs_last=now,
            lbfgs_pairs=pairs,
            lbfgs_inverse=inverse,
            curvature=scale,
        )

    @staticmethod
    def _learn(traits: dict[str, Array], now: Array, free: Array) -> tuple[Array, Array, Array]:
        """Forget the oldest move and add the newest, as zeros if it showed no curvature."""
        newest = now - traits["lbfgs_last"]
        newest[:, 1] *= free
        move, change = newest[:, 0], newest[:, 1]
        along = np.vecdot(move, change)
        scale = along / np.vecdot(change, change)
        weight = 1 / along
        useful = (scale > 0) & (scale * weight < np.inf)
        old = traits["lbfgs_inverse"][:, 1:, 1:]
        if not useful.all():
            # Concave ground calls for longer steps; a row that did not move starts afresh.
            moved = np.vecdot(move, move) > 0
            scale = np.where(useful, scale, np.where(moved, 3 * traits["curvature"], np.nan))
            weight[~useful], newest[~useful] = 0.0, 0.0
        pairs = np.concatenate([traits["lbfgs_pairs"][:, :, 1:], newest[:, :, None]], axis=2)
        inverse = np.zeros(traits["lbfgs_inverse"].shape)
        inverse[:, :-1, :-1] = old
        inverse[:, :-1, -1:] = (
            old @ (pairs[:, 0, :-1] @ change[:, :, None]) * -weight[:, None, None]
        )
        inverse[:, -1, -1] = weight
        return pairs, inverse, scale


def _inverse_hessian_times(pairs: Array, inverse: Array, scale: Array, slope: Array) -> Array:
    moves, changes, column = pairs[:, 0], pairs[:, 1], slope[:, :, None]
    first = inverse @ (moves @ column)
    rest = scale[:, None, None] * (column - changes.mT @ first)
    second = inverse.mT @ (np.vecdot(moves, changes)[:, :, None] * first - changes @ rest)
    return (rest + moves.mT @ second)[:, :, 0]


@operator(stage="operate", spaces={"real"}, needs={"slope", "direction"})
class LineSearch:
    """Step along `direction`, and shorten the step until the value falls by enough.

    The test is Armijo's, and each shorter step is the low point of a parabola. A row that
    finds no such step stays. Source: Nocedal and Wright 2006, sections 3.1 and 3.5.
    """

    tries: int = param(12, low=1)
    sufficient: float = param(1e-4, low=0, high=0.5, doc="the share of the promised fall needed")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        space, direction = step.space, rows.traits["direction"]
        result = starts = light = rows.without_traits().with_traits(slope=rows.traits["slope"])
        searching = np.arange(len(rows))
        for _ in range(self.tries):
            x = space.clip(starts.x + direction)
            moving = (x != starts.x).any(axis=1)
            if not moving.all():
                if not moving.any():
                    break
                starts, searching, x = starts.take(moving), searching[moving], x[moving]
            direction = x - starts.x
            trials = yield from step.evaluate(starts.moved_to(x), gradient=True)
            promised = np.minimum(np.vecdot(starts.traits["slope"], direction), 0.0)
            rise = step.ranking.excess(trials, starts)
            fell = rise <= self.sufficient * promised
            if starts is light and fell.all():
                return rows.with_points_of(trials)
            if fell.any():
                result = result.replaced(searching[fell], trials.take(fell))
            if fell.all():
                break
            cut = np.clip(-0.5 * promised[~fell] / (rise[~fell] - promised[~fell]), 0.1, 0.5)
            starts, searching = starts.take(~fell), searching[~fell]
            direction = direction[~fell] * cut[:, None]
        return rows.with_points_of(result)
