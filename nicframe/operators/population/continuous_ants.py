"""The continuous ant colony (Wang 2009, section 3.2.2). Each row is a region."""

from typing import Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population
from nicframe.operators.common.draws import weighted
from nicframe.operators.common.survival import heirs, in_place_of_parents
from nicframe.operators.population.immune import affinities

_OLDEST = 200
_LEAST_PHEROMONE = 1e-3


@operator(stage="operate", provides={"region_pheromone"})
class RegionChoice:
    """Send local ants to regions, each chosen in proportion to its pheromone.

    Source: Wang 2009, Eq. 3.3.
    """

    ants: int = param(20, low=1, high=10**6, tune=(5, 60))

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"region_pheromone": np.ones(len(rows))}

    def __call__(self, candidates: Population, step: Step) -> Population:
        pheromone = candidates.traits["region_pheromone"]
        return candidates.take(weighted(step.rng, pheromone, self.ants))


@operator(stage="operate", spaces={"real"}, provides={"age", "heading"})
class RegionStep:
    """Move each ant a step that is the shorter the older and the better its region is.

    Its deviation is radius * range * shrink^age * exp(-decay * affinity). An ant adds the last
    move of its region, if that was a gain. Source: Wang 2009, sections 3.2.2 (step 4) and 5.8;
    the formula is ours.
    """

    radius: float = param(0.1, low=0, tune=(0.01, 0.5), doc="as a share of the range")
    shrink: float = param(0.7, above=0, high=1, tune=(0.4, 0.95))
    decay: float = param(0.0, low=0, tune=(0, 4))

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"age": np.zeros(len(rows)), "heading": np.zeros(rows.x.shape)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        space, traits = step.space, candidates.traits
        scale = self.radius * self.shrink ** traits["age"][:, None]
        if self.decay:
            scale = scale * np.exp(-self.decay * affinities(candidates, step))
        noise = step.rng.standard_normal(candidates.x.shape)
        noise *= np.maximum(scale * space.width, space.resolution / 3)
        onwards = step.rng.random((len(noise), 1)) * traits["heading"]
        return candidates.moved_to(candidates.x + onwards + noise)


@operator(stage="operate", spaces={"real"})
class RegionMix:
    """Take each variable, with probability `rate`, from a random region: a global ant's crossover.

    Source: Wang 2009, section 3.2.2, which leaves the global search to a genetic algorithm.
    """

    rate: float = param(0.8, low=0, high=1, tune=(0.2, 1))

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, shape = step.population.x, candidates.x.shape
        mixed = x[step.rng.integers(len(x), size=shape), np.arange(shape[1])]
        return candidates.moved_to(
            np.where(step.rng.random(shape) < self.rate, mixed, candidates.x)
        )


@operator(stage="renew", spaces={"real"}, needs={"region_pheromone", "age", "heading"})
class RegionDeposit:
    """A region moves to its best ant if that gains, and then gets pheromone; otherwise it ages.

    The deposit is the gain as a share of the generation's largest, or the region's affinity (1
    for the best region). A gain takes `youth` off the age. Source: Wang 2009, Eq. 3.4.
    """

    amount: Literal["gain", "affinity"] = param("affinity", tune=("gain", "affinity"))
    youth: float = param(0.5, low=0, tune=(0, 3))

    def __call__(self, candidates: Population, step: Step) -> Population:
        ants = heirs(candidates, step)
        regions = step.parents(ants)
        gained = step.ranking.better(ants, regions)
        if self.amount == "gain":
            gain = np.where(gained, step.ranking.excess(regions, ants), 0.0)
            largest = gain[np.isfinite(gain)].max(initial=0.0) or 1.0
            deposit = np.minimum(gain, largest) / largest
        else:
            deposit = gained * affinities(ants, step)[:, 0] ** 2
        age = regions.traits["age"] + np.where(gained, -self.youth, 1.0)
        updated = ants.where(gained, regions).with_traits(
            region_pheromone=regions.traits["region_pheromone"] + deposit,
            age=age.clip(0, _OLDEST),
            heading=(ants.x - regions.x) * gained[:, None],
        )
        return in_place_of_parents(updated, step)


@operator(stage="renew", needs={"region_pheromone"})
class RegionEvaporation:
    """Take the share `rate` off every region's pheromone, down to a small floor.

    Source: Wang 2009, Eq. 3.5.
    """

    rate: float = param(0.2, low=0, high=1, tune=(0.02, 0.6))

    def __call__(self, candidates: Population, step: Step) -> Population:
        left = (1 - self.rate) * candidates.traits["region_pheromone"]
        return candidates.with_traits(region_pheromone=np.maximum(left, _LEAST_PHEROMONE))
