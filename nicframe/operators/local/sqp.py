"""Sequential quadratic programming (Powell 1978; Kraft 1988), for smooth constraints.

It reads each constraint's own value, which no ranking can stand in for. Lengths are shares of
the ranges, discrete variables are held, and an equality is the band that its tolerance allows.
"""

from functools import partial

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.numerics.blas import one_blas_thread
from nicframe.core.populations.population import Population
from nicframe.operators.local import quadratic_program
from nicframe.operators.local.differences import precision, probed, slopes_of

_STEEPEST = 1e100

# Steps aim this far inside each limit, since only a point that breaks none is feasible.
_MARGIN = 1e-12


def _outputs(rows: Population, step: Step) -> Array:
    """For each row, its value and then every constraint in the form g <= 0."""
    nothing = np.empty((len(rows), 0))
    equality, band = rows.measures.get("equality", nothing), step.equality_tolerance
    sides = [rows.measures.get("inequality", nothing), equality - band, -equality - band]
    # Several objectives need a ranking that makes one number of them.
    values = rows.values if rows.values.ndim == 1 else step.ranking.keys(rows)[1]
    return np.column_stack([values, *sides])


@operator(stage="operate", spaces={"real"}, provides={"jacobian"})
class Linearize:
    """Give each candidate the slopes of its value and its constraints, by differences.

    That costs one evaluation a variable, and two once the row has stalled. Without constraints,
    `jac` is used instead.
    """

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates, gradient="violation" not in candidates.measures)
        space = step.space
        if "gradient" in rows.measures and "violation" not in rows.measures:
            slopes = rows.measures["gradient"][:, :, None]
        else:
            central, outputs = (
                bool(np.any(rows.traits.get("stalls", 0))),
                partial(_outputs, step=step),
            )
            nudged, sides = yield from probed(rows, step, central, outputs)
            slopes = slopes_of(rows, nudged, sides, outputs)
        with np.errstate(all="ignore"):
            slopes = slopes * (space.width * (space.resolution == 0))[:, None]
        return rows.with_traits(jacobian=np.where(abs(slopes) < _STEEPEST, slopes, 0.0).mT)


@operator(stage="operate", spaces={"real"}, needs={"jacobian"}, provides={"sqp_step"})
class SqpDirection:
    """Find the step that minimises a quadratic model within the linearised constraints.

    The model's curvature is learnt by Powell's damped BFGS update.
    """

    first_step: float = param(0.1, above=0, doc="the length of a step with no history")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        count, dimension = rows.x.shape
        return {"sqp_curvature": np.zeros((count, dimension, dimension))}

    def __call__(self, candidates: Population, step: Step) -> Population:
        traits, outputs = candidates.traits, _outputs(candidates, step)
        unit = (candidates.x - step.space.lower) / step.space.width
        found = []
        with one_blas_thread(), np.errstate(all="ignore"):
            for row, jacobian in enumerate(traits["jacobian"]):
                curvature = self._learnt(traits, row, unit[row])
                found.append(self._step(curvature, jacobian, outputs[row], unit[row], step))
        curvature, move, multipliers = map(np.array, zip(*found, strict=True))
        return candidates.with_traits(
            sqp_curvature=curvature,
            sqp_step=move,
            sqp_multipliers=multipliers,
            sqp_point=unit,
            sqp_slope=(multipliers[:, None] @ traits["jacobian"])[:, 0],
        )

    @staticmethod
    def _learnt(traits: dict[str, Array], row: int, unit: Array) -> Array | None:
        curvature, jacobian = traits["sqp_curvature"][row], traits["jacobian"][row]
        last = traits.get("sqp_multipliers")
        if last is None or last.shape[1] != len(jacobian) or not curvature.any():
            return None
        move = unit - traits["sqp_point"][row]
        change = traits["sqp_multipliers"][row] @ jacobian - traits["sqp_slope"][row]
        pushed = curvature @ move
        expected, seen = move @ pushed, move @ change
        if not expected > 0:  # it did not move: keep the model for one more, precise try
            return curvature if "stalls" in traits and traits["stalls"][row] < 2 else None
        if seen < 0.2 * expected:
            change = pushed + 0.8 * expected / (expected - seen) * (change - pushed)
        return (
            curvature
            + np.outer(change, change) / (move @ change)
            - np.outer(pushed, pushed) / expected
        )

    def _step(
        self, learnt: Array | None, jacobian: Array, outputs: Array, unit: Array, step: Step
    ) -> tuple[Array, Array, Array]:
        identity, norms = np.eye(len(unit)), np.linalg.norm(jacobian, axis=1)
        fresh = identity * (norms[0] or 1.0) / self.first_step
        usable = np.flatnonzero((norms > 0) & np.isfinite(outputs))
        usable = usable[usable > 0]
        rows = np.vstack([jacobian[usable] / norms[usable, None], identity, -identity])
        inside = np.full(len(outputs), margin := max(_MARGIN, precision(step)))
        if bands := 2 * _equalities(step):  # a band must stay open
            inside[-bands:] = np.minimum(margin, 0.5 * step.equality_tolerance / norms[-bands:])
        limits = np.concatenate([(-outputs / norms - inside)[usable], 1 - unit, unit])
        multipliers = np.eye(len(outputs))[0]
        for curvature in (learnt, fresh):
            if curvature is not None and np.isfinite(curvature).all():
                found = quadratic_program.solve_relaxed(curvature, jacobian[0], rows, limits)
                if found is not None and np.isfinite(found[0]).all():
                    multipliers[usable] = found[1][: len(usable)] / norms[usable]
                    return curvature, found[0], multipliers
        # No step keeps what holds and mends what does not, so mend as much as one can.
        broken = np.flatnonzero(limits < 0)
        multipliers[usable] = 10 * fresh[0, 0] / norms[usable]
        return fresh, np.linalg.lstsq(rows[broken], limits[broken], rcond=1e-6)[0], multipliers


