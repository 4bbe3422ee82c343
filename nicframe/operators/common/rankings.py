"""Other ways than Deb's rules to weigh constraints. They steer a search, not its result."""

from collections.abc import Callable

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.pareto import ParetoRanking, non_dominated_ranks
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import Ranking

Keys = Callable[[Population], tuple[Array | None, Array]]


class _Rescored(Ranking):
    def __init__(self, keys: Keys) -> None:
        self._keys = keys

    def keys(self, rows: Population) -> tuple[Array | None, Array]:
        return self._keys(rows)


class _RescoredFronts(_Rescored, ParetoRanking):
    pass


def _rescored(rows: Population, keys: Keys) -> Ranking:
    return _Rescored(keys) if rows.values.ndim == 1 else _RescoredFronts(keys)


@operator(stage="ranking")
class EpsilonLevel:
    """Deb's rules, but a violation up to epsilon counts as none.

    epsilon = start * (1 - progress / until)^power, and zero afterwards. The start is the
    `quantile` of the first population's violations. Source: Takahama and Sakai 2006.
    """

    quantile: float = param(0.2, low=0, high=1, tune=(0, 0.9))
    until: float = param(0.5, above=0, high=1, tune=(0.1, 0.9))
    power: float = param(5.0, low=0, tune=(2, 10))

    def __call__(self, rows: Population, step: Step) -> Ranking:
        if "epsilon" not in step.memory:
            finite = rows.violation[np.isfinite(rows.violation)]
            step.memory["epsilon"] = float(np.quantile(finite, self.quantile)) if len(finite) else 0
        left = 1 - step.progress / self.until
        level = step.memory["epsilon"] * left**self.power if left > 0 else 0.0
        return _rescored(
            rows, lambda r: (np.where(r.violation > level, r.violation, 0.0), r.known_values)
        )


@operator(stage="ranking")
class Penalty:
    """Rank by value + weight * violation^power. A schedule of the weight makes it dynamic."""

    weight: float = param(1e6, low=0, tune=(1, 1e9))
    power: float = param(1.0, above=0, tune=(1, 2))

    def __call__(self, rows: Population, step: Step) -> Ranking:
        return _rescored(rows, self._keys)

    def _keys(self, rows: Population) -> tuple[None, Array]:
        with np.errstate(over="ignore", invalid="ignore"):
            fined = rows.known_values.T + self.weight * rows.violation**self.power
        return None, np.fmin(fined.T, np.inf)


class _Weighted(Ranking):
    def __init__(self, weights: Array) -> None:
        self.weights = weights
        """Descents read these, to make one gradient of the objectives' own."""

    def keys(self, rows: Population) -> tuple[Array | None, Array]:
        with np.errstate(all="ignore"):
            return rows.measures.get("violation"), np.fmin(rows.known_values @ self.weights, np.inf)


@operator(stage="ranking", objectives="several", needs={"evaluations"})
class WeightedSum:
    """Rank by one sum of the objectives, with weights that each search draws at random.

    A local search under it finds one point of the front's convex part. The objectives are first
    scaled by their spans on the best front so far.
    """

    def __call__(self, rows: Population, step: Step) -> Ranking:
        if "weights" not in step.memory:
            scales = _scales(step.evaluations)
            shares = step.rng.dirichlet(np.full(rows.values.shape[1], 0.7)) + 1e-6
            step.memory["weights"] = shares / scales
        return _Weighted(step.memory["weights"])


def _scales(rows: Population) -> Array:
    values = rows.values[np.isfinite(rows.values).all(axis=1)].clip(-1e100, 1e100)
    if not len(values):
        return np.ones(rows.values.shape[1])
    front = values[non_dominated_ranks(values) == 0]
    spans = np.ptp(front if len(front) > 1 else values, axis=0)
    return np.where(spans > 1e-100, spans, 1.0)


class _Stochastic(Ranking):
    def __init__(self, rows: Population, chance: float, rng: np.random.Generator) -> None:
        self._strict = _rescored(rows, Ranking().keys)
        self._blind = _rescored(rows, lambda rows: (None, rows.known_values))
        self._chance, self._rng = chance, rng

    def better(self, rows: Population, rivals: Population) -> Array:
        blind = self._rng.random(max(len(rows), len(rivals))) < self._chance
        return np.where(blind, self._blind.better(rows, rivals), self._strict.better(rows, rivals))

    def order(self, rows: Population) -> Array:
        """A bubble sort, by turns on the even and the odd pairs, with a coin for each pair."""
        if not rows.violation.any():
            return self._strict.order(rows)
        count = len(rows)
        places = np.array([self._strict.ranks(rows), self._blind.ranks(rows)])
        order = self._rng.permutation(count)
        coins = (self._rng.random((count, count // 2)) < self._chance).astype(np.intp)
        for sweep, coin in enumerate(coins):
            right = order[sweep % 2 + 1 :: 2]
            left = order[sweep % 2 :: 2][: len(right)]
            coin = coin[: len(right)]
            swap = places[coin, left] > places[coin, right]
            left[swap], right[swap] = right[swap], left[swap]
        return order

    def best(self, rows: Population) -> int:
        return int(self.order(rows)[0])

    def costs(self, rows: Population) -> Array:
        return self.ranks(rows).astype(float)


@operator(stage="ranking")
class StochasticRanking:
    """Each comparison ignores the constraints with probability `chance`.

    It suits recipes that sort many rows, as `keep_best` does. Source: Runarsson and Yao 2000.
    """

    chance: float = param(0.45, low=0, high=1, tune=(0, 0.5))

    def __call__(self, rows: Population, step: Step) -> Ranking:
        return _Stochastic(rows, self.chance, step.rng)
