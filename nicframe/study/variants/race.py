"""Races candidate recipes by successive halving, for `tune` and `design`.

As in F-Race, a block is a problem with a seed. The blocks take the problems in turn. Every
candidate runs on the first few blocks, and only the leaders run on more.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.recipes.places import places
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.running.runner import Runner
from nicframe.study.running.store import Record
from nicframe.study.variants.clock import Clock
from nicframe.study.variants.loss_scale import LossScale
from nicframe.study.variants.parameters import KeyPath, TunableParameter, changeable_parameters

FINALISTS = 5

_LEAST_PROMOTED = 3  # from each of the first two stages


class OutOfTime(Exception):
    """The race reached its `end` before all the runs that were asked for had started."""


@attrs.define(eq=False)
class Candidate:
    algorithm: Algorithm
    origin: str = ""
    """How `design` came by it, for the table of trials."""
    founder: Candidate | None = None
    """The first candidate of its family, if `design` made it by varying another."""
    runs: dict[int, Record] = attrs.Factory(dict)
    """The record of each block that it has run on."""
    merits: dict[int, float] = attrs.Factory(dict)
    """For each block, a number that orders the runs on that problem. Lower is better."""
    error: str | None = None
    """The failure that put it out of the race."""

    @cached_property
    def parameters(self) -> dict[KeyPath, TunableParameter]:
        """The parameters of its recipe that have an effect and can be varied."""
        return changeable_parameters(self.algorithm.recipe._tree)

    @cached_property
    def steps(self) -> int:
        return sum(1 for _ in places(self.algorithm.recipe._tree))


class Race:
    """Makes, scores and ranks the runs of candidates.

    With `drop_failed`, one failed run puts a candidate out; otherwise that run ranks last. With
    `common_seeds`, all problems use the same seeds; otherwise each block has its own.
    """

    def __init__(
        self,
        cases: Sequence[Case],
        runner: Runner,
        seed: int,
        floor: float,
        clock: Clock | None = None,
        *,
        drop_failed: bool = False,
        common_seeds: bool = False,
    ) -> None:
        self._cases, self._runner, self._clock = cases, runner, clock
        self._seed, self._floor, self._drop_failed = seed, floor, drop_failed
        self._blocks_a_seed = len(cases) if common_seeds else 1
        self._scales: dict[Case, LossScale] = {}
        self._sorted_merits: dict[Case, Array] = {case: np.empty(0) for case in cases}
        self._blocks_used, self._share_promoted = 0, 0.0
        self._promoted: list[int] = []
        self.stages: list[range] = []
        """The blocks that a candidate has run on by the end of each stage."""
        self.end = math.inf
        """The reading of the clock after which no run starts."""

    def set_stages(self, block_counts: Sequence[int], share_promoted: float) -> None:
        self.stages, self._promoted = list(map(range, block_counts)), [0] * len(block_counts)
        self._blocks_used, self._share_promoted = block_counts[-1], share_promoted

    def new_blocks(self, count: int) -> range:
        """Reserve blocks that no candidate has run on."""
        self._blocks_used += count
        return range(self._blocks_used - count, self._blocks_used)

    @property
    def first_unused_seed(self) -> int:
        return self._seed_of(self._blocks_used)

    def _seed_of(self, block: int) -> int:
        return self._seed + block // self._blocks_a_seed

    def problem_of(self, block: int) -> int:
        return block % len(self._cases)

    def _case(self, block: int) -> Case:
        return self._cases[self.problem_of(block)]

    def run(self, candidates: Sequence[Candidate], blocks: Sequence[int], title: str) -> None:
        """Make the runs that these candidates lack on these blocks. May raise OutOfTime."""
        runner, clock = self._runner, self._clock
        jobs = {
            (each, block): runner.job(each.algorithm, self._case(block), self._seed_of(block))
            for each in candidates
            for block in blocks
            if block not in each.runs and not each.error
        }
        if not jobs:
            return
        done = runner.run(jobs.values(), title, clock.deadline(self.end) if clock else math.inf)
        if clock:
            clock.read()
        found = [(*key, runner.records([job])[0]) for key, job in jobs.items() if job.key in done]
        self._score(found)
        if len(found) < len(jobs):
            raise OutOfTime

    def _score(self, found: Sequence[tuple[Candidate, int, Record]]) -> None:
        for candidate, block, record in found:
            candidate.runs[block] = record
            if record["error"] and self._drop_failed:
                candidate.error = record["error"]
                continue
            case = self._case(block)
            if case not in self._scales:
                first = [each for _, other, each in found if self._case(other) is case]
                self._scales[case] = LossScale(case, first, self._floor)
            candidate.merits[block] = merit = self._scales[case].merit(record)
            ordered = self._sorted_merits[case]
            self._sorted_merits[case] = np.insert(ordered, ordered.searchsorted(merit), merit)

    def promote(self, candidates: Sequence[Candidate], title: str) -> None:
        """At each stage, run the best of these candidates on the blocks of the next stage."""
        for stage, (blocks, following) in enumerate(pairwise(self.stages)):
            ranked = self.ranked(candidates, blocks)
            count = max(int(self._share_promoted * len(ranked)), _LEAST_PROMOTED * (stage < 2))
            # Equals keep changing places by luck, so those that went on earlier count too.
            room = max(count - self._promoted[stage], 0)
            chosen = [each for each in ranked[:count] if following[-1] not in each.merits][:room]
            self._promoted[stage] += len(chosen)
            self.run(chosen, following, title)

    def leaders(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The candidates by the stage that they have reached, and within a stage best first."""
        stages = (*reversed(self.stages), range(1))
        return list(dict.fromkeys(each for s in stages for each in self.ranked(candidates, s)))

    def final(self, finalists: Sequence[Candidate], blocks_a_round: int, kept: float) -> Candidate:
        """Pick the winner on new blocks, since the best scores so far owe something to luck.

        The share `kept` goes on from each round until one is left, or until time runs out.
        """
        played: list[int] = []
        with suppress(OutOfTime):
            while len(finalists) > 1:
                self.run(finalists, blocks := self.new_blocks(blocks_a_round), "final")
                played += blocks
                ranked = self.ranked(finalists, played)
                finalists = ranked[: int(kept * len(ranked)) or 1] or finalists[:1]
        return finalists[0]

    def ranked(self, candidates: Sequence[Candidate], blocks: Sequence[int]) -> list[Candidate]:
        """The candidates that have run these blocks, best first. Of equals, the shorter leads."""
        able = [c for c in candidates if not c.error and all(b in c.merits for b in blocks)]
        return sorted(able, key=lambda each: (self.quantiles(each, blocks).mean(), each.steps))

    def quantiles(self, candidate: Candidate, blocks: Sequence[int]) -> Array:
        """For each block, the share of all runs on that problem that beat the candidate's run."""
        found = []
        for block in blocks:
            ordered, merit = self._sorted_merits[self._case(block)], candidate.merits[block]
            ahead = ordered.searchsorted(merit) + ordered.searchsorted(merit, "right")
            found.append(ahead / 2 / len(ordered))
        return np.array(found)

    def loss(self, candidate: Candidate) -> float:
        """The candidate's mean loss. Unlike a rank, it does not change as others join the race."""
        runs, blocks = candidate.runs, self.staged_blocks(candidate)
        return float(np.mean([self._scales[self._case(b)].loss(runs[b]) for b in blocks]))

    def staged_blocks(self, candidate: Candidate) -> list[int]:
        """The blocks that the candidate has run on, without those of the final."""
        return [block for block in self.stages[-1] if block in candidate.runs]

    def chance_to_beat(self, one: Candidate, other: Candidate, blocks: Sequence[int]) -> float:
        """The chance that a run of `one` beats a run of `other` on a problem. Ties count half."""
        own, rival = (np.array([each.merits[b] for b in blocks]) for each in (one, other))
        problem = np.array([self.problem_of(block) for block in blocks])
        wins = (own[:, None] < rival) + (own[:, None] == rival) / 2
        return float(wins[problem[:, None] == problem].mean())
