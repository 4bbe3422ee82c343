"""What an operator is handed beside its rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, Protocol, TypeAlias

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.population import Population
from nicframe.core.ranking import Ranking
from nicframe.core.space import Space

Evaluating: TypeAlias = Generator[Any, Any, Population]
"""The return type of an operator that calls `yield from step.evaluate(...)`."""


class Step(ABC):
    """The search that an operator runs in, as of this generation."""

    rng: np.random.Generator
    """The only source of randomness."""
    space: Space
    ranking: Ranking
    memory: dict[Any, Any]
    """The search's own state: arrays, numbers, text, populations, and lists and dicts of them."""
    population: Population
    """The rows that this generation began with."""
    candidates: Population
    """In the Renew stage: what the Operate stage made, evaluated."""
    given: Population | None
    """In the Initialize stage: the evaluated rows handed to this search, if any."""
    size: int
    """The population size that the search began with."""
    generation: int
    """0 while initialising, then 1, 2, ..."""
    has_gradient: bool
    equality_tolerance: float

    @property
    @abstractmethod
    def progress(self) -> float:
        """How far this search is through its life, from 0 to 1."""

    @property
    @abstractmethod
    def best(self) -> Population:
        """The best row that this search has evaluated or been given."""

    @property
    @abstractmethod
    def record(self) -> Population:
        """The best row of the whole run, whichever search found it."""

    @abstractmethod
    def evaluate(self, rows: Population, gradient: bool = False) -> Evaluating:
        """Repair and evaluate the rows that need it: `rows = yield from step.evaluate(rows)`.

        With `gradient`, and if the problem has one, `measures["gradient"]` is filled in too.
        """

    @abstractmethod
    def new_rows(self, x: Array) -> Population:
        """Unevaluated rows at `x` with fresh traits. The worst rows count as their parents."""

    @abstractmethod
    def decode(self, x: Array) -> Array:
        """Legal points after the problem's own repair, its `decode`; unchanged if it has none."""

    @abstractmethod
    def converge(self) -> None:
        """Say that this search has nothing more to find; it ends after this generation."""

    def parents(self, rows: Population) -> Population:
        """For each row, the row of `population` that it descends from."""
        return self.population if rows.aligned else self.population.take(rows.parent)


class Member(Protocol):
    """One of the cooperating searches, as an exchange operator sees it."""

    number: int
    """Its position in the recipe; it stays the same when others retire."""
    share: float
    """Its weight in the split of evaluations. An exchange operator may set it."""

    @property
    def population(self) -> Population: ...

    @property
    def best(self) -> Population: ...

    @property
    def spent(self) -> int:
        """Its evaluations so far, over all its restarts."""

    @property
    def stalled(self) -> int:
        """Its generations since it last improved."""

    def receive(self, rows: Population) -> None:
        """Let evaluated rows take the place of its worst, where they are better."""

    def restart(self, rows: Population | None = None) -> None:
        """Begin again in the next round, from these evaluated rows if any."""

    def retire(self) -> None:
        """Leave for good."""
