"""Steps that hold chains: `roles` and `best_of`. The chains' evaluations share batches."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from nicframe.core.errors import RecipeError
from nicframe.core.pick import Pick
from nicframe.core.population import Population
from nicframe.engine.account import Task, together
from nicframe.engine.chain import Chain, Link, run_chain
from nicframe.engine.search import Search

_SOURCE = "best_of source"


@attrs.frozen
class Role:
    on: Pick
    steps: Chain
    exclusive: bool
    """Whether the rows that it picks are then out of reach for later roles."""


@attrs.frozen(kw_only=True)
class Roles(Link):
    """Each role picks from the rows still free and runs its chain. Rows with no role drop out."""

    roles: tuple[Role, ...]

    def chains(self) -> Sequence[Chain]:
        return [role.steps for role in self.roles]

    def apply(self, rows: Population, search: Search) -> Task[Population]:
        if any(role.on.ranked for role in self.roles):
            rows = yield from search.evaluate(rows, False)
        free, tasks = rows, []
        for role in self.roles:
            picked = role.on.positions(free, search.step.ranking, search.world.rng)
            if len(picked):
                tasks.append(run_chain(role.steps, free.take(picked), search))
            if role.exclusive:
                free = free.take(np.delete(np.arange(len(free)), picked))
        if not tasks:
            return rows.take([])
        made = Population.join((yield from together(tasks)))
        return made.take(made.parent.argsort(kind="stable"))


@attrs.frozen(kw_only=True)
class BestOf(Link):
    """Each row goes down every chain; the best of what it becomes goes on. Ties favour the last."""

    options: tuple[Chain, ...]
    depth: int

    def chains(self) -> Sequence[Chain]:
        return self.options

    def apply(self, rows: Population, search: Search) -> Task[Population]:
        if not len(rows):
            return rows
        tag = f"{_SOURCE} {self.depth}"
        tagged = rows.with_traits(**{tag: np.arange(len(rows))})
        outcomes = yield from together([self._try(chain, tagged, search) for chain in self.options])
        pool = Population.join(outcomes[::-1])
        if tag not in pool.traits:
            raise RecipeError("A chain in best_of must change the rows it is given, not add new.")
        order = search.step.ranking.order(pool)
        first = np.unique(pool.traits[tag][order], return_index=True)[1]
        winners = pool.take(order[first])
        winners.traits = {name: a for name, a in winners.traits.items() if name != tag}
        return winners

    @staticmethod
    def _try(chain: Chain, rows: Population, search: Search) -> Task[Population]:
        rows = yield from run_chain(chain, rows, search)
        return (yield from search.evaluate(rows, False))
