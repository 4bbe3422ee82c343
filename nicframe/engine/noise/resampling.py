"""Spending the draws that a noisy run has kept back, to choose its answer and to measure it."""

from __future__ import annotations

import math

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.pareto import crowding, non_dominated_ranks
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import Ranking
from nicframe.engine.budget import Budget
from nicframe.engine.context import RunContext
from nicframe.engine.noise.candidates import by_promise, first_of_each, safer_points
from nicframe.engine.noise.estimate import SIGNIFICANT, Estimate, Sample, estimate_of
from nicframe.engine.requests import Task
from nicframe.engine.spec import RunSpec

FEWEST_DRAWS = 10
"""With fewer at a point, two standard errors cover the truth less than nine times in ten."""

_MOST_DRAWS = 1000
_SHARE = 0.03
_FRONT_SHARES = 0.08, 0.15
# Enough to compare three points, which a small run keeps back if it can.
_FEWEST_TO_CHOOSE = 8
_DRAWS_A_CANDIDATE = 6
# More than SIGNIFICANT, since of several candidates one is likely to pass by luck.
_SAFETY_IN_ERRORS = 2.5


def draws_for(budget: int, spec: RunSpec) -> tuple[int, int]:
    """Of a budget, the evaluations that choose the answer, and those that measure it."""
    if len(spec.problem.signs) > 1:
        choosing, measuring = (min(round(s * budget), _MOST_DRAWS) for s in _FRONT_SHARES)
        return choosing, max(measuring, min(2 * FEWEST_DRAWS, budget // 4))
    share = min(round(_SHARE * budget), _MOST_DRAWS)
    measuring = max(share, min(FEWEST_DRAWS, budget // 5), min(2, budget - 1))
    if spec.revision < 3:
        return share * (share >= _DRAWS_A_CANDIDATE), measuring
    wanted = max(share, _FEWEST_TO_CHOOSE) * (2 if spec.problem.constrained else 1)
    choosing = min(wanted, budget // 8)
    return choosing * (choosing >= 4), measuring


class Resampler:
    """Evaluates points again, out of one account."""

    def __init__(self, budget: Budget, context: RunContext) -> None:
        self._budget, self._space = budget, context.space
        self._tolerance = context.equality_tolerance

    @property
    def spent(self) -> int:
        return self._budget.spent

    def _draw(self, x: Array, each: int) -> Task[list[Population]]:
        rows = yield from self._budget.spend(Population(np.repeat(x, each, axis=0)))
        return [rows.take(slice(at * each, (at + 1) * each)) for at in range(len(x))]

    def measure(self, x: Array, draws: int) -> Task[Estimate]:
        """Share the draws among the points. The first point also gets what does not divide."""
        each, rest = divmod(max(draws, len(x)), len(x))
        drawn = yield from self._draw(x, each)
        if rest:
            drawn[0] = Population.join([drawn[0], *(yield from self._draw(x[:1], rest))])
        return estimate_of(drawn, self._tolerance)

    def choose_point(self, x: Array, urgency: Array, seen: Population, draws: int) -> Task[Array]:
        """The best of `x`, which are listed likeliest first, as a batch of one point."""
        if not draws:  # only a point that was evaluated is known not to be far off
            return seen.x[[Ranking().best(seen)]]
        count = max(min(3, draws // 2), draws // _DRAWS_A_CANDIDATE)
        drawn: list[Population] = []
        safety: Array | float = 0.0
        if "inequality" in seen.measures and draws >= _FEWEST_TO_CHOOSE:
            drawn = yield from self._draw(x[:1], max(4, draws // 6))
            pilot = Sample(drawn[0], self._tolerance)
            means, spreads = pilot.misses[: pilot.inequalities], pilot.spreads[: pilot.inequalities]
            if spreads.any():
                # Each of the last two candidates will have had about a sixth of the draws.
                margin = _SAFETY_IN_ERRORS / math.sqrt(max(3, draws / 6))
                safer = safer_points(x[0], means, spreads, margin, seen, self._space)
                others = np.sort(urgency[1 : max(2, count - len(safer))])
                x = np.concatenate([x[:1], safer[: max(2, count - 2)], x[others]])
                x, safety = x[first_of_each(x, self._space)], margin * spreads
                urgency, count = np.arange(len(x)), len(x)
        return (yield from self._halve(x[np.sort(urgency[:count])], drawn, safety, draws))

    def _halve(
        self, x: Array, pilot: list[Population], safety: Array | float, draws: int
    ) -> Task[Array]:
        """Successive halving, in which a likelier point gives way only to a clearly better one."""
        drawn = {at: pilot * (at == 0) for at in range(len(x))}
        for rounds_left in range(math.ceil(math.log2(len(x))), 0, -1):
            each = max(1, (draws - self.spent) // rounds_left // len(drawn))
            for at, rows in zip(drawn, (yield from self._draw(x[list(drawn)], each)), strict=True):
                drawn[at].append(rows)
            samples = {at: Sample(Population.join(drawn[at]), self._tolerance) for at in drawn}
            order = sorted(drawn, key=lambda at: (samples[at].violation(safety), samples[at].value))
            favourite = min(drawn)
            if not _clearly_better(samples[order[0]], samples[favourite], safety):
                order.sort(key=lambda at: at != favourite)
            drawn = {at: drawn[at] for at in order[: math.ceil(len(order) / 2)]}
        return x[list(drawn)]

    def choose_front(
        self, held: Population | None, seen: Population, draws: int, measuring: int
    ) -> Task[Array]:
        """As many well-spread points as can each be measured with enough draws."""
        pool = Population.join([seen] if held is None else [held.without_traits(), seen])
        pool = pool.take(first_of_each(pool.x, self._space))
        wanted = max(min(2, measuring // 2), measuring // FEWEST_DRAWS, 1)
        x = pool.x[by_promise(pool)[: max(wanted, draws // 3)]]
        if len(x) <= wanted:
            return x
        drawn = yield from self._draw(x, draws // len(x))
        samples = [Sample(rows, self._tolerance) for rows in drawn]
        values = np.array([each.value for each in samples])
        safe = [each.violation(each.margins[: each.inequalities] / 2) for each in samples]
        fronts, kept = non_dominated_ranks(values, np.array(safe)), np.arange(len(x))
        while len(kept) > wanted:  # one at a time, or close neighbours would both go
            worst = np.lexsort((crowding(values[kept], fronts[kept]), -fronts[kept]))[0]
            kept = np.delete(kept, worst)
        return x[kept]


def _clearly_better(one: Sample, other: Sample, safety: Array | float) -> bool:
    if one.violation(safety) != other.violation(safety) or math.isinf(other.value):
        return (one.violation(safety), one.value) < (other.violation(safety), other.value)
    # Noise that grows with the value can hide a wide gap in the errors, but not in the ranks.
    apart = min(one.count, other.count) >= 3 and one.draws.values.max() < other.draws.values.min()
    return apart or other.value - one.value > SIGNIFICANT * math.hypot(one.error, other.error)
