"""What a search is made from: its plan, its setting, and the world that it shares."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.parts import Part
from nicframe.core.population import Population
from nicframe.core.problem import Problem
from nicframe.core.ranking import Ranking
from nicframe.core.space import Space
from nicframe.engine.account import Account, Tally
from nicframe.engine.chain import Call
from nicframe.engine.frame import Frame, in_problem
from nicframe.engine.until import Until
from nicframe.evaluation.ledger import Ledger
from nicframe.evaluation.optima import MAX_OPTIMA, distinct

if TYPE_CHECKING:
    from nicframe.engine.search import Search


@attrs.frozen(kw_only=True, slots=False, eq=False)
class Plan:
    """A checked recipe, fitted to one problem. `name` is its path, and is unique in a run.

    `operators` and `held` are all the steps and parts that it holds, at any depth short of
    another search. A part stands once for each of its copies.
    """

    name: str
    role: str
    until: Until
    repair: Call
    ranking: Call | None = None
    observers: tuple[Call, ...] = ()
    operators: tuple[Any, ...] = ()
    held: tuple[Part, ...] = ()

    def search(
        self, parent: Account, world: World, setting: Setting, frame: Frame | None = None
    ) -> Search:
        raise NotImplementedError

    @cached_property
    def trait_makers(self) -> list[Any]:
        return [operator for operator in self.operators if hasattr(operator, "new_traits")]

    @cached_property
    def columns(self) -> dict[str, Call]:
        """Its observers, by their columns in the history."""
        path = self.name.partition("/")[2]
        found: dict[str, Call] = {}
        for observer in self.observers:
            name = first = f"{path}/{observer.title}".lstrip("/")
            while name in found:
                name = f"{first}#{len(found) + 1}"
            found[name] = observer
        return found

    def walk(self) -> Iterator[Plan]:
        yield self
        for part in dict.fromkeys(self.held):
            yield from part._built.plan.walk()


@attrs.define(eq=False)
class Fitting:
    """A part's plan, for the `columns` that its recipe names; and the means to fit it to others."""

    plan: Plan
    columns: Array | None
    refit: Callable[[Space], Plan]
    _plans: dict[Any, Plan] = attrs.Factory(dict)

    def for_space(self, space: Space) -> Plan:
        """Sizes and choices may depend on the variables that are left."""
        key = (space.dimension, space.kinds, bool(space.resolution.any()))
        if key not in self._plans:
            self._plans[key] = self.refit(space)
        return self._plans[key]

    def for_visit(self, plan: Plan, generations: int | None) -> Plan:
        """A guest that does not say when it ends stays for one generation."""
        if not generations and plan.until != Until():
            return plan
        if (plan, generations) not in self._plans:
            until = attrs.evolve(plan.until, generations=generations or 1)
            self._plans[plan, generations] = attrs.evolve(plan, until=until)
        return self._plans[plan, generations]


@attrs.frozen(kw_only=True)
class Setting:
    """What the searches around a search have decided for it."""

    adopts: bool = False
    """As a guest, it takes the rows it is given as its whole population."""
    growth: float = 1.0
    region: tuple[int, int] | None = None
    zoom: float = 1.0
    """It starts in a random part of the box, whose sides are this share of the whole."""
    origins: tuple[str, ...] = ()
    """The traits by which the hosts around it trace their rows."""


class World:
    """What all the searches of one run share."""

    def __init__(self, rng: np.random.Generator, problem: Problem, ranking: Ranking) -> None:
        self.rng, self.ranking = rng, ranking
        self.space = problem.space
        """Always finite: open bounds put a window in its place."""
        self.has_gradient, self.has_residuals = bool(problem.jac), problem.residuals
        self.equality_tolerance, self.decode = problem.equality_tolerance, problem.decoded
        self.noisy, self.batch, self.signs = problem.noisy, problem.batch or 1, problem.signs
        self.remarks: dict[str, None] = {}
        self.answers_free = False
        """Whether some points are answered without an evaluation."""
        self.ledger: Ledger | None = None
        self.recommended: dict[Any, Array] = {}
        """What the last few searches took for the best point, the latest last."""
        self.shared: dict[Any, Any] = {}
        self.tallies: dict[str, Tally] = {}
        self.found: Population | None = None
        self.observed: dict[str, float] = {}
        self.trace: Callable[[Search, Any, Population, Population, int], None] | None = None
        """Told of each step: its search, its link, the rows before and after, and its cost."""
        self.live: dict[Search, dict[Any, Any]] = {}
        """The objects that searches keep beside their state, until they end."""

    def tally(self, plan: Plan) -> Tally:
        if plan.name not in self.tallies:
            self.tallies[plan.name] = Tally(role=plan.role)
        return self.tallies[plan.name]

    def remember(self, search: Search) -> None:
        """Keep the best row of a search that is being replaced, as a possible optimum."""
        best = search.best
        if best is None or best.values.ndim > 1:
            return
        best = in_problem(search.frame, Population(best.x, best.values, best.measures))
        found = best if self.found is None else Population.join([self.found, best])
        self.found = distinct(found, self.space) if len(found) > 2 * MAX_OPTIMA else found

    def close(self, but: Sequence[Search] = ()) -> None:
        for search in [search for search in self.live if search not in but]:
            self.release(search)

    def release(self, search: Search) -> None:
        for thing in self.live.pop(search, {}).values():
            if hasattr(thing, "close"):
                thing.close()
