"""What cooperating searches pass to each other."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Member, Step
from nicframe.core.populations.population import Population

# Values that agree to this share of their size have found the same optimum.
_LEVEL = 1e-9


@operator(stage="exchange")
class MigrateBest:
    """Copy each member's best rows to the others, where they replace worse ones.

    Source: Wang 2009, section 4.2.1.
    """

    count: int = param(1, low=1, tune=(1, 5), doc="the rows that each member sends")
    topology: Literal["all", "ring"] = param("all", doc="to all others, or to the next only")

    def __call__(self, members: Sequence[Member], step: Step) -> None:
        if len(members) < 2:
            return
        sent = [m.population.take(step.ranking.order(m.population)[: self.count]) for m in members]
        for index, member in enumerate(members):
            others = sent[:index] + sent[index + 1 :]
            member.receive(sent[index - 1] if self.topology == "ring" else Population.join(others))


@operator(stage="exchange")
class ShiftBudget:
    """Shift the evaluations to the members that lead or are gaining.

    A member that lags and has gained nothing for `patience` of its own generations keeps only
    `least` of its share, until it gains again.
    """

    least: float = param(0.1, above=0, high=1, tune=(0.02, 0.5))
    patience: int = param(30, low=0, tune=(5, 100))

    def __call__(self, members: Sequence[Member], step: Step) -> None:
        for member, leads in zip(members, _leading(members, step), strict=True):
            given = step.memory.setdefault(("share", member.number), member.share)
            keen = leads or member.stalled < self.patience
            member.share = given if keen else self.least * given


@operator(stage="exchange")
class FollowProgress:
    """Weigh each member's share by whether it leads, and by whether it has lately gained.

    A member keeps its whole share while it does both. "Lately" is a part of the hybrid's life, so
    a search that restarts is not given up in the middle of a run. The rule is ours.
    """

    lagging: float = param(0.2, above=0, high=1, tune=(0.05, 1), doc="the weight if it is behind")
    idle: float = param(0.3, above=0, high=1, tune=(0.05, 1), doc="and if it has not gained lately")
    lately: float = param(0.2, above=0, high=1, tune=(0.05, 0.5))

    def __call__(self, members: Sequence[Member], step: Step) -> None:
        for member, leads in zip(members, _leading(members, step), strict=True):
            key, best = ("progress", member.number), member.best.without_traits()
            share, mark, since = step.memory.get(key) or (member.share, best, step.progress)
            if step.ranking.excess(mark, best).item() > _LEVEL * _sizes(best).item():
                mark, since = best, step.progress
            step.memory[key] = share, mark, since
            gaining = step.progress - since < self.lately
            member.share = share * (1 if leads else self.lagging) * (1 if gaining else self.idle)


def _sizes(rows: Population) -> Array:
    return abs(np.nan_to_num(rows.values.reshape(len(rows), -1)[:, 0], posinf=0.0))


def _leading(members: Sequence[Member], step: Step) -> Array:
    bests = Population.join([member.best.without_traits() for member in members])
    lags = step.ranking.excess(bests, bests.take([step.ranking.best(bests)] * len(bests)))
    return lags <= _LEVEL * _sizes(bests)
