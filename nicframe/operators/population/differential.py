"""Differential evolution (Storn and Price 1997; Wang 2009, section 3.5)."""

from typing import Literal

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.numerics.kernels import plus_difference
from nicframe.core.populations.population import Population
from nicframe.operators.common.draws import distinct_donors, own_or, sites

Strategy = Literal["rand/1", "best/1", "pbest/1", "rand-to-best/1", "current-to-pbest/1"]

_DONORS = {"rand/1": 3, "best/1": 2, "pbest/1": 2, "rand-to-best/1": 3, "current-to-pbest/1": 2}
_WITHOUT_PBEST = [strategy for strategy in _DONORS if "pbest" not in strategy]


@operator(stage="operate", spaces={"real"})
class DeMutation:
    """Move each candidate to a base point plus a scaled difference of two other rows.

    With a, b, c distinct random rows of the population and x the candidate:

        rand/1              a + f (b - c)
        best/1              best + f (b - c)
        pbest/1             pbest + f (b - c)
        rand-to-best/1      a + f (best - a) + f (b - c)
        current-to-pbest/1  x + f (pbest - x) + f (b - c)

    pbest is a random row from the best `top` share. Rows that carry the trait `f` use their
    own, the trait `pull` weighs the term towards pbest, and c may also be a row that `shade_update`
    has archived.
    Source: Storn and Price 1997; Zhang and Sanderson 2009 for current-to-pbest.
    """

    strategy: Strategy = param("rand/1")
    f: float = param(
        0.5, low=0, high=2, tune=(0.2, 1), unless="f", doc="the scale of the difference"
    )
    dither: float = param(0.0, low=0, high=2, doc="each row adds up to this to f, at random")
    top: float = param(
        0.1,
        above=0,
        high=1,
        unless={"strategy": _WITHOUT_PBEST},
        doc="the share of rows that pbest comes from",
    )

    def min_size(self, dimension: int) -> int:
        return _DONORS[self.strategy] + 1

    def __call__(self, candidates: Population, step: Step) -> Population:
        x = step.population.x
        f = own_or(candidates, "f", self.f)
        if self.dither:
            f = f + self.dither * step.rng.random((len(candidates), 1))
        positions = distinct_donors(step, candidates, _DONORS[self.strategy])
        retired = step.memory.get("retired", ())
        if self.strategy == "rand/1" and not len(retired):
            return candidates.moved_to(plus_difference(x, positions, f))
        donors = x.take(positions, 0)
        if len(retired):
            places = (step.rng.random(len(candidates)) * (len(retired) + len(x))).astype(np.intp)
            archived = places < len(retired)
            donors[1, archived] = retired[places[archived]]
        moved = donors[0] - donors[1]
        if self.strategy == "rand/1":
            base = donors[2]
        elif self.strategy == "best/1":
            base = x[step.ranking.best(step.population)]
        elif self.strategy == "rand-to-best/1":
            base = donors[2]
            moved += x[step.ranking.best(step.population)] - base
        else:
            leaders = step.ranking.order(step.population)[: max(2, round(self.top * len(x)))]
            base = x[leaders[step.rng.integers(len(leaders), size=len(moved))]]
            if self.strategy == "current-to-pbest/1":
                pull = candidates.traits.get("pull")
                moved += (
                    base - candidates.x if pull is None else pull[:, None] * (base - candidates.x)
                )
                base = candidates.x
        moved *= f
        moved += base
        return candidates.moved_to(moved)


@operator(stage="operate", spaces={"real"})
class BinomialCrossover:
    """Keep each variable of the candidate with probability `rate`, else take its parent's.

    One variable is always kept. Rows that carry the trait `crossover_rate` use their own.
    Source: Storn and Price 1997.
    """

    rate: float = param(0.9, low=0, high=1, tune=(0, 1), unless="crossover_rate")

    def __call__(self, candidates: Population, step: Step) -> Population:
        rate = own_or(candidates, "crossover_rate", self.rate)
        kept = sites(step, candidates.x.shape, rate)
        return candidates.moved_to(np.where(kept, candidates.x, step.parents(candidates).x))


@operator(stage="operate", spaces={"real"})
class ExponentialCrossover:
    """Keep one run of the candidate's variables, and take the rest from its parent.

    The run starts anywhere, wraps around, and goes on with probability `rate`. Rows that carry
    the trait `crossover_rate` use their own. Source: Storn and Price 1997.
    """

    rate: float = param(0.9, low=0, high=1, tune=(0, 1), unless="crossover_rate")

    def __call__(self, candidates: Population, step: Step) -> Population:
        count, dimension = candidates.x.shape
        rate = own_or(candidates, "crossover_rate", self.rate)
        past_start = (
            np.arange(dimension) - step.rng.integers(dimension, size=(count, 1))
        ) % dimension
        kept = step.rng.random((count, 1)) < rate**past_start
        return candidates.moved_to(np.where(kept, candidates.x, step.parents(candidates).x))
