"""Drops the parts and steps that a design's winner does about as well without.

`search.py` calls it last, so that the recipe written is as short as it can be.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from nicframe.core.errors import RecipeError
from nicframe.recipes.places import places
from nicframe.recipes.recipe import resolved
from nicframe.recipes.writing import plain_tree
from nicframe.study.recipe_search.proposer import Proposer
from nicframe.study.variants.cuts import cuts
from nicframe.study.variants.race import Candidate, OutOfTime, Race

# Each rung is (share of the blocks, least, enough). A cut is refused if the shorter recipe's chance
# to beat the whole is below `least`, accepted from `enough`, and otherwise goes to the next rung.
_LADDER = ((0.0, 0.0, 2.0), (0.1, 0.12, 2.0), (0.3, 0.32, 0.55), (0.6, 0.39, 0.5), (1, 0.43, 0))
# The rungs for all the cuts together, in `confirmed`.
_LAST_LADDER = ((0.3, 0.2, 0.55), (1, 0.43, 0))


class Pruning:
    """Each cut is judged against the unpruned winner, so that small losses cannot add up unseen."""

    def __init__(self, whole: Candidate, proposer: Proposer, race: Race, runs: int) -> None:
        self._whole, self._proposer, self._race, self._runs = whole, proposer, race, runs
        self._stages = [whole]
        self._refused: set[tuple[str, ...]] = set()

    def cut(self) -> None:
        blocks = self._race.new_blocks(self._runs)
        with suppress(OutOfTime):
            while not self._whole.error and (cut := self._next_cut()):
                if self._keeps_up(cut[1], blocks, _LADDER):
                    self._stages.append(cut[1])
                else:
                    self._refused.add(cut[0])

    def confirmed(self) -> Candidate:
        """Test the pruned recipe on new blocks, undoing the last cut until it passes."""
        stages, blocks = self._stages, self._race.new_blocks(self._runs)
        with suppress(OutOfTime):
            while stages[1:] and not self._keeps_up(stages[-1], blocks, _LAST_LADDER):
                if self._whole.error:
                    break
                stages.pop()
        return stages[-1]

    def _next_cut(self) -> tuple[tuple[str, ...], Candidate] | None:
        """The cut that removes the most steps, of those not yet refused."""
        found = list(cuts(self._stages[-1].algorithm.recipe._tree))
        for names, kind, tree in sorted(found, key=lambda cut: sum(1 for _ in places(cut[2]))):
            if (key := (*names, kind)) not in self._refused:
                with suppress(RecipeError):
                    return key, self._proposer.candidate(resolved(plain_tree(tree)), "pruning")
        return None

    def _keeps_up(
        self, candidate: Candidate, blocks: range, ladder: Sequence[Sequence[float]]
    ) -> bool:
        whole = self._whole
        for share, least, enough in ladder:
            some = blocks[: max(1, math.ceil(share * len(blocks)))]
            self._race.run([candidate, whole], some, "pruning")
            if candidate.error or whole.error:
                return False
            chance = self._race.chance_to_beat(candidate, whole, some)
            same = len(some) > 3 and all(candidate.merits[b] == whole.merits[b] for b in some)
            if same or not least <= chance < enough:
                return chance >= least
        return True
