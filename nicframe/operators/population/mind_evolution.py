"""Mind evolutionary computation (Wang 2009, section 3.6; Antukh and Karpenko 2012, section 1.2).

A group's population is its local billboard. The global billboard is the groups' winners, which
exchange operators rank; the winner of a group that is removed stays among the result's optima.
"""

from collections.abc import Sequence

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Member, Step
from nicframe.core.populations.population import Population
from nicframe.operators.common.mutation import jittered


@operator(stage="initialize", spaces={"real"}, needs={"given"})
class Scatter:
    """Place a group around one centre: the best given row, or else the first candidate.

    Source: Antukh and Karpenko 2012, Eq. 6.
    """

    scale: float = param(0.1, low=0, tune=(0.01, 0.5), doc="the deviation, as a share of the range")

    def __call__(self, candidates: Population, step: Step) -> Population:
        given = step.given
        centre = candidates.take([0]) if given is None else given.take([step.ranking.best(given)])
        others = jittered(centre.take([0] * (len(candidates) - 1)), step, self.scale, 1.0)
        return Population.join([centre, others])


@operator(stage="operate", spaces={"real"}, provides={"scatter"})
class Similartaxis:
    """Scatter new rows normally around the group's winner.

    The deviation is multiplied by `shrink` whenever a scattering brings no new winner. Source:
    Wang 2009, section 3.6, step 2; the shrinking is our addition.
    """

    scale: float = param(0.1, low=0, tune=(1e-3, 0.5), doc="the deviation, as a share of the range")
    shrink: float = param(1.0, above=0, high=1, tune=(0.5, 1))
    count: int | None = param(None, low=1, high=10**6, doc="if unset, one less than the size")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        winner = rows.take([step.ranking.best(rows)])
        last, factor = step.memory.get("scatter", (None, 1.0))
        if last is not None and np.array_equal(last, winner.x):
            factor *= self.shrink
        step.memory["scatter"] = winner.x, factor
        copies = winner.take([0] * (self.count or max(step.size - 1, 1)))
        return jittered(copies, step, self.scale * factor, 1.0)


def _by_winner(members: Sequence[Member], step: Step) -> list[Member]:
    winners = Population.join([member.best for member in members])
    return [members[index] for index in step.ranking.order(winners)]


@operator(stage="exchange")
class Dissimilation:
    """Rank the groups by their winners, and start anew each mature group that is not superior.

    Source: Wang 2009, section 3.6, step 3. With `maturity` 0 it is the rule of Antukh and
    Karpenko 2012, section 1.2.
    """

    superior: float = param(0.5, above=0, high=1, tune=(0.1, 0.9), doc="the share that is safe")
    maturity: int = param(5, low=0, tune=(1, 20), doc="generations with no new winner")

    def __call__(self, members: Sequence[Member], step: Step) -> None:
        for member in _by_winner(members, step)[max(1, round(self.superior * len(members))) :]:
            if member.stalled >= self.maturity:
                member.restart()


@operator(stage="exchange")
class RemoveLoser:
    """Remove a group that has stood last for `patience` generations; the last two end the search.

    Source: Antukh and Karpenko 2012, section 2, steps 5 to 7, where the patience is tau.
    """

    patience: int = param(20, low=1, tune=(5, 60))

    def __call__(self, members: Sequence[Member], step: Step) -> None:
        loser = _by_winner(members, step)[-1]
        number, since = step.memory.get("loser", (None, 0))
        if number != loser.number:
            step.memory["loser"] = loser.number, step.generation
        elif step.generation - since >= self.patience:
            loser.retire()
            if len(members) <= 2:
                step.converge()
