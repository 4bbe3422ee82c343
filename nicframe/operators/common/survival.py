"""Deciding which rows make the next population."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import ValueRanking


def heirs(candidates: Population, step: Step) -> Population:
    """For each parent that has candidates, the best of them.

    Args:
        candidates: Evaluated rows, any number for a parent.
        step: The operator's Step.

    Returns:
        At most one row for each parent.

    Example:
        ```python
        @nicframe.register
        @nicframe.operator(stage="renew")
        class Mine:
            def __call__(self, rows, step):
                best = nicframe.toolbox.heirs(rows, step)
                return nicframe.toolbox.in_place_of_parents(best, step)

        recipe = {"operate": ["gaussian_mutation"], "renew": ["mine"]}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """
    if candidates.aligned and len(candidates.x) == len(step.population.x):
        return candidates
    if len(candidates.x) == 1:
        return candidates.with_parent(None if len(step.population.x) == 1 else candidates.parent)
    chosen, parent = candidates, candidates.parent
    if np.count_nonzero(parent[1:] <= parent[:-1]):
        order = step.ranking.order(candidates)
        chosen = candidates.take(order[np.unique(parent[order], return_index=True)[1]])
    return chosen.with_parent(None if len(chosen) == len(step.population) else chosen.parent)


def in_place_of_parents(rows: Population, step: Step) -> Population:
    """The population with each of `rows`, at most one for a parent, where its parent was.

    Args:
        rows: The rows to put in.
        step: The operator's Step.

    Returns:
        The next population.

    Example:
        ```python
        @nicframe.register
        @nicframe.operator(stage="renew")
        class Mine:
            def __call__(self, rows, step):
                best = nicframe.toolbox.heirs(rows, step)
                return nicframe.toolbox.in_place_of_parents(best, step)

        recipe = {"operate": ["gaussian_mutation"], "renew": ["mine"]}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """
    return rows if rows.aligned else step.population.replaced(rows.parent, rows)


@operator(stage="renew")
class Greedy:
    """Each parent gives way to its best candidate, unless the parent is strictly better.

    Source: Storn and Price 1997; also the re-selection of clonal selection.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        parents = step.population
        if candidates.aligned and len(candidates.x) == len(parents.x):
            return parents.where(step.ranking.better(parents, candidates), candidates)
        challengers = heirs(candidates, step)
        beaten = step.ranking.better(parents.without_traits().take(challengers.parent), challengers)
        if np.count_nonzero(beaten):
            challengers = challengers.take(~beaten)
        return in_place_of_parents(challengers, step)


@operator(stage="renew")
class Replace:
    """The candidates become the population, but for the worst, who give way to the elite."""

    elite: int = param(0, low=0, tune=(0, 4), doc="how many of the best parents live on")

    def __call__(self, candidates: Population, step: Step) -> Population:
        count = min(self.elite, len(candidates) - 1, len(step.population))
        if count <= 0:
            return candidates
        elite = step.population.take(step.ranking.order(step.population)[:count])
        return candidates.replaced(step.ranking.order(candidates)[-count:], elite)


@operator(stage="renew")
class KeepBest:
    """Pool parents and candidates and keep the best: the (mu + lambda) rule.

    With one candidate this is harmony search's update, where it replaces the worst if better.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        parents = step.population
        if len(candidates.x) == 1 and len(parents.x) == step.size and parents.values.ndim == 1:
            if type(step.ranking) is ValueRanking:
                values = parents.values
                wins = candidates.known_values.item() < values.item(values.argmax())
            else:
                worst = parents.take(step.ranking.order(parents)[-1:])
                wins = step.ranking.better(candidates, worst)[0]
            if not wins:
                return parents
        pool = Population.join([parents, candidates])
        return pool.take(step.ranking.order(pool)[: step.size])
