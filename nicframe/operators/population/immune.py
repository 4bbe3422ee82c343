"""Clonal selection (de Castro and von Zuben 2002; Wang 2009, section 3.1)."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population
from nicframe.operators.common.distance import unit_distances
from nicframe.operators.common.mutation import jittered


def affinities(rows: Population, step: Step) -> Array:
    """A column with each row's parent's standing: 1 for the best, down to 0 for the worst."""
    ranks = step.ranking.ranks(step.population)
    return 1 - ranks[rows.parent, None] / max(len(ranks) - 1, 1)


@operator(stage="operate")
class Clone:
    """Copy the best rows, and the better the more often.

    The row in place i of N gets round(factor N / i) copies, and at least `least`. Source: Wang
    2009, section 3.1, steps 3 and 4; the count is CLONALG's.
    """

    factor: float = param(0.5, low=0, high=100, tune=(0.1, 2))
    least: int = param(1, low=1, high=10**4)
    top: float = param(1.0, above=0, high=1, tune=(0.2, 1), doc="the share of rows cloned")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        chosen = step.ranking.order(rows)[: max(1, round(self.top * len(rows)))]
        copies = np.rint(self.factor * len(rows) / np.arange(1, len(chosen) + 1))
        return rows.take(np.repeat(chosen, np.maximum(copies, self.least).astype(np.intp)))


@operator(stage="operate", spaces={"real"})
class Hypermutate:
    """Add normal noise that is the smaller the better the candidate's parent ranks.

    The deviation is scale * range * exp(-decay * affinity), where affinity runs from 0 for the
    worst parent to 1 for the best. Source: de Castro and von Zuben 2002. With `decades`, which
    is our addition, each candidate's deviation is up to that many powers of ten smaller.
    """

    scale: float = param(0.1, low=0, tune=(1e-3, 0.5), doc="the worst row's share of the range")
    decay: float = param(2.0, low=0, tune=(0, 6))
    rate: float = param(1.0, low=0, high=1, tune=(0, 1), doc="the chance of each variable")
    decades: float = param(0.0, low=0, high=15, tune=(0, 6))

    def __call__(self, candidates: Population, step: Step) -> Population:
        scale = self.scale * np.exp(-self.decay * affinities(candidates, step))
        if self.decades:
            scale *= 0.1 ** (self.decades * step.rng.random(scale.shape))
        return jittered(candidates, step, scale, self.rate)


@operator(stage="renew", spaces={"real"})
class Suppress:
    """Remove each row that has a better row within `radius`. Follow it with `newcomers`.

    Distance is the root mean square over the variables, each as a share of its range.
    Source: Wang 2009, section 3.1.
    """

    radius: float = param(0.01, low=0, high=1, tune=(1e-4, 0.2))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        order = step.ranking.order(rows)
        near = unit_distances(rows.x[order], rows.x[order], step) < self.radius
        return rows.take(np.sort(order[~np.tril(near, -1).any(axis=1)]))


@operator(stage="renew")
class Newcomers:
    """Replace the worst `share` of the rows with random ones, and fill any gaps in the size.

    Source: Antukh and Karpenko 2012, section 1.3, step 6.
    """

    share: float = param(0.1, low=0, high=1, tune=(0, 0.4))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        places = max(1, step.size - round(self.share * step.size))
        kept = rows.take(np.sort(step.ranking.order(rows)[:places]))
        if len(kept) == step.size:
            return kept
        fresh = step.new_rows(step.space.sample(step.rng, step.size - len(kept)))
        return Population.join([kept, fresh])
