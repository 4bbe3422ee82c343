"""Runs the search for `design`: screen the methods, vary the best, hold a final, and prune."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from nicframe.core.errors import ProblemError, RecipeError
from nicframe.recipes.recipe import Recipe
from nicframe.study.recipe_search.components import Components
from nicframe.study.recipe_search.families import Families
from nicframe.study.recipe_search.proposer import Proposer
from nicframe.study.recipe_search.pruning import Pruning
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.running.runner import STALLED, Runner
from nicframe.study.variants.clock import Clock
from nicframe.study.variants.race import FINALISTS, Candidate, OutOfTime, Race
from nicframe.study.words import number

LEAST_RUNS = 150

# The shares of the time by which screening, the search, the final and pruning are over.
_SCREENED, _SEARCHED, _DECIDED, _PRUNED = 0.25, 0.7, 0.76, 0.86
# A run counts as stalled at this many times the baseline's time, but not before these seconds.
_SLOWEST, _LEAST_LIMIT = 8, 1.5
_BATCH = 8
# The blocks that a candidate has run on after each stage, in units that `calibrate` sets.
_STAGES = (1, 3, 8, 20, 48)
_SHARE_PROMOTED = 0.3
# The chance that a batch is followed by a `best_guess`, which starts at the third stage.
_BEST_GUESS_CHANCE = 0.3


class RecipeSearch:
    """Shares the time among the phases. The baseline only sets the pace, and cannot win."""

    def __init__(
        self,
        components: Components,
        race: Race,
        runner: Runner,
        clock: Clock,
        seconds: float,
        seed: int,
    ) -> None:
        self._components, self._race, self._runner, self._clock = components, race, runner, clock
        self._seconds, self._rng = seconds, np.random.default_rng(seed)
        self._began = 0.0
        self.families = Families(race, self._rng)

    def calibrate(self, baseline: Algorithm, seen: Sequence[Case]) -> None:
        """Time the baseline, and from that set the race's stages and the time limit of a run."""
        candidate, runner, race = Candidate(baseline, "baseline"), self._runner, self._race
        affordable = self._seconds * runner.size / LEAST_RUNS
        runner.limit = 3 * affordable
        race.run([candidate], range(1), "timing")
        if not candidate.error:
            race.run([candidate], range(3), "timing")
        if candidate.error and not candidate.error.startswith(STALLED):
            raise ProblemError(f"A first run, of '{baseline.name}', failed: {candidate.error}")
        seconds = [run["seconds"] for run in candidate.runs.values()]
        if candidate.error or min(seconds) > affordable:
            took = runner.limit if candidate.error else min(seconds)
            over, needed = "over " * bool(candidate.error), took * LEAST_RUNS / runner.size
            raise ProblemError(
                f"The time is too short to judge anything: a run of '{baseline.name}' takes {over}"
                f"{number(took, 2)} s, and a design needs time for {LEAST_RUNS} such runs. Give it "
                f"{over}{math.ceil(1.3 * needed)} s, or more workers."
            )
        budgets = [case.budget or 1 for case in seen]
        runner.limit = max(_LEAST_LIMIT, _SLOWEST * max(seconds[1:]))
        runner.limit *= max(budgets) / max(budgets[:3])
        runs = self._seconds * runner.size / max(min(seconds), 1e-3)
        unit = 2 if math.isinf(runs) else min(max(round(math.sqrt(runs) / 50), 2), 4)
        unit = max(unit, min(len(seen) // 4, 6))
        race.set_stages([unit * count for count in _STAGES], _SHARE_PROMOTED)
        self._began = min(self._clock.now, self._seconds / 2)

    def winner(self, start: Recipe | None, trials: float) -> Candidate:
        batch, families = max(_BATCH, self._runner.size), self.families
        proposer = Proposer(self._components, start, trials, families, self._race, self._rng)
        initial = proposer.initial()
        families.enter(list(islice(initial, 2)))  # these two run even if time is up
        self._until(_SCREENED)
        with suppress(OutOfTime):
            while candidates := list(islice(initial, batch)):
                families.enter(candidates)
        self._until(_SEARCHED)
        with suppress(OutOfTime):
            families.second_look()
            families.promote()
            self._vary(proposer, batch, trials)
        self._until(_DECIDED)
        pruning = Pruning(
            self._final(proposer), proposer, self._race, 4 * len(self._race.stages[2])
        )
        self._until(_PRUNED - 0.03)
        pruning.cut()
        self._until(_PRUNED)
        return pruning.confirmed()

    def _until(self, share: float) -> None:
        """Let the next phase go on until this share of the time has passed."""
        self._race.end = (1 - share) * self._began + share * self._seconds

    def _vary(self, proposer: Proposer, batch: int, trials: float) -> None:
        families, clock, end = self.families, self._clock, self._race.end
        began, screened = clock.now, len(families.candidates)
        while families.champions() and clock.now < end:
            made = len(families.candidates) - screened
            progress = max((clock.now - began) / (end - began), made / trials)
            if not (children := [r for _ in range(batch) for r in proposer.child(progress)]):
                return
            families.enter(children)
            if self._rng.random() < _BEST_GUESS_CHANCE:
                families.enter(proposer.best_guess(families.parents(progress)[0]), 2)
            families.promote()

    def _final(self, proposer: Proposer) -> Candidate:
        finalists = self.families.leaders()[:FINALISTS]
        if not finalists:
            errors = [candidate.error for candidate in self.families.candidates if candidate.error]
            cause = (
                f" The first failed so: {errors[0]}" if errors else " Allow more pieces or time."
            )
            raise RecipeError(f"No candidate finished a run.{cause}")
        finalists += proposer.best_guess(finalists[0])
        return self._race.final(finalists, len(self._race.stages[2]), kept=2 / 3)
