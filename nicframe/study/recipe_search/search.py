"""The course of a design: screen the methods, vary the best, hold a final, and prune the winner."""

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
from nicframe.study.recipe_search.heats import Heats, OutOfTime, Racer
from nicframe.study.recipe_search.proposer import Proposer
from nicframe.study.recipe_search.pruning import Pruning
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.running.runner import STALLED, Runner
from nicframe.study.variants.clock import Clock
from nicframe.study.words import number

LEAST_RUNS = 150

# The shares of the time by which screening, the search, the final and pruning are over.
_SCREENED, _SEARCHED, _DECIDED, _PRUNED = 0.25, 0.7, 0.76, 0.86
_SLOWEST, _LEAST_LIMIT = 8, 1.5
_BATCH, _FINALISTS = 8, 5
# The chance that a batch is followed by a harvest, which starts at the third stage.
_BEST_GUESS_CHANCE = 0.3


class RecipeSearch:
    """The baseline runs too, but cannot win."""

    field: Families

    def __init__(
        self,
        components: Components,
        heats: Heats,
        runner: Runner,
        clock: Clock,
        seconds: float,
        seed: int,
    ) -> None:
        self._components, self._heats, self._runner, self._clock = components, heats, runner, clock
        self._seconds, self._rng = seconds, np.random.default_rng(seed)
        self._began = 0.0

    def calibrate(self, baseline: Algorithm, seen: Sequence[Case]) -> None:
        """Time the baseline, and fit the race and the limit on a run to that."""
        racer, runner, heats = Racer(baseline, "baseline"), self._runner, self._heats
        affordable = self._seconds * runner.size / LEAST_RUNS
        runner.limit = 3 * affordable
        heats.run([racer], range(1), "timing")
        if not racer.error:
            heats.run([racer], range(3), "timing")
        if racer.error and not racer.error.startswith(STALLED):
            raise ProblemError(f"A first run, of '{baseline.name}', failed: {racer.error}")
        if racer.error or min(racer.seconds) > affordable:
            took = runner.limit if racer.error else min(racer.seconds)
            over, needed = "over " * bool(racer.error), took * LEAST_RUNS / runner.size
            raise ProblemError(
                f"The time is too short to judge anything: a run of '{baseline.name}' takes {over}"
                f"{number(took, 2)} s, and a design needs time for {LEAST_RUNS} such runs. Give it "
                f"{over}{math.ceil(1.3 * needed)} s, or more workers."
            )
        budgets = [case.budget or 1 for case in seen]
        runner.limit = max(_LEAST_LIMIT, _SLOWEST * max(racer.seconds[1:]))
        runner.limit *= max(budgets) / max(budgets[:3])
        runs = self._seconds * runner.size / max(min(racer.seconds), 1e-3)
        unit = 2 if math.isinf(runs) else min(max(round(math.sqrt(runs) / 50), 2), 4)
        self.field = Families(heats, max(unit, min(len(seen) // 4, 6)), self._rng)
        self._began = min(self._clock.now, self._seconds / 2)

    def winner(self, start: Recipe | None, trials: float) -> Racer:
        batch, field = max(_BATCH, self._runner.size), self.field
        candidates = Proposer(self._components, start, trials, field, self._heats, self._rng)
        initial = candidates.initial()
        field.enter(list(islice(initial, 2)))  # however late it is
        self._until(_SCREENED)
        with suppress(OutOfTime):
            while racers := list(islice(initial, batch)):
                field.enter(racers)
        self._until(_SEARCHED)
        with suppress(OutOfTime):
            field.second_look()
            field.promote()
            self._vary(candidates, batch, trials)
        self._until(_DECIDED)
        pruning = Pruning(
            self._final(candidates), candidates, self._heats, 4 * len(field.stages[2])
        )
        self._until(_PRUNED - 0.03)
        pruning.cut()
        self._until(_PRUNED)
        return pruning.confirmed()

    def _until(self, share: float) -> None:
        self._heats.end = (1 - share) * self._began + share * self._seconds

    def _vary(self, candidates: Proposer, batch: int, trials: float) -> None:
        field, clock, end = self.field, self._clock, self._heats.end
        began, screened = clock.now, len(field.racers)
        while field.champions() and clock.now < end:
            made = len(field.racers) - screened
            progress = max((clock.now - began) / (end - began), made / trials)
            if not (children := [r for _ in range(batch) for r in candidates.child(progress)]):
                return
            field.enter(children)
            if self._rng.random() < _BEST_GUESS_CHANCE:
                field.enter(candidates.best_guess(field.parents(progress)[0]), 2)
            field.promote()

    def _final(self, candidates: Proposer) -> Racer:
        """On new seeds, since the best scores so far owe something to luck."""
        finalists, played = self.field.leaders()[:_FINALISTS], list[int]()
        if not finalists:
            errors = [racer.error for racer in self.field.racers if racer.error]
            cause = (
                f" The first failed so: {errors[0]}" if errors else " Allow more pieces or time."
            )
            raise RecipeError(f"No candidate finished a run.{cause}")
        finalists += candidates.best_guess(finalists[0])
        with suppress(OutOfTime):
            while len(finalists) > 1:
                blocks = self._heats.new_blocks(len(self.field.stages[2]))
                self._heats.run(finalists, blocks, "final")
                played += blocks
                ranked = self._heats.ranked(finalists, played)
                finalists = ranked[: len(ranked) * 2 // 3 or 1] or finalists[:1]
        return finalists[0]
