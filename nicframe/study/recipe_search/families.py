"""Keeps the candidates of `design` in families, and picks the parents of new ones.

A family is a screened candidate and all that descend from it. Methods differ in how well their
defaults suit a problem, so many families are varied at first, and few at the end. `search.py`
enters the candidates here, and `proposer.py` asks for parents.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from nicframe.execution.storage.digest import digest
from nicframe.recipes.places import places
from nicframe.study.variants.race import Candidate, Race

_MOST_FAMILIES, _LEAST_FAMILIES, _PARENTS_IN_A_FAMILY = 12, 2, 5
_SECOND_LOOKS = (30, 6)  # the most screened candidates that get the second and third stage
_MOST_ALIKE = 200


class Families:
    def __init__(self, race: Race, rng: np.random.Generator) -> None:
        self._race, self._rng = race, rng
        self.candidates: list[Candidate] = []
        self._distinct: dict[tuple[object, ...], Candidate] = {}
        self._structures: dict[Candidate, tuple[object, ...]] = {}
        self._by_rank: list[list[Candidate]] = []

    def enter(self, candidates: Sequence[Candidate], stage: int = 0) -> None:
        """Run new candidates up to a stage. Of any that make the same runs, the shortest stays."""
        race = self._race
        try:
            # One run first, so that a candidate that stalls does so only once.
            for blocks in (range(1), race.stages[0]):
                race.run(candidates, blocks, self._title)
        finally:
            for each in candidates:
                runs = tuple(_run_digest(each, block) for block in race.stages[0])
                if each.steps < self._distinct.setdefault(runs, each).steps:
                    self._distinct[runs] = each
        staying = [each for each in candidates if each in self._distinct.values()]
        race.run(staying, race.stages[stage], self._title)

    @property
    def _title(self) -> str:
        return f"candidate {len(self.candidates)}"

    def second_look(self) -> None:
        """Give more runs to the better half of the screened candidates, and to the first one.

        To drop one of these by bad luck would lose its whole family.
        """
        race = self._race
        for most, had, following in zip(_SECOND_LOOKS, race.stages, race.stages[1:], strict=False):
            ranked = race.ranked(list(self._distinct.values()), had)
            best = ranked[: min(len(ranked) // 2, most)]
            race.run([*self.candidates[:1], *best], following, self._title)

    def promote(self) -> None:
        """Give the leaders more runs, and rank the families by their best members."""
        self._race.promote(list(self._distinct.values()), self._title)
        families: dict[Candidate, list[Candidate]] = {}
        for each in self.leaders():
            families.setdefault(each.founder or each, []).append(each)
        self._by_rank = list(families.values())

    def leaders(self) -> list[Candidate]:
        return self._race.leaders(list(self._distinct.values()))

    def champions(self) -> list[Candidate]:
        """The best member of each leading family."""
        return [family[0] for family in self._by_rank[:_MOST_FAMILIES]]

    def parents(self, progress: float) -> tuple[Candidate, Candidate]:
        """Two members of one family, perhaps the same. Raises IndexError if none has run."""
        count = math.ceil(_MOST_FAMILIES * (_LEAST_FAMILIES / _MOST_FAMILIES) ** min(progress, 1))
        families = self._by_rank[:count]
        best = families[self._early_index(len(families))][:_PARENTS_IN_A_FAMILY]
        return best[self._early_index(len(best))], best[self._rng.integers(len(best))]

    def _early_index(self, count: int) -> int:
        return int(count * self._rng.random() ** 2)

    def alike(self, candidate: Candidate) -> list[Candidate]:
        """The latest candidates that have run, and differ from this one only in their values."""
        own = self._structure(candidate)
        found = [each for each in self.candidates if each.merits and self._structure(each) == own]
        return found[-_MOST_ALIKE:]

    def _structure(self, candidate: Candidate) -> tuple[object, ...]:
        if candidate not in self._structures:
            tables = (place.table for place in places(candidate.algorithm.recipe._tree))
            entries = (table.entry or table.architecture for table in tables)
            self._structures[candidate] = (*entries, *candidate.parameters)
        return self._structures[candidate]


def _run_digest(candidate: Candidate, block: int) -> str | None:
    if block not in candidate.merits:
        return None
    run = candidate.runs[block]
    return digest([candidate.merits[block], run["nit"], run["settled"], run["x"]])
