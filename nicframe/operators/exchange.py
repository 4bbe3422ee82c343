"""What cooperating searches pass to each other."""

from collections.abc import Sequence
from typing import Literal

from nicframe.core.operator import operator
from nicframe.core.parameters import param
from nicframe.core.population import Population
from nicframe.core.step import Member, Step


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
