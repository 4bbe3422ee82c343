"""Running candidates on blocks, each a problem and a seed, and ranking the runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.execution.storage.digest import digest
from nicframe.recipes.places import places
from nicframe.study.recipe_search.dials import Dial, Spot, dials_of
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.running.runner import Runner
from nicframe.study.running.store import Record
from nicframe.study.variants.clock import Clock
from nicframe.study.variants.race import LossScale


class OutOfTime(Exception):
    """The runs of a heat could not all be started."""


@attrs.define(eq=False)
class Racer:
    algorithm: Algorithm
    origin: str
    """How it came about."""
    founder: Racer | None = None
    """The screened candidate that it descends from."""
    losses: dict[int, float] = attrs.Factory(dict)
    """By block."""
    courses: dict[int, str] = attrs.Factory(dict)
    """By block, what tells one run from another."""
    seconds: list[float] = attrs.Factory(list)
    error: str | None = None

    @cached_property
    def steps(self) -> int:
        return sum(1 for _ in places(self.algorithm.recipe._tree))

    @cached_property
    def dials(self) -> dict[Spot, Dial]:
        return dials_of(self.algorithm.recipe._tree)

    @cached_property
    def build(self) -> tuple[object, ...]:
        """Equal for recipes that differ in nothing but their dials' values."""
        tables = (place.table for place in places(self.algorithm.recipe._tree))
        return (*(table.entry or table.architecture for table in tables), *self.dials)


class Heats:
    def __init__(
        self, cases: Sequence[Case], runner: Runner, clock: Clock, seed: int, floor: float
    ) -> None:
        self._cases, self._runner, self._clock = cases, runner, clock
        self._seed, self._floor = seed, floor
        self._yardsticks: dict[Case, LossScale] = {}
        self._all_losses: dict[Case, Array] = {case: np.empty(0) for case in cases}
        self.end = math.inf
        """The reading of the clock after which no run starts."""
        self.blocks_used = 0

    def problem_of(self, block: int) -> int:
        return block % len(self._cases)

    def _case(self, block: int) -> Case:
        return self._cases[self.problem_of(block)]

    def seed_of(self, block: int) -> int:
        return self._seed + block

    def new_blocks(self, count: int) -> range:
        self.blocks_used += count
        return range(self.blocks_used - count, self.blocks_used)

    def run(self, racers: Sequence[Racer], blocks: Sequence[int], title: str) -> None:
        """A racer that fails or stalls gets an `error`, and never runs again."""
        runner = self._runner
        wanted = [(r, b) for r in racers for b in blocks if b not in r.losses and not r.error]
        if not wanted:
            return
        seeds = [[range(self.seed_of(block), self.seed_of(block + 1))] for _, block in wanted]
        jobs = [
            runner.cells([racer.algorithm], self._case(block), own, False)[0][0]
            for (racer, block), own in zip(wanted, seeds, strict=True)
        ]
        done = runner.run(jobs, title, self._clock.deadline(self.end))
        self._clock.read()
        found = [
            (racer, block, runner.records([job])[0])
            for (racer, block), job in zip(wanted, jobs, strict=True)
            if job.key in done
        ]
        self._note(found)
        if len(found) < len(jobs):
            raise OutOfTime

    def _note(self, found: list[tuple[Racer, int, Record]]) -> None:
        for racer, block, record in found:
            racer.seconds.append(record["seconds"])
            if record["error"]:
                racer.error = record["error"]
                continue
            case = self._case(block)
            if case not in self._yardsticks:
                first = [each for _, other, each in found if self._case(other) is case]
                self._yardsticks[case] = LossScale(case, first, self._floor)
            racer.losses[block] = loss = self._yardsticks[case].merit(record)
            racer.courses[block] = digest([loss, record["nit"], record["settled"], record["x"]])
            ordered = self._all_losses[case]
            self._all_losses[case] = np.insert(ordered, ordered.searchsorted(loss), loss)

    def places(self, racer: Racer, blocks: Sequence[int]) -> Array:
        """For each of its runs, the share of all runs on that problem that did better."""
        found = []
        for block in blocks:
            ordered, loss = self._all_losses[self._case(block)], racer.losses[block]
            ahead = ordered.searchsorted(loss) + ordered.searchsorted(loss, "right")
            found.append(ahead / 2 / len(ordered))
        return np.array(found)

    def ranked(self, racers: Sequence[Racer], blocks: Sequence[int]) -> list[Racer]:
        """Those that have run these blocks, best first; of equals, the shorter."""
        able = [r for r in racers if not r.error and all(block in r.losses for block in blocks)]
        return sorted(able, key=lambda racer: (self.places(racer, blocks).mean(), racer.steps))

    def chance_to_beat(self, racer: Racer, rival: Racer, blocks: Sequence[int]) -> float:
        """That a run of one beats a run of the other on the same problem; ties count half."""
        own, other = (np.array([each.losses[b] for b in blocks]) for each in (racer, rival))
        problem = np.array([self.problem_of(block) for block in blocks])
        wins = (own[:, None] < other) + (own[:, None] == other) / 2
        return float(wins[problem[:, None] == problem].mean())
