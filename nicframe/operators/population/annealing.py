"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983; Wang 2009, section 3.3)."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population
from nicframe.operators.common.distance import unit_distances
from nicframe.operators.common.survival import heirs, in_place_of_parents

_MOVES_IN_UNIT = 30
_RAREST = 1024  # above any exponential draw, so that dividing by it prevents an overflow


def accepted(excess: Array, temperature: float, relative: bool, step: Step) -> Array:
    """The Metropolis verdict on moves that are worse by `excess`."""
    if relative:
        temperature *= _typical_rise(excess, step)
    if len(excess) == 1:  # plain floats are several times as fast
        allowed = temperature / _RAREST * step.rng.standard_exponential()
        return np.array([excess.item() / _RAREST <= allowed])
    return excess / _RAREST <= temperature / _RAREST * step.rng.standard_exponential(len(excess))


def _typical_rise(excess: Array, step: Step) -> float:
    """The median of the first uphill moves: a temperature in this unit suits any objective."""
    rises, typical = step.memory.get("rises", ([], 0.0))
    if len(rises) < _MOVES_IN_UNIT:
        rises = rises + excess[(excess > 0) & (excess < np.inf)].tolist()
        typical = sorted(rises)[len(rises) // 2] if rises else 0.0
        step.memory["rises"] = rises, typical
    return typical


@operator(stage="renew")
class Metropolis:
    """Each parent gives way to its candidate with probability min(1, exp(-rise / temperature)).

    A geometric schedule of the temperature is the cooling T(k + 1) = lambda T(k).
    Source: Wang 2009, Eqs. 3.6 and 3.7.
    """

    temperature: float = param(1.0, low=0, tune=(1e-4, 10))
    relative: bool = param(True, doc="measure it in the median of the first 30 uphill moves")

    def __call__(self, candidates: Population, step: Step) -> Population:
        challengers = heirs(candidates, step)
        parents = step.parents(challengers)
        excess = step.ranking.excess(challengers, parents)
        taken = accepted(excess, self.temperature, self.relative, step)
        return in_place_of_parents(challengers.where(taken, parents), step)


@operator(stage="operate", spaces={"real"}, provides={"tabu"})
class Tabu:
    """Drop, unevaluated, each candidate that returns to a place that the search has left.

    A place is a ball of `radius`, a root mean square share of the ranges. Source: Wang 2009,
    section 4.2.3, after Vasconcelos et al. 1996.
    """

    length: int = param(10, low=1, high=10**4, tune=(2, 50), doc="the places remembered")
    radius: float = param(0.02, low=0, high=1, tune=(1e-3, 0.2))

    def __call__(self, candidates: Population, step: Step) -> Population:
        here = step.parents(candidates).x
        places = step.memory.get("tabu", here)
        inside = unit_distances(np.concatenate([here, candidates.x]), places, step) < self.radius
        staying, entering = inside[: len(here)], inside[len(here) :]
        step.memory["tabu"] = np.concatenate([places, here[~staying.any(axis=1)]])[-self.length :]
        barred = np.count_nonzero(entering & ~staying, axis=1) > 0
        return candidates.take(~barred) if barred.any() else candidates
