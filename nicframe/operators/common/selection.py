"""Making a mating pool, and keeping it varied."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population
from nicframe.operators.common.draws import weighted


@operator(stage="operate")
class Roulette:
    """Make a mating pool of as many rows, each drawn with a chance in proportion to fitness^factor.

    When a maximised value is positive in every row, it is the fitness. Otherwise, or with
    `window`, the fitness is the lead over the worst row. A row whose value is NaN is not drawn,
    and equal rows have equal chances. Source: Chu, Shieh and Roddick, Eq. 5.
    """

    factor: float = param(1.0, low=0, tune=(0.5, 8), doc="the selection factor")
    window: bool = param(False, tune=(False, True), doc="always measure from the worst row")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        if not len(rows):
            return rows
        usable = (rows.values < np.inf).reshape(len(rows), -1).all(axis=1)
        usable |= not usable.any()
        fitness = -step.ranking.costs(rows)[usable] / 2  # halved, so that no lead overflows
        if self.window or fitness.min() <= 0:
            fitness -= fitness.min()
        weights = np.zeros(len(rows))
        weights[usable] = (fitness / fitness.max()) ** self.factor if fitness.any() else 1
        return rows.take(weighted(step.rng, weights, len(rows)))


@operator(stage="operate")
class RankSelection:
    """Make a mating pool of as many rows, with chances that fall evenly from best to worst.

    The best row expects `pressure` copies, and the worst 2 - `pressure`. Source: Baker 1985.
    """

    pressure: float = param(2.0, low=1, high=2, tune=(1.1, 2))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        if not len(rows):
            return rows
        weights = np.linspace(self.pressure, 2 - self.pressure, len(rows))
        return rows.take(step.ranking.order(rows)[weighted(step.rng, weights, len(rows))])


@operator(stage="operate")
class DropDuplicates:
    """Leave out the candidates that equal a row of the population or an earlier candidate.

    They would cost evaluations and crowd out variety. If all are duplicates, one is kept.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        seen = {point.tobytes() for point in step.space.numbers(step.population.x)}
        kept = []
        for position, point in enumerate(step.space.numbers(candidates.x)):
            if (key := point.tobytes()) not in seen:
                seen.add(key)
                kept.append(position)
        return candidates.take(kept or slice(1))
