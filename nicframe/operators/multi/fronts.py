"""Keeping a bounded, well-spread set of trade-offs."""

from collections.abc import Generator, Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.pareto import ParetoRanking, crowding, non_dominated_ranks
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import Ranking

Measure = Literal["crowding", "distance", "hypervolume"]

# Above this, a table of all distances would be too large, and crowding is used.
_MOST_BY_DISTANCE = 4000
_REFERENCE, _MOST_EXACT_OBJECTIVES, _RAYS = 1.1, 4, 3000
# A row that gains in one objective less than this share of what it loses does not widen the box.
_TRADE = 0.02


def halved(rows: Population) -> Array:
    """Their values, of which no difference overflows."""
    return rows.values / 2


def thinned(rows: Population, count: int, by: Measure) -> Population:
    """`count` rows of one front that cover it best."""
    if len(rows) <= count:
        return rows
    values = rows.values.reshape(len(rows), -1)
    if by == "crowding" or len(rows) > _MOST_BY_DISTANCE or not np.isfinite(values).all():
        room = crowding(values, np.zeros(len(rows), np.intp))
        return rows.take(np.sort((-room).argsort(kind="stable")[:count]))
    values = values / 2  # so that no span overflows
    span = np.ptp(values, axis=0)
    unit = (values - values.min(axis=0)) / np.where(span > 0, span, 1)
    if by == "hypervolume" and unit.shape[1] > _MOST_EXACT_OBJECTIVES:
        return rows.take(_by_rays(unit, _REFERENCE, count))
    if by == "hypervolume" and unit.shape[1] > 1:
        return rows.take(_by_hypervolume(unit, count))
    from nicframe.operators.multi.fronts_compiled import spread_out

    ends = np.zeros(len(rows), bool)
    ends[unit.argmin(axis=0)] = True
    return rows.take(spread_out(unit, ends, count))


def _by_hypervolume(unit: Array, count: int) -> Array:
    import moocore

    kept, corner = np.arange(len(unit)), np.full(unit.shape[1], _REFERENCE)
    while len(kept) > count:
        kept = np.delete(kept, moocore.hv_contributions(unit[kept], ref=corner).argmin())
    return kept


@lru_cache(maxsize=8)
def _slowness(objectives: int) -> Array:
    """Rays through uniform points of the box, so that each stands for a like share of it."""
    rays = np.random.default_rng(0).random((objectives, _RAYS))
    return (rays.max(axis=0) / rays).astype(np.float32)


def _by_rays(unit: Array, reference: float, count: int, safe: Sequence[int] = ()) -> Array:
    from nicframe.operators.multi.volume_compiled import widest

    gaps = np.maximum(reference - unit, 0).astype(np.float32)
    ties = unit.sum(axis=1)
    ties[list(safe[: count // 2])] = -np.inf
    return widest(gaps, _slowness(unit.shape[1]), ties, count)


def leading_fronts(
    candidates: Population, count: int, step: Step
) -> Generator[Any, Any, tuple[Population, Array, int]]:
    """Of parents and candidates, the fronts needed to fill `count`; each row's front; the last."""
    pool = Population.join([step.population, (yield from step.evaluate(candidates))])
    ranking = step.ranking
    fronts = ranking.fronts(pool) if isinstance(ranking, ParetoRanking) else ranking.ranks(pool)
    last = np.sort(fronts)[:count][-1]
    return pool.take(fronts <= last), fronts[fronts <= last], last


def _filled(pool: Population, fronts: Array, last: int, count: int, by: Measure) -> Population:
    whole = pool.take(fronts < last)
    return Population.join([whole, thinned(pool.take(fronts == last), count - len(whole), by)])


def breaks_constraints(rows: Population, step: Step) -> bool:
    """Whether any row does, as the search's ranking sees it."""
    violation = step.ranking.keys(rows)[0]
    return violation is not None and bool(violation.any())


def archived(held: Population, rows: Population, capacity: int, by: Measure) -> Population:
    """The distinct, undominated rows of both, thinned to `capacity`."""
    pool = Population.join([held.without_traits(), rows.without_traits()])
    if pool.values.ndim > 1:
        pool = pool.take(ParetoRanking().fronts(pool) == 0)
        pool = pool.take(np.unique(pool.values, axis=0, return_index=True)[1])
    else:
        pool = pool.take([Ranking().best(pool)])
    return thinned(pool, capacity, by)


@operator(stage="renew", provides={"archive"})
class Archive:
    """Keep the undominated points seen so far, at most `capacity`. They are the search's result.

    The candidates pass through. Source: Wu et al. 2019, Table 3.1.
    """

    capacity: int = param(100, low=1, high=10**6)
    by: Measure = param("crowding", doc="how it is thinned when full")
    always: bool = param(True, doc="if false, it does nothing with one objective")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        if rows.values.ndim == 1 and not self.always:
            return rows
        held = step.memory.get("archive", step.population)
        step.memory["archive"] = archived(held, rows, self.capacity, self.by)
        step.memory["has_archive_step"] = True  # an outside solver then leaves the archive to it
        return rows


@operator(stage="renew")
class KeepFronts:
    """Pool parents and candidates, keep whole fronts, and thin the front that does not fit.

    By `distance`, one of the two nearest points goes at a time, as in SPEA2 (Zitzler et al.
    2001); by `hypervolume`, the least contributor, as in SMS-EMOA (Beume et al. 2007).
    """

    by: Measure = param("distance", tune=("crowding", "distance", "hypervolume"))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        pool, fronts, last = yield from leading_fronts(candidates, step.size, step)
        return _filled(pool, fronts, last, step.size, self.by)


@operator(stage="renew", objectives="several")
class KeepVolume:
    """Pool parents and candidates, and keep those that together dominate the most.

    The volume is estimated, so it is affordable with many objectives. Its box reaches `margin`
    beyond the rows that make fair trade-offs, since a few that are barely undominated would stretch
    it without end (Ikeda, Kita and Kobayashi 2001). The rule is ours.
    """

    margin: float = param(0.1, above=0, tune=(0.02, 1), doc="as a share of the box")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        pool, fronts, last = yield from leading_fronts(candidates, step.size, step)
        if breaks_constraints(pool, step) or not np.isfinite(pool.values).all() or last:
            return _filled(pool, fronts, last, step.size, "distance")
        offsets = halved(pool) - halved(pool).min(axis=0)
        with np.errstate(over="ignore"):
            unit = _shares(offsets, np.quantile(offsets, 0.9, axis=0))
            fair = non_dominated_ranks(unit + _TRADE * unit.sum(axis=1, keepdims=True)) == 0
            unit = _shares(offsets, offsets[fair].max(axis=0))
        # Without its ends, the box of a flat front would shrink in every generation.
        cosines = unit / np.maximum(np.linalg.norm(unit, axis=1, keepdims=True), 1e-300)
        ends = (cosines + fair[:, None]).argmax(axis=0)
        return pool.take(_by_rays(unit, 1 + self.margin, step.size, ends.tolist()))


def _shares(offsets: Array, spans: Array) -> Array:
    spans = np.where(spans > 0, spans, offsets.max(axis=0))
    return np.minimum(offsets / np.where(spans > 0, spans, 1), 1e30)
