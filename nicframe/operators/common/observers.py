"""Numbers that describe a population, kept in the history by a recipe's `observe`."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population


def _positions(rows: Population) -> Array:
    """Where the individuals are now: a swarm's rows are its personal bests."""
    return rows.traits.get("position", rows.x)


@operator(stage="observe", spaces={"real"})
class Diversity:
    """The mean distance from the population's centre, as a share of the box's diagonal.

    Each variable is first divided by its range. Source: Ursem 2002.
    """

    def __call__(self, rows: Population, step: Step) -> float:
        unit = _positions(rows) / step.space.width
        return float(np.sqrt(((unit - unit.mean(axis=0)) ** 2).mean(axis=1)).mean())


@operator(stage="observe", spaces={"real"})
class EvolutionaryFactor:
    """(d_best - d_min) / (d_max - d_min), where d is a row's mean distance to the others.

    Near 0 the population has gathered around its best row, and near 1 that row stands apart.
    Source: Antukh and Karpenko 2012, Eq. 7.
    """

    def __call__(self, rows: Population, step: Step) -> float:
        from scipy.spatial.distance import cdist

        x = _positions(rows) / step.space.width.max()
        distances = cdist(x, x).sum(axis=1)
        span = np.ptp(distances)
        return float((distances[step.ranking.best(rows)] - distances.min()) / span) if span else 0.0


@operator(stage="observe")
class MeanTrait:
    """The mean of a trait over the population, such as the `f` that jDE adapts.

    It is NaN while the rows have no such trait.
    """

    trait: str = param("f")

    def __call__(self, rows: Population, step: Step) -> float:
        return float(np.mean(rows.traits.get(self.trait, np.nan)))
