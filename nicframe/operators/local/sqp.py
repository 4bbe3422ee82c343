"""Sequential quadratic programming (Powell 1978; Kraft 1988), for smooth constraints.

It reads each constraint's own value, which no ranking can stand in for. Lengths are shares of
the ranges, discrete variables are held, and an equality is the band that its tolerance allows.
"""

from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.numerics.blas import one_blas_thread
from nicframe.core.populations.population import Population
from nicframe.operators.local import quadratic_program
from nicframe.operators.local.differences import (
    given_gradient,
    precision,
    probed,
    sizes_of,
    slopes_of,
)

_STEEPEST = 1e100

# Steps aim this far inside each limit, since only a point that breaks none is feasible.
_MARGIN = 1e-12
# Slopes that predict a constraint to this relative error need not be taken again.
_LINEAR = 1e-6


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

    That costs one evaluation a variable, and two once the row has stalled. With `jac`, differences
    are taken only when a constraint binds and its last slopes no longer predict it.
    """

    residuals: bool = param(False, doc="also find the residuals' slopes, for `gauss_newton`")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        fitting = self.residuals and step.has_residuals
        rows = yield from step.evaluate(candidates, gradient=True, residuals=fitting)
        unit = step.space.width * (step.space.resolution == 0)
        given, found = given_gradient(rows, step), {}
        fitting = fitting and "residuals" in rows.measures
        if given is not None:
            found = yield from self._constraint_slopes(rows, step)
            with np.errstate(all="ignore"):
                slopes = np.concatenate([given[:, None], found["constraint_slopes"]], axis=1) * unit
            if fitting:
                found["residual_slopes"] = _sound(rows.measures["jacobian"], unit)
        else:
            outputs = partial(_with_residuals if fitting else _outputs, step=step)
            nudged, sides = yield from probed(
                rows, step, _stalled(rows), outputs, residuals=fitting
            )
            with np.errstate(all="ignore"):
                slopes = (slopes_of(rows, nudged, sides, outputs) * unit[:, None]).mT
            if fitting:
                count = slopes.shape[1] - rows.measures["residuals"].shape[1]
                slopes, found["residual_slopes"] = slopes[:, :count], _sound(slopes[:, count:])
                with np.errstate(all="ignore"):  # differences of the sum itself would cancel
                    slopes[:, :1] = (
                        2 * rows.measures["residuals"][:, None] @ found["residual_slopes"]
                    )
        return rows.with_traits(jacobian=_sound(slopes), **found)

    @staticmethod
    def _constraint_slopes(rows: Population, step: Step) -> Generator[Any, Any, dict[str, Array]]:
        """The slopes, with the points and the constraints' values at which they were taken."""
        limits, traits = _outputs(rows, step)[:, 1:], rows.traits
        slopes, x, before = np.zeros((*limits.shape, rows.x.shape[1])), rows.x, limits
        stale = limits > 0
        if "sloped_limits" in traits and traits["sloped_limits"].shape == limits.shape:
            slopes, x, before = (
                traits[k] for k in ("constraint_slopes", "sloped_at", "sloped_limits")
            )
            stale |= traits.get("sqp_multipliers", np.zeros((1, 2)))[:, 1:] > 0
            with np.errstate(all="ignore"):
                terms = slopes * (rows.x - x)[:, None]
                exact = abs(limits - before - terms.sum(axis=2)) <= _LINEAR * abs(terms).sum(axis=2)
            stale &= ~(exact & slopes.any(axis=2))
        if (due := np.asarray(stale.any(axis=1))).any():
            some, outputs = rows.take(due), partial(_outputs, step=step)
            nudged, sides = yield from probed(some, step, _stalled(some), outputs)
            fresh = slopes_of(some, nudged, sides, outputs).mT[:, 1:]
            if fresh.shape[1:] == slopes.shape[1:]:  # unless every call failed
                slopes, x, before = slopes.copy(), x.copy(), before.copy()
                slopes[due], x[due], before[due] = fresh, some.x, limits[due]
        return {"constraint_slopes": slopes, "sloped_at": x, "sloped_limits": before}


def _stalled(rows: Population) -> bool:
    return bool(np.any(rows.traits.get("stalls", 0)))


def _sound(slopes: Array, unit: Array | float = 1.0) -> Array:
    with np.errstate(all="ignore"):
        return np.where(abs(slopes * unit) < _STEEPEST, slopes * unit, 0.0)


def _with_residuals(rows: Population, step: Step) -> Array:
    return np.column_stack([_outputs(rows, step), rows.measures["residuals"]])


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

    def _learnt(self, traits: dict[str, Array], row: int, unit: Array) -> Array | None:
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


@operator(stage="operate", spaces={"real"}, needs={"jacobian", "residuals"}, provides={"sqp_step"})
class GaussNewton(SqpDirection):
    """As `sqp_direction`, for a fit: the curvature is 2 (J'J + damping D^2), from the residuals.

    The damping falls after a whole step and rises after a shortened one. It needs `linearize` with
    `residuals`. Source: Moré 1978 for the damping.
    """

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"damping": np.ones(len(rows))}

    def __call__(self, candidates: Population, step: Step) -> Population:
        traits, space = candidates.traits, step.space
        damping = traits["damping"]
        if "sqp_step" in traits:
            taken = (candidates.x - space.lower) / space.width - traits["sqp_point"]
            whole = np.linalg.norm(taken, axis=1) > 0.7 * np.linalg.norm(traits["sqp_step"], axis=1)
            damping = np.where(whole, damping / 5, 4 * damping).clip(1e-15, 1e12)
        curvature = np.zeros((len(candidates), space.dimension, space.dimension))
        if (slopes := traits.get("residual_slopes")) is not None:
            # A parameter that hardly matters here would else leap to where it never matters again.
            misfit = np.sqrt(np.minimum(candidates.values, _STEEPEST))[:, None]
            least = 0.3 * misfit * space.width / sizes_of(candidates.x, step)
            scales = np.maximum(np.linalg.norm(slopes, axis=1), least)
            with one_blas_thread():
                ridge = damping[:, None, None] * scales[:, None] ** 2 * np.eye(space.dimension)
                curvature = 2 * (slopes.mT @ slopes + ridge)
        damped = candidates.with_traits(damping=damping, sqp_curvature=curvature)
        return SqpDirection.__call__(self, damped, step)

    def _learnt(self, traits: dict[str, Array], row: int, unit: Array) -> Array | None:
        return traits["sqp_curvature"][row]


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
            # The next linearisation needs these details, and would else pay for the point again.
            trials = yield from step.evaluate(
                result.take(searching).moved_to(x),
                gradient="violation" in rows.measures or "jacobian" in rows.measures,
                residuals="residual_slopes" in traits,
            )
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
