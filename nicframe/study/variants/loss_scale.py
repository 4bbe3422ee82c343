"""Turns the record of a run into numbers that `race.py` can rank and average."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from nicframe.study.analysis.scores import INFEASIBLE, VALID, FrontScale, tier
from nicframe.study.running.experiment import Case
from nicframe.study.running.problem_facts import facts_of
from nicframe.study.running.store import Record

_LEAST_ERROR = 1e-8


class LossScale:
    """Gives each run on one problem a loss with no unit, on a scale that the first runs fix.

    The tuner remembers old losses, so ranks, which shift as runs are added, would not do. The loss
    follows the logarithm of the error, so it still separates candidates that beat all the first
    runs.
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
        # With no valid run to go by, the worst loss is above the logarithm of any float.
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
        """A sort key that orders runs as a study's tests do. Its size means nothing."""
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
