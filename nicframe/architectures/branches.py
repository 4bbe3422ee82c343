"""Steps that send rows down several chains. The chains' evaluations share batches."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nicframe import Chain, Evaluating, Pick, Population, RecipeError, Step, operator, param

_STAGES = ("initialize", "operate", "renew")
_SOURCE = "best_of source"


class Role(Chain):
    on: Pick = param("all", doc="the rows that it takes, of those still free")
    exclusive: bool = param(True, doc="if false, its rows stay free for later roles")


@operator(stage=_STAGES)
class Roles:
    """Each role picks from the rows still free, and runs its steps. Rows with no role drop out."""

    roles: tuple[Role, ...] = param(role="role")

    @staticmethod
    def idle_keys(keys: Mapping[str, Any]) -> Iterator[tuple[Any, str, str]]:
        if (roles := keys.get("roles")) and "exclusive" in roles[-1]:
            yield roles[-1], "exclusive", "no role comes after it"

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        if any(role.on.ranked for role in self.roles):
            candidates = yield from step.evaluate(candidates)
        free, tasks = candidates, []
        for role in self.roles:
            picked = role.on.positions(free, step.ranking, step.rng)
            if len(picked):
                tasks.append(step.run(role, free.take(picked)))
            if role.exclusive:
                free = free.take(np.delete(np.arange(len(free)), picked))
        if not tasks:
            return candidates.take([])
        made = Population.join((yield from step.together(tasks)))
        return made.take(made.parent.argsort(kind="stable"))


@operator(stage=_STAGES)
class BestOf:
    """Each row goes down every chain, and the best of what it becomes goes on.

    An empty chain stands for the row itself. Ties favour the last chain.
    """

    chains: tuple[Chain, ...] = param()

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        if not len(candidates):
            return candidates
        tag = f"{_SOURCE} {sum(name.startswith(_SOURCE) for name in candidates.traits)}"
        tagged = candidates.with_traits(**{tag: np.arange(len(candidates))})
        outcomes = yield from step.together([_tried(chain, tagged, step) for chain in self.chains])
        pool = Population.join(outcomes[::-1])
        if tag not in pool.traits:
            raise RecipeError("A chain in best_of must change the rows it is given, not add new.")
        order = step.ranking.order(pool)
        first = np.unique(pool.traits[tag][order], return_index=True)[1]
        return pool.take(order[first]).without_traits(tag)


def _tried(chain: Chain, rows: Population, step: Step) -> Evaluating:
    return (yield from step.evaluate((yield from step.run(chain, rows))))
