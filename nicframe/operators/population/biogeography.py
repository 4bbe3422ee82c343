"""Biogeography-based optimization (Simon 2008; Mi et al. 2015, section 2.2)."""

from typing import Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population
from nicframe.operators.common.draws import weighted

Model = Literal["linear", "sinusoidal"]


def emigration_rates(size: int, model: Model) -> Array:
    """For the habitats from best to worst. A habitat immigrates at one minus its rate."""
    species = np.arange(size, 0, -1) / (size + 1)
    return species if model == "linear" else (1 - np.cos(np.pi * species)) / 2


def rarity(size: int, model: Model) -> Array:
    """1 - P / P_max, where P is the steady-state chance of each habitat's count of species."""
    out = emigration_rates(size, model)[::-1]
    log_chance = np.concatenate([[0], np.log((1 - out[:-1]) / out[1:]).cumsum()])[::-1]
    return 1 - np.exp(log_chance - log_chance.max())


@operator(stage="operate", spaces={"real"})
class BboMigration:
    """Each variable immigrates, the likelier the worse its row, from a row that is likely good.

    With k the share of rows that a row is at least as good as, it emigrates at the rate k
    (linear) or (1 - cos(pi k)) / 2 (sinusoidal). Source: Mi et al. 2015, Algorithm 1.
    """

    model: Model = param("sinusoidal", tune=("linear", "sinusoidal"))
    rate: float = param(1.0, low=0, high=1, tune=(0.2, 1), doc="the highest rate of immigration")

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, shape = step.population.x, candidates.x.shape
        out = emigration_rates(len(x), self.model)[step.ranking.ranks(step.population)]
        arrives = step.rng.random(shape) < self.rate * (1 - out[candidates.parent, None])
        migrants = x[weighted(step.rng, out, shape), np.arange(shape[1])]
        return candidates.moved_to(np.where(arrives, migrants, candidates.x))


@operator(stage="operate", spaces={"real"}, provides={"spared"})
class BboSites:
    """Pick the variables to mutate, at the rate `rate` (1 - P / P_max). `at_sites` closes this.

    P is how likely a habitat of the parent's rank is, so the best and the worst mutate most.
    Source: Mi et al. 2015, Algorithm 2.
    """

    model: Model = param("sinusoidal", tune=("linear", "sinusoidal"))
    rate: float = param(0.05, low=0, high=1, tune=(0.005, 1), doc="the highest rate of mutation")

    def __call__(self, candidates: Population, step: Step) -> Population:
        ranks = step.ranking.ranks(step.population)
        chance = self.rate * rarity(len(ranks), self.model)[ranks[candidates.parent], None]
        picked = step.rng.random(candidates.x.shape) < chance
        return candidates.with_traits(spared=np.where(picked, np.nan, candidates.x))


@operator(stage="operate", spaces={"real"}, needs={"spared"})
class AtSites:
    """Keep the changes since `bbo_sites` at the variables that it picked, and undo the rest."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        spared = candidates.traits["spared"]
        return candidates.moved_to(np.where(np.isnan(spared), candidates.x, spared))
