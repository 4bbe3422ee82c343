"""The face that a search shows its operators."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from nicframe.core.arrays import Array
from nicframe.core.errors import PluginError
from nicframe.core.parts import Chain, Part
from nicframe.core.population import Population
from nicframe.core.step import Evaluating, Step
from nicframe.engine.account import Task, together
from nicframe.engine.chain import run_chain
from nicframe.engine.frame import from_problem, in_problem
from nicframe.engine.seat import Seat

if TYPE_CHECKING:
    from nicframe.engine.search import Search

CONVERGED = "it converged"
_MOST_RECOMMENDED = 6


class SearchStep(Step):
    def __init__(self, search: Search) -> None:
        self._search = search
        world = search.world
        self.rng, self.space, self.ranking = world.rng, search.space, world.ranking
        self.has_gradient, self.equality_tolerance = world.has_gradient, world.equality_tolerance
        self.has_residuals, self.shared = world.has_residuals, world.shared
        self.noisy, self.batch = world.noisy, world.batch
        self.signs = world.signs
        self.memory = {}
        self.given = None
        self.generation = 0

    @property
    def progress(self) -> float:
        return self._search.progress()

    @property
    def room(self) -> int:
        return self._search.room()

    @property
    def live(self) -> dict[Any, Any]:
        return self._search.world.live.setdefault(self._search, {})

    @property
    def best(self) -> Population:
        if self._search.best is None:
            raise PluginError("step.best was read before anything had been evaluated.")
        return self._search.best

    @property
    def record(self) -> Population:
        record = self._search.line[-1].best
        return self.best if record is None else from_problem(self._search.frame, record)

    @property
    def evaluations(self) -> Population:
        ledger, frame = self._search.world.ledger, self._search.frame
        if ledger is None:
            raise PluginError(
                'An operator that reads step.evaluations must have needs={"evaluations"}.'
            )
        if (rows := ledger.rows()) is None:  # all its points so far were answered for free
            return self.best
        if frame is None:
            return rows
        own = from_problem(frame, rows)
        own = own.take((in_problem(frame, own).x == rows.x).all(axis=1))
        return own if len(own) else self.best

    def remark(self, text: str) -> None:
        self._search.world.remarks[text] = None

    def recommend(self, x: Array) -> None:
        search = self._search
        points, key = search.world.recommended, (search.plan.name, search.began)
        points.pop(key, None)
        legal = search.space.clip(x[None]) if "real" in search.space.kinds else x[None].copy()
        points[key] = in_problem(search.frame, Population(legal)).x[0]
        if len(points) > _MOST_RECOMMENDED:
            del points[next(iter(points))]

    def evaluate(
        self, rows: Population, gradient: bool = False, residuals: bool = False
    ) -> Evaluating:
        details = (gradient and self.has_gradient) or (residuals and self.has_residuals)
        return self._search.evaluate(rows, details)

    def run(self, chain: Chain, rows: Population) -> Evaluating:
        if not isinstance(chain, Chain):
            raise PluginError(f"step.run takes a parameter of the type Chain, not {chain!r}.")
        return run_chain(chain._built, rows, self._search)

    def refine(
        self,
        part: Part,
        rows: Population,
        *,
        generations: int | None = None,
        variables: Sequence[int] | None = None,
    ) -> Evaluating:
        rows = yield from self.evaluate(rows)
        if not len(rows):
            return rows
        return (yield from Seat(self._search, part).visit(rows, generations, variables))

    def together(self, tasks: Sequence[Task[Any]]) -> Task[list[Any]]:
        return together(list(tasks))

    def new_rows(self, x: Array) -> Population:
        return self._search.new_rows(x)

    def decode(self, x: Array) -> Array:
        frame = self._search.frame
        wide = self._search.world.decode(in_problem(frame, Population(x)).x)
        return from_problem(frame, Population(wide)).x

    def converge(self) -> None:
        self._search.finished = CONVERGED
