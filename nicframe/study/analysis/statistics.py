"""The summaries and significance tests behind `Results`, and the verdicts of tune and design.

A figure that the runs cannot give is None, never NaN.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import stats

from nicframe.core.arrays import Array

BETTER, SAME, WORSE = "better", "no difference found", "worse"
MARKS = {BETTER: "+", SAME: "~", WORSE: "-"}

# With ties SciPy takes the normal law, which for so few runs gives a p that cannot occur.
_MOST_COUNTED, _MOST_POOLED = 7, 60


@attrs.frozen
class Test:
    """`effect` is Vargha and Delaney's A: the chance of being the better, with ties as half."""

    p: float
    effect: float

    def verdict(self, corrected: float, alpha: float) -> str:
        return SAME if corrected >= alpha else BETTER if self.effect > 0.5 else WORSE


def median(ordered: Array) -> Any:
    """The median of values that are sorted along the first axis, and may be infinite at one end."""
    return ordered[(len(ordered) - 1) // 2] / 2 + ordered[len(ordered) // 2] / 2


def quartiles(ordered: Array) -> tuple[Any, Any, Any]:
    """The quartiles of sorted values. The outer two are actual values, as some may be infinite."""
    outer = (len(ordered) - 1) // 4
    return ordered[outer], median(ordered), ordered[-1 - outer]


def mean_and_deviation(values: Array) -> tuple[float, float | None]:
    if not np.isfinite(values).all():
        return float(values[~np.isfinite(values)][0]), None
    # Squares of 1e200 and of 1e-200 are out of range. A power of two scales without rounding.
    scale = math.ldexp(0.5, math.frexp(abs(values).max())[1])
    unit = values / scale
    deviation = float(unit.std(ddof=1)) * scale if len(values) > 1 else None
    return float(unit.mean()) * scale, 0.0 if deviation and not np.ptp(unit) else deviation


def rank_sum(ranks: Array, rivals: Array, alternative: str = "two-sided") -> Test:
    """Wilcoxon's rank-sum test. Lower is better, and "less" asks whether `ranks` are."""
    if np.ptp(np.concatenate([ranks, rivals])) == 0:
        return Test(1.0, 0.5)
    found = stats.mannwhitneyu(ranks, rivals, alternative=alternative)
    p, pooled = float(found.pvalue), np.concatenate([ranks, rivals])
    few = min(len(ranks), len(rivals)) <= _MOST_COUNTED and len(pooled) <= _MOST_POOLED
    if few and len(np.unique(pooled)) < len(pooled):
        less, greater = _tails(pooled, len(ranks))
        p = {"less": less, "greater": greater}.get(alternative, min(1.0, 2 * min(less, greater)))
    return Test(p, 1 - float(found.statistic) / (len(ranks) * len(rivals)))


def _tails(pooled: Array, count: int) -> tuple[float, float]:
    """The exact chances of a rank sum as low, and as high, as that of the first `count`."""
    doubled = np.rint(2 * stats.rankdata(pooled)).astype(int)
    ways = np.zeros((count + 1, doubled.sum() + 1))  # by how many are picked, and their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    chances, seen = ways[count] / ways[count].sum(), doubled[:count].sum()
    return float(chances[: seen + 1].sum()), float(chances[seen:].sum())


def least_p(runs: int) -> float:
    """The least p-value that the rank-sum test can give with this many runs of each recipe."""
    return rank_sum(np.arange(runs), np.arange(runs) + runs).p


def signed_rank(effects: Sequence[float]) -> Test:
    """Wilcoxon's signed-rank test over problems, on each one's effect, which has no unit."""
    leads = np.round(np.array(effects) - 0.5, 12)
    leads = leads[leads != 0]
    if not len(leads):
        return Test(1.0, 0.5)
    ranks = stats.rankdata(abs(leads))
    p = float(stats.wilcoxon(leads).pvalue) if len(leads) > 1 else 1.0
    return Test(p, float(ranks[leads > 0].sum() / ranks.sum()))


def friedman(places: Array) -> float | None:
    """The p-value for ranks with a row for each problem and a column for each recipe."""
    if len(places) < 2 or places.shape[1] < 3:
        return None
    return float(stats.friedmanchisquare(*places.T).pvalue) if np.ptp(places) else 1.0


def critical_difference(recipes: int, problems: int, alpha: float) -> float:
    """The least difference in mean rank that Nemenyi's test finds significant (Demšar 2006)."""
    studentized = float(stats.studentized_range.ppf(1 - alpha, recipes, np.inf))
    return studentized * math.sqrt(recipes * (recipes + 1) / (12 * problems))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction. SciPy has only the false discovery rate."""
    given = np.array(p_values, dtype=float)
    order = np.argsort(given)
    corrected = np.empty(len(given))
    corrected[order] = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return np.minimum(corrected, 1).tolist()


def combined(samples: Sequence[tuple[Array, Array]]) -> Test:
    """Rank-sum tests on several problems as one two-sided test, by Stouffer's method."""
    differing = [pair for pair in samples if np.ptp(np.concatenate(pair))]
    if not differing:
        return Test(1.0, 0.5)
    sides = []
    for side in ("less", "greater"):
        p_values = np.clip([rank_sum(*pair, side).p for pair in differing], 1e-300, 1 - 1e-12)
        sides.append(float(stats.combine_pvalues(p_values, method="stouffer").pvalue))
    return Test(min(1.0, 2 * min(sides)), float(sides[0] < sides[1]))
