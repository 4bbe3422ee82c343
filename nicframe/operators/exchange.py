"""What cooperating searches pass to each other."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from nicframe.core.operator import operator
from nicframe.core.parameters import param
from nicframe.core.population import Population
from nicframe.core.step import Member, Step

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
    """Give most of the evaluations to the member that leads, and to those that are gaining on it.

    Every other member's share is cut to `least` of what the recipe gave it, unless it is gaining
    fast enough to catch up: its gain in the last window, repeated, would pass the leader.
    """

    least: float = param(0.1, above=0, high=1, tune=(0.02, 0.5))
    trial: float = param(0.1, low=0, high=1, tune=(0, 0.4), doc="the progress before the first cut")
    window: float = param(0.03, above=0, high=1, tune=(0.01, 0.1), doc="of progress, for a gain")

    def __call__(self, members: Sequence[Member], step: Step) -> None:
        memory, ranking = step.memory, step.ranking
        if step.progress < memory.get("shift_at", 0.0):
            return
        memory["shift_at"] = step.progress + self.window
        bests = Population.join([member.best.without_traits() for member in members])
        before, memory["shift_marks"] = memory.get("shift_marks"), bests
        if step.progress < self.trial or before is None or len(before) != len(bests):
            return
        lags = ranking.excess(bests, bests.take([ranking.best(bests)] * len(bests)))
        size = abs(np.nan_to_num(bests.values.reshape(len(bests), -1)[:, 0]))
        level = lags <= _LEVEL * size
        gaining = ranking.excess(before, bests) > lags
        for member, keen in zip(members, level | gaining, strict=True):
            given = memory.setdefault(("share", member.number), member.share)
            member.share = given if keen else self.least * given
