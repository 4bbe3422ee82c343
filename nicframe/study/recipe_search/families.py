"""The candidates so far: which get more runs, and which are varied."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from nicframe.study.recipe_search.heats import Heats, Racer

# The blocks that a candidate has had after each stage, in units, and the share that goes on.
_STAGES, _SHARE_KEPT = (1, 3, 8, 20, 48), 0.3
_MOST_FAMILIES, _LEAST_FAMILIES, _PARENTS_IN_A_FAMILY = 12, 2, 5
_SECOND_LOOKS = (30, 6)  # the most screened candidates that get the second and third stage
_MOST_ALIKE = 200


class Families:
    """Successive halving against all the candidates so far, as in `tune`.

    A family is a screened candidate and all that descends from it. Methods differ in how well
    their defaults suit a problem, so many families are varied at first, and few at last.
    """

    def __init__(self, heats: Heats, unit: int, rng: np.random.Generator) -> None:
        self._heats, self._rng = heats, rng
        self.stages = [range(unit * count) for count in _STAGES]
        heats.new_blocks(len(self.stages[-1]))
        self.racers: list[Racer] = []
        self._distinct: dict[tuple[object, ...], Racer] = {}
        self._promoted = [0] * len(self.stages)
        self._families: list[list[Racer]] = []

    def enter(self, racers: Sequence[Racer], stage: int = 0) -> None:
        """Of those that make the very same runs, only the shortest stays in the race."""
        try:
            # One run first, so that one that stalls does so only once.
            for blocks in (range(1), self.stages[0]):
                self._heats.run(racers, blocks, self._title)
        finally:
            for racer in racers:
                course = tuple(map(racer.courses.get, self.stages[0]))
                if racer.steps < self._distinct.setdefault(course, racer).steps:
                    self._distinct[course] = racer
        staying = [racer for racer in racers if racer in self._distinct.values()]
        self._heats.run(staying, self.stages[stage], self._title)

    @property
    def _title(self) -> str:
        return f"candidate {len(self.racers)}"

    def second_look(self) -> None:
        """More runs for the first and the better half: one that is lost takes its family along."""
        for most, had, following in zip(_SECOND_LOOKS, self.stages, self.stages[1:], strict=False):
            ranked = self._heats.ranked(list(self._distinct.values()), had)
            best = ranked[: min(len(ranked) // 2, most)]
            self._heats.run(list(dict.fromkeys([*self.racers[:1], *best])), following, self._title)

    def promote(self) -> None:
        for stage, (had, following) in enumerate(zip(self.stages, self.stages[1:], strict=False)):
            ranked = self._heats.ranked(list(self._distinct.values()), had)
            count = max(int(_SHARE_KEPT * len(ranked)), 3 * (stage < 2))
            # Equals keep changing places by luck, so those that went on earlier count too.
            room = count - self._promoted[stage]
            waiting = [racer for racer in ranked[:count] if following[-1] not in racer.losses]
            self._promoted[stage] += len(waiting := waiting[: max(room, 0)])
            self._heats.run(waiting, following, self._title)
        families: dict[Racer, list[Racer]] = {}
        for racer in self.leaders():
            families.setdefault(racer.founder or racer, []).append(racer)
        self._families = list(families.values())

    def leaders(self) -> list[Racer]:
        """Those that have come furthest are first."""
        racers, stages = list(self._distinct.values()), (*reversed(self.stages), range(1))
        return list(dict.fromkeys(r for s in stages for r in self._heats.ranked(racers, s)))

    def parents(self, progress: float) -> tuple[Racer, Racer]:
        """Two of one family, which may be the same. Raises IndexError if none has run."""
        count = math.ceil(_MOST_FAMILIES * (_LEAST_FAMILIES / _MOST_FAMILIES) ** min(progress, 1))
        families = self._families[:count]
        best = families[self._early(len(families))][:_PARENTS_IN_A_FAMILY]
        return best[self._early(len(best))], best[self._rng.integers(len(best))]

    def alike(self, racer: Racer) -> list[Racer]:
        """The latest that have run and are built as it is."""
        built = [each for each in self.racers if each.losses and each.build == racer.build]
        return built[-_MOST_ALIKE:]

    def champions(self) -> list[Racer]:
        """The best of each leading family."""
        return [family[0] for family in self._families[:_MOST_FAMILIES]]

    def _early(self, count: int) -> int:
        return int(count * self._rng.random() ** 2)
