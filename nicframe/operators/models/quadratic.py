"""A step to the low point of a quadratic fitted to recent rows."""

from functools import lru_cache

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.numerics.blas import one_blas_thread
from nicframe.core.populations.population import Population


@operator(stage="operate", spaces={"real"}, provides={"samples"})
class QuadraticStep:
    """Move the last candidate to the minimum of a least-squares quadratic of recent populations.

    The model has cross terms once there are rows enough, and up to `full_up_to` variables. It
    rests after proposals that did poorly. Source: after the injection in Hansen 2019.
    """

    surplus: float = param(2.0, low=1.1, high=100, tune=(1.2, 5), doc="rows kept for each term")
    full_up_to: int = param(20, low=1, high=60)
    reach: float = param(
        3.0, above=0, tune=(1, 10), doc="the longest step, in the rows' own spread"
    )
    tolerance: float = param(
        0.0, low=0, high=1, doc="converge once the minimum is the best row, to this relative error"
    )

    def __call__(self, candidates: Population, step: Step) -> Population:
        memory, n = step.memory, step.space.dimension
        terms = (n + 1) * (n + 2) // 2 if n <= self.full_up_to else 2 * n + 1
        fresh = step.population.without_traits()
        rows = Population.join([memory.get("samples", fresh.take([])), fresh])
        room = max(int(self.surplus * terms), len(fresh))
        memory["samples"] = rows = rows.take(slice(-room, None))
        if not len(candidates) or not self._due(step):
            return candidates
        rows = rows.take(np.flatnonzero(np.isfinite(rows.values.reshape(len(rows), -1)).all(1)))
        if (
            len(rows) < 2.2 * n + 2
            or (low := self._minimum(rows, len(rows) >= 1.1 * terms > 2.2 * n + 1.1, step)) is None
        ):
            return candidates
        if self.tolerance and self._confirms(low, rows, step):
            step.converge()
        memory["proposal"] = low = step.space.clip(low)
        x = candidates.x.copy()
        x[-1] = low
        return candidates.moved_to(x)

    def _confirms(self, low: Array, rows: Population, step: Step) -> bool:
        best = step.best.x[0]
        # The oldest row gives a scale to zeros.
        sizes = np.minimum(abs(best), step.space.width) + abs(rows.x[0] - best)
        return bool((abs(low - best) <= self.tolerance * sizes).all())

    @staticmethod
    def _due(step: Step) -> bool:
        memory, rows = step.memory, step.population
        rest, resume_at = memory.get("rest", (0, 0))
        if (proposal := memory.pop("proposal", None)) is not None:
            leaders = rows.x[step.ranking.order(rows)[: len(rows) // 8 + 1]]
            rest = 0 if (leaders == proposal).all(axis=1).any() else min(2 * rest + 1, 15)
            memory["rest"] = rest, (resume_at := step.generation + rest)
        return step.generation >= resume_at

    @one_blas_thread()
    def _minimum(self, rows: Population, full: bool, step: Step) -> Array | None:
        space, costs = step.space, step.ranking.costs(rows)
        order = costs.argsort(kind="stable")
        centre = rows.x[order[: len(order) // 4 + 1]].mean(axis=0)
        offsets, n = (rows.x[order] - centre) / space.width, space.dimension
        with np.errstate(all="ignore"):
            costs = (costs[order] - costs[order[0]]) / np.ptp(costs)
            try:
                if full:
                    shape = np.linalg.cholesky(offsets.T @ offsets / len(offsets))
                    move = shape @ self._full_step(np.linalg.solve(shape, offsets.T).T, costs)
                else:
                    spread = np.sqrt((offsets**2).mean(axis=0))
                    z = offsets / spread
                    slope, bend = _fitted(np.hstack([z, z * z / 2]), costs).reshape(2, n)
                    move = spread * self._downhill(slope, bend)
            except np.linalg.LinAlgError:
                return None
        return centre + move * space.width if np.isfinite(move).all() else None

    def _full_step(self, z: Array, costs: Array) -> Array:
        n = z.shape[1]
        first, second = _pairs(n)
        weights = _fitted(np.hstack([z, z[:, first] * z[:, second]]), costs)
        hessian = np.zeros((n, n))
        hessian[first, second] = weights[n:]
        bend, axes = np.linalg.eigh(hessian + hessian.T)
        return axes @ self._downhill(weights[:n] @ axes, bend)

    def _downhill(self, slope: Array, bend: Array) -> Array:
        return -slope / np.maximum(bend, abs(slope) / self.reach + 1e-300)


_pairs = lru_cache(maxsize=8)(np.triu_indices)


@lru_cache(maxsize=8)
def _trust(count: int) -> Array:
    return np.linspace(1, 0.05, count)


def _fitted(features: Array, costs: Array) -> Array:
    """The weights of the features, for rows sorted best first. Better rows count for more."""
    trust = _trust(len(costs))
    system = np.column_stack([np.ones(len(costs)), features])
    system *= trust[:, None]
    normal = system.T @ system
    normal.ravel()[:: len(normal) + 1] *= 1 + 1e-12
    return np.linalg.solve(normal, system.T @ (costs * trust))[1:]
