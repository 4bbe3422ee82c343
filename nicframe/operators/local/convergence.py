"""Noticing that the rows of a local search have come to rest."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population


@operator(stage="renew", provides={"stalls", "settled"})
class Settle:
    """Count how often in a row a candidate has gained nothing on its parent.

    After `patience` such generations the row is settled, and when all rows are, the search
    converges. Put it before the step that chooses survivors.
    """

    patience: int = param(3, low=1)
    tolerance: float = param(1e-14, low=0, doc="a gain below this share of the value is none")
    least_gain: float = param(0.0, low=0, doc="nor is a gain below this amount")
    give_up: float = param(0.0, low=0, high=1, doc="nor one below this share of its lag on the run")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"stalls": np.zeros(len(rows), np.intp), "settled": np.zeros(len(rows), bool)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        parents = step.population.without_traits().take(candidates.parent)
        gain = step.ranking.excess(parents, candidates)
        size = abs(candidates.values.reshape(len(gain), -1)[:, 0])
        least = self.least_gain + self.tolerance * np.minimum(size, np.finfo(float).max)
        if self.give_up:
            lag = step.ranking.excess(
                candidates, step.record.without_traits().take([0] * len(gain))
            )
            least = np.maximum(least, self.give_up * np.where(lag < np.inf, lag, 0.0))
        stalls = (candidates.traits["stalls"] + 1) * (gain <= least)
        settled = stalls >= self.patience
        if settled.all():
            step.converge()
        return candidates.with_traits(stalls=stalls, settled=settled)


@operator(stage="operate", needs={"settled"})
class Unsettled:
    """Leave out the rows that are settled, so that they cost no more evaluations."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        settled = candidates.traits["settled"]
        return candidates.take(~settled) if settled.any() and not settled.all() else candidates
