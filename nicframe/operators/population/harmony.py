"""Harmony search (Geem, Kim and Loganathan 2001; Wang 2009, section 3.4)."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.numerics.kernels import from_rows, shifted
from nicframe.core.populations.population import Population
from nicframe.operators.common.distance import reach, unit_distances


@operator(stage="operate", spaces={"real"})
class Improvise:
    """Make new rows whose every variable comes from a random row of the harmony memory.

    Source: Wang 2009, section 3.4, step 2.
    """

    batch: int = param(1, low=1, high=10**6, doc="new rows a generation; 1 is the textbook's")

    def __call__(self, candidates: Population, step: Step) -> Population:
        draws = step.rng.random((self.batch, candidates.x.shape[1]))
        return step.new_rows(from_rows(candidates.x, draws))


@operator(stage="operate", spaces={"real"})
class PitchAdjust:
    """With probability `rate`, shift a variable uniformly by up to `bandwidth` of its range.

    A discrete variable may always reach its neighbouring values. Source: Wang 2009, section
    3.4, step 2, where the rate is called PAR.
    """

    rate: float = param(0.3, low=0, high=1, tune=(0.05, 0.95))
    bandwidth: float = param(0.01, low=0, tune=(1e-4, 0.3))

    def __call__(self, candidates: Population, step: Step) -> Population:
        draws = step.rng.random((2, *candidates.x.shape))
        x = shifted(candidates.x, draws, self.rate, reach(self.bandwidth, step))
        return candidates.moved_to(x)


@operator(stage="operate", spaces={"real"})
class MimicBest:
    """With probability `rate`, give a variable the value that it has in the best row.

    Source: Wang 2009, section 4.2.2, after Omran and Mahdavi 2008.
    """

    rate: float = param(0.3, low=0, high=1, tune=(0.01, 0.99))

    def __call__(self, candidates: Population, step: Step) -> Population:
        best = step.population.x[step.ranking.best(step.population)]
        copied = step.rng.random(candidates.x.shape) < self.rate
        return candidates.moved_to(np.where(copied, best, candidates.x))


@operator(stage="renew", spaces={"real"})
class FishSwarmMemory:
    """Keep the best of parents and candidates, but last those in a crowd, as fish avoid one.

    A row is crowded if `crowd` better rows lie within `visual`, a root mean square share of the
    ranges. Source: Wang 2009, section 5.4, which names the idea; the rule is ours.
    """

    visual: float = param(0.05, low=0, high=1, tune=(0.005, 0.3))
    crowd: int = param(2, low=1, tune=(1, 6))

    def __call__(self, candidates: Population, step: Step) -> Population:
        pool = Population.join([step.population, candidates])
        order = step.ranking.order(pool)
        near = unit_distances(pool.x[order], pool.x[order], step) < self.visual
        crowded = np.tril(near, -1).sum(axis=1) >= self.crowd
        return pool.take(order[crowded.argsort(kind="stable")[: step.size]])