def _equalities(step: Step) -> int:
    equality = step.population.measures.get("equality")
    return 0 if equality is None else equality.shape[1]


@operator(stage="operate", spaces={"real"}, needs={"sqp_step"}, provides={"stalls"})
class MeritSearch:
    """Shorten the step until value + weights * violations falls; weights follow the multipliers.

    A row that gains nothing `patience` times in a row is done; when all are, the search converges.
    """

    tries: int = param(10, low=1)
    patience: int = param(3, low=1)
    tolerance: float = param(1e-13, low=0, doc="a gain below this share of the value is none")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"stalls": np.zeros(len(rows), np.intp)}

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        traits, space = rows.traits, step.space
        weights = 1.5 * traits["sqp_multipliers"][:, 1:]
        if (old := traits.get("merit_weights")) is not None and old.shape == weights.shape:
            weights = np.maximum(weights, (weights + old) / 2)
        before = _merit(rows, weights, step)
        result, gained = rows.without_traits(), np.zeros(len(rows), bool)
        searching, move = np.arange(len(rows)), traits["sqp_step"] * space.width
        for attempt in range(self.tries):
            x = space.clip(rows.x[searching] + move[searching])
            moving = (x != rows.x[searching]).any(axis=1)
            searching, x = searching[moving], x[moving]
            if not len(searching):
                break
            trials = yield from step.evaluate(result.take(searching).moved_to(x))
            after, start = _merit(trials, weights[searching], step), before[searching]
            mended = (trials.violation == 0) & (rows.violation[searching] > 0)
            fell = (after < start) | (mended & (attempt == 0))
            with np.errstate(invalid="ignore"):
                gained[searching] = fell & ~(start - after <= self.tolerance * abs(after))
            result = result.replaced(searching[fell], trials.take(fell))
            searching, move = searching[~fell], move * (0.4 if attempt < 2 else 0.15)
        stalls = (traits["stalls"] + 1) * ~gained
        if (stalls >= self.patience).all():
            step.converge()
        return rows.with_points_of(result).with_traits(stalls=stalls, merit_weights=weights)


def _merit(rows: Population, weights: Array, step: Step) -> Array:
    outputs = _outputs(rows, step)
    if outputs.shape[1] != 1 + weights.shape[1]:  # every call failed, so nothing was measured
        return np.full(len(rows), np.inf)
    with np.errstate(all="ignore"):
        return np.fmin(
            outputs[:, 0] + (weights * np.maximum(outputs[:, 1:], 0)).sum(axis=1), np.inf
        )
