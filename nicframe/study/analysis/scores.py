"""Turns the records of one problem into values and ranks, for `Results` and the race."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nicframe import indicators
from nicframe.core.arrays import Array
from nicframe.core.populations.pareto import undominated
from nicframe.study.running.store import Record

FUN, OFFLINE_ERROR, HYPERVOLUME, IGD = "fun", "offline error", "hypervolume", "IGD"
VALID, INFEASIBLE, FAILED = 0, 1, 2

_REFERENCE_POINT = 1.1
# Values that agree to this many digits differ by rounding alone.
_DIGITS = 13


def tier(record: Record) -> int:
    """Whether a run is VALID, INFEASIBLE or FAILED. One with no finite value counts as failed."""
    fun = record["fun"]
    if record["error"] or not np.isfinite(np.array(fun, dtype=float)).all():
        return FAILED
    return VALID if record["feasible"] else INFEASIBLE


@attrs.frozen(eq=False)
class FrontScale:
    """Scores fronts against a reference front, whose range in each objective counts as 0 to 1."""

    signs: Array
    front: Array
    known: bool

    @classmethod
    def of(cls, problem: dict[str, Any], records: Sequence[Record]) -> FrontScale | None:
        """The reference is the known front, or else the best points of all these runs."""
        signs = np.array(problem["signs"])
        if problem["front"] is not None:
            return cls(signs, np.array(problem["front"]), True)
        found = [np.array(record["fun"]) for record in records if tier(record) == VALID]
        if not found:
            return None
        points = np.concatenate(found)
        return cls(signs, points[undominated(points * signs)], False)

    def _unit(self, front: Any) -> Array:
        reference = self.front * self.signs
        span = np.ptp(reference, axis=0)
        return (np.array(front) * self.signs - reference.min(axis=0)) / np.where(span > 0, span, 1)

    def hypervolume(self, front: Any) -> float:
        return indicators.hypervolume(self._unit(front), [_REFERENCE_POINT] * len(self.signs))

    def igd(self, front: Any) -> float:
        if self.known:  # in the problem's own units, as papers give it
            return indicators.igd(front, self.front)
        return indicators.igd(self._unit(front), self._unit(self.front))


@attrs.frozen(eq=False)
class Scores:
    """One measure on one problem. The arrays have a row for each recipe and a column a run.

    `values` are infinitely bad where a run has none. `ranks` are among all the runs, from 1 for
    the best: valid runs by value, then infeasible ones by violation, and then failed ones.
    """

    problem: str
    measure: str
    sign: float
    values: Array
    tiers: Array
    ranks: Array

    @property
    def title(self) -> str:
        return self.problem if self.measure == FUN else f"{self.problem}, {self.measure}"

    def as_errors(self, optimum: float | None) -> Scores | None:
        """The scores as distances from the optimum, or None where that does not apply."""
        if optimum is None or self.measure != FUN:
            return None
        return attrs.evolve(self, sign=1.0, values=self.sign * (self.values - optimum) + 0.0)

    def in_order(self, row: int) -> tuple[Array, Array]:
        """A recipe's values and tiers, best first."""
        order = np.lexsort((self.values[row] * self.sign, self.tiers[row]))
        return self.values[row, order], self.tiers[row, order]


def scores_of(
    problem: dict[str, Any], records: Sequence[Sequence[Record]], floor: float = 0.0
) -> list[Scores]:
    """Scores by the measure that decides, then by IGD for a front, then by each indicator."""
    flat = [record for row in records for record in row]
    tiers = np.array([tier(record) for record in flat])
    violations = [math.inf if r["violation"] is None else r["violation"] for r in flat]
    violation = np.where(tiers == INFEASIBLE, violations, 0.0)

    def measured(read: Any, sign: float) -> Array:
        pairs = zip(flat, tiers, strict=True)
        return np.array([read(r) if kind == VALID else sign * math.inf for r, kind in pairs])

    def scores(measure: str, sign: float, values: Array, *keys: Array) -> Scores:
        ranks = _ranks(tiers, violation, *map(_rounded, keys))
        arrays = (array.reshape(len(records), -1) for array in (values, tiers, ranks))
        return Scores(problem["name"], measure, sign, *arrays)

    def indicator(name: str) -> Scores:
        values = np.fmin(
            measured(lambda record: np.array(record["indicators"][name], float), 1.0), math.inf
        )
        return scores(name, 1.0, values, values)

    names = dict.fromkeys(name for record in flat for name in record.get("indicators", ()))
    further = list(map(indicator, names))
    if len(problem["signs"]) > 1:
        scale: Any = FrontScale.of(problem, flat)
        volumes = measured(lambda record: scale.hypervolume(record["fun"]), -1.0)
        distances = measured(lambda record: scale.igd(record["fun"]), 1.0)
        # Fronts beyond the reference point all have no volume, and IGD breaks that tie.
        return [
            scores(HYPERVOLUME, -1.0, volumes, -volumes, distances),
            scores(IGD, 1.0, distances, distances),
            *further,
        ]
    if any(record.get("offline_error") is not None for record in flat):
        tiers[[record.get("offline_error") is None for record in flat] & (tiers == VALID)] = FAILED
        errors = measured(lambda record: record["offline_error"], 1.0)
        return [scores(OFFLINE_ERROR, 1.0, errors, np.maximum(errors, floor)), *further]
    (sign,), optimum = problem["signs"], problem["optimum"]
    values = measured(lambda record: record["fun"], sign)
    least = sign * optimum + floor if floor and optimum is not None else -math.inf
    return [scores(FUN, sign, values, np.maximum(sign * values, least)), *further]


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values.tolist()])


def _ranks(*keys: Array) -> Array:
    """Rank by the first key, then by the next, and so on. Ties share the mean of their ranks."""
    order = np.lexsort(keys[::-1])
    rows = np.column_stack(keys)[order]
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    counts = np.diff(starts, append=len(order))
    ranks = np.empty(len(order))
    ranks[order] = np.repeat(starts + (counts + 1) / 2, counts)
    return ranks
