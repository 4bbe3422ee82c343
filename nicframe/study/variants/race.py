"""Scoring candidates on few seeds, and on more only while they look promising."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import RecipeError
from nicframe.study.analysis.scores import INFEASIBLE, VALID, FrontScale, scores_of, tier
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.running.problem_facts import facts_of
from nicframe.study.running.runner import Runner
from nicframe.study.running.store import Record

# The seeds that a candidate has had after each stage, and the share that goes on from one.
STAGES = (1, 3, 7)
_SHARE_KEPT = 0.35
_LEAST_ERROR = 1e-8


@attrs.define(eq=False)
class Candidate:
    """`losses` has the mean over the problems for each seed so far."""

    values: dict[str, Any]
    algorithm: Algorithm | None
    losses: list[float] = attrs.Factory(list)

    @property
    def loss(self) -> float:
        return float(np.mean(self.losses)) if self.losses else math.inf


class LossScale:
    """Gives runs on one problem a loss with no unit, on a scale fixed by the first that it sees.

    The tuner keeps old scores, so ranks among the runs so far would not do. The loss follows the
    logarithm of the error, and so still parts candidates that beat all the first runs.
    """

    def __init__(self, case: Case, first: Sequence[Record], floor: float) -> None:
        facts = facts_of(case.problem)
        self._sign, self._floor = facts["signs"][0], floor or _LEAST_ERROR
        self._least = -math.inf
        if floor and facts["optimum"] is not None:
            self._least = self._sign * facts["optimum"] + floor
        self._several = len(facts["signs"]) > 1
        self._fronts = FrontScale.of(facts, first) if self._several else None
        values = np.array([self._value(record) for record in first if tier(record) == VALID])
        if facts["optimum"] is not None:
            self._origin = self._sign * facts["optimum"]
        elif facts["front"] is not None or first[0].get("offline_error") is not None:
            self._origin = 0.0
        else:  # errors count from the best so far, which a later run may pass
            self._origin = float(values.min()) if len(values) else math.nan
            gaps = values[values > self._origin] - self._origin
            self._floor = float(np.quantile(gaps, 0.25)) if len(gaps) else 1.0
        spread = np.arcsinh((values - self._origin) / self._floor)
        self._unit = max(float(spread.std()), 0.1) if len(spread) > 1 else 1.0
        # With no valid run to go by, past any that the logarithm of a float can reach.
        self._worst = float(spread.max()) / self._unit + 1 if len(spread) else 1e3

    def _value(self, record: Record) -> float:
        if not self._several:
            offline = record["offline_error"]
            return self._sign * record["fun"] if offline is None else offline
        if self._fronts is None:
            return 0.0
        front, volume = record["fun"], self._fronts.hypervolume(record["fun"])
        if self._fronts.known:
            return self._fronts.igd(front)
        return -volume if volume else self._fronts.igd(front)

    def merit(self, record: Record) -> float:
        """A number that orders runs as a study's tests do, and means no more than that."""
        if tier(record) != VALID:
            return 1e300 * (self.loss(record) - self._worst)
        if self._fronts is not None:
            return -self._fronts.hypervolume(record["fun"]) or self._fronts.igd(record["fun"])
        return float(f"{max(self._value(record), self._least):.13g}")

    def loss(self, record: Record) -> float:
        kind = tier(record)
        if kind == VALID:
            value = self._value(record)
            self._origin = value if math.isnan(self._origin) else self._origin
            loss = math.asinh((value - self._origin) / self._floor) / self._unit
            return min(loss, self._worst)
        known = kind == INFEASIBLE and record["violation"] is not None
        return self._worst + 1 + (1 - 1 / (1 + math.log1p(record["violation"])) if known else 2)


class Race:
    """Successive halving against all the candidates so far, so that batches of one race too."""

    def __init__(
        self, cases: Sequence[Case], seen: int, runner: Runner, seed: int, floor: float
    ) -> None:
        """It runs on the first `seen` cases; a candidate need only be legal on the others."""
        self._all_cases, self._cases = cases, cases[:seen]
        self._runner, self.seed, self._floor = runner, seed, floor
        self._yardsticks: list[LossScale] = []
        self._seen: list[list[float]] = [[] for _ in STAGES]

    def fits(self, algorithm: Algorithm) -> bool:
        try:
            for case in self._all_cases:
                case.fitted(algorithm)
        except RecipeError:
            return False
        return True

    def _records(self, racers: Sequence[Candidate], seeds: range, title: str) -> list[Any]:
        """By problem, candidate and seed."""
        runner = self._runner
        algorithms = [racer.algorithm for racer in racers if racer.algorithm is not None]
        jobs = [
            runner.cells(algorithms, case, [seeds] * len(algorithms), False) for case in self._cases
        ]
        runner.run((job for cells in jobs for cell in cells for job in cell), title)
        return [[runner.records(cell) for cell in cells] for cells in jobs]

    def score(self, candidates: Sequence[Candidate], title: str) -> None:
        racers, had = [each for each in candidates if each.algorithm is not None], 0
        for count, seen in zip(STAGES, self._seen, strict=True):
            if not racers:
                return
            records = self._records(racers, range(self.seed + had, self.seed + count), title)
            self._yardsticks = self._yardsticks or [
                LossScale(case, [record for cell in cells for record in cell], self._floor)
                for case, cells in zip(self._cases, records, strict=True)
            ]
            losses = [
                [[yardstick.loss(record) for record in cell] for cell in cells]
                for yardstick, cells in zip(self._yardsticks, records, strict=True)
            ]
            for racer, own in zip(racers, np.mean(losses, axis=0).tolist(), strict=True):
                racer.losses += own
                seen.append(racer.loss)
            bar, had = np.quantile(seen, _SHARE_KEPT), count
            racers = [racer for racer in racers if racer.loss <= bar]

    def final(self, finalists: Sequence[Candidate], seeds: range) -> Array:
        """Each one's mean rank on new seeds, since the best scores so far owe something to luck."""
        ranks = [
            scores_of({"name": case.name} | facts_of(case.problem), cells, self._floor)[0].ranks
            for case, cells in zip(
                self._cases, self._records(finalists, seeds, "final"), strict=True
            )
        ]
        return np.mean(ranks, axis=(0, 2))
