"""Gauss-Newton steps with Marquardt's damping, for problems that return their residuals."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.numerics.blas import one_blas_thread
from nicframe.core.populations.population import Population
from nicframe.operators.local.differences import probed, sizes_of, slopes_of

_LARGEST = 1e100
# A parameter that hardly matters here would else leap to where it never matters again.
_LEAST_SCALE = 0.3
_LEAST_DAMPING, _MOST_DAMPING = 1e-24, 1e12
# Transtrum and Sethna's: where the bend is probed, and the most bend for a length of step.
_PROBE, _MOST_BEND = 0.1, 0.75


def _residuals(rows: Population) -> Array:
    return rows.measures.get("residuals", np.full((len(rows), 1), np.nan))


@operator(stage="operate", spaces={"real"}, needs={"residuals"}, provides={"residual_slopes"})
class ResidualJacobian:
    """Give each candidate the slopes of its residuals: from `jac`, or by differences.

    That costs one evaluation a variable, and two once the row has stalled (see `settle`).
    """

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates, residuals=True)
        if (slopes := rows.measures.get("jacobian")) is None:
            central = bool(np.any(rows.traits.get("stalls", 0)))
            nudged, sides = yield from probed(rows, step, central, _residuals, residuals=True)
            slopes = slopes_of(rows, nudged, sides, _residuals).mT
        slopes = np.where(abs(slopes) < _LARGEST, slopes, 0.0) * (step.space.resolution == 0)
        return rows.with_traits(residual_slopes=slopes)


@operator(stage="operate", spaces={"real"}, needs={"residual_slopes"})
class LevenbergMarquardt:
    """Solve (J'J + damping D^2) step = -J'r, and damp more until the value falls.

    D has the largest length that each column of J has lately had, so units do not matter. A
    variable that is pressed against a bound is held there. Source: Moré 1978; Transtrum and
    Sethna 2012 for the correction that follows a bent valley.
    """

    damping: float = param(1.0, above=0, tune=(1e-3, 100), doc="the first")
    tries: int = param(8, low=1, doc="steps from one Jacobian")
    geodesic: bool = param(True, doc="spend an evaluation a try on the valley's bend")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"damping": np.full(len(rows), self.damping), "column_scales": 0 * rows.x}

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates, residuals=True)
        slopes = rows.traits["residual_slopes"]
        if slopes.shape[1] != _residuals(rows).shape[1]:  # every call failed
            return rows.without_traits("residual_slopes")
        scales = np.maximum(np.linalg.norm(slopes, axis=1), rows.traits["column_scales"] / 2)
        misfit = np.sqrt(np.minimum(rows.values, _LARGEST))[:, None]
        scales = np.maximum(scales, _LEAST_SCALE * misfit / sizes_of(rows.x, step))
        rows = rows.without_traits("residual_slopes").with_traits(column_scales=scales)
        tasks = [self._descend(rows.take([at]), slopes[at], step) for at in range(len(rows))]
        moved = Population.join((yield from step.together(tasks)))
        return moved.with_parent(None) if rows.aligned else moved

    def _descend(self, row: Population, slopes: Array, step: Step) -> Evaluating:
        space, x, residuals = step.space, row.x[0], _residuals(row)[0]
        if not abs(residuals).max() < _LARGEST:
            return row
        downhill, scales = -(residuals @ slopes), row.traits["column_scales"][0]
        free = (scales > 0) & np.where(downhill < 0, x > space.lower, x < space.upper)
        inverse = np.divide(free, scales, out=np.zeros(len(x)), where=free)
        with one_blas_thread():
            left, sizes, right = np.linalg.svd(slopes * inverse, full_matrices=False)
        damping, harder = row.traits["damping"].item(), 2.0

        def solved(target: Array) -> Array:
            return -inverse * ((target @ left * sizes / (sizes**2 + damping)) @ right)

        for _ in range(self.tries):
            move = space.clip(x + solved(residuals)) - x
            if (x + move == x).all():
                break
            if self.geodesic and damping > 1e-12:
                probe = yield from step.evaluate(
                    row.moved_to(row.x + _PROBE * move), residuals=True
                )
                with np.errstate(all="ignore"):
                    ahead = (_residuals(probe)[0] - residuals) / _PROBE - slopes @ move
                    bend = solved(2 / _PROBE * ahead)
                    gentle = 2 * np.linalg.norm(bend * scales) < _MOST_BEND * np.linalg.norm(
                        move * scales
                    )
                if not gentle and step.ranking.better(probe, row)[0]:
                    return probe.with_traits(damping=np.array([min(2 * damping, _MOST_DAMPING)]))
                move = move + bend / 2 if gentle else None
            if move is not None:
                trial = yield from step.evaluate(
                    row.moved_to(space.clip(row.x + move)), residuals=True
                )
                if step.ranking.better(trial, row)[0]:
                    return trial.with_traits(damping=np.array([max(damping / 5, _LEAST_DAMPING)]))
            damping = min(
                max(damping * harder, 1e-3 * sizes[sizes > 0].min(initial=1) ** 2), _MOST_DAMPING
            )
            harder *= 2
        return row.with_traits(damping=np.array([damping]))
