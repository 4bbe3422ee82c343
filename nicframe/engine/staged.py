"""The search that all others are made of: Initialize, then Operate and Renew in turn."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import PluginError, RecipeError
from nicframe.core.operator import declaration
from nicframe.core.population import Population
from nicframe.core.step import Evaluating
from nicframe.engine.account import Account, Task
from nicframe.engine.chain import Call, Chain, links_in, operators_in, run_chain
from nicframe.engine.plan import Plan, Setting, World
from nicframe.engine.search import Search


@attrs.frozen(kw_only=True)
class StagedPlan(Plan):
    size: int
    min_size: int
    max_size: int
    initialize: Chain
    operate: Chain
    repair: Call
    renew: Chain
    trait_makers: list[Any] = attrs.field(init=False)
    places_given: bool = attrs.field(init=False)
    """Whether an initialiser takes charge of the given rows."""

    @trait_makers.default
    def _trait_makers(self) -> list[Any]:
        operators = operators_in(self.initialize, self.operate, (self.repair,), self.renew)
        return [operator for operator in operators if hasattr(operator, "new_traits")]

    @places_given.default
    def _places_given(self) -> bool:
        return any("given" in declaration(each).needs for each in operators_in(self.initialize))

    def search(self, parent: Account, world: World, setting: Setting) -> Search:
        return Staged(self, parent, world, setting)

    def parts(self) -> Sequence[Plan]:
        links = links_in(self.initialize, self.operate, self.renew)
        return [guest for link in links for guest in link.guests()]


class Staged(Search):
    plan: StagedPlan
    _saved = (*Search._saved, "_rows", "_size", "_traits")

    def __init__(self, plan: StagedPlan, parent: Account, world: World, setting: Setting) -> None:
        super().__init__(plan, parent, world, setting)
        self._rows: Population | None = None
        self._size = min(max(round(plan.size * setting.growth), plan.min_size), plan.max_size)
        self._traits: list[str] = []

    @property
    def population(self) -> Population | None:
        return self._rows

    def results(self) -> Population | None:
        archive = self.step.memory.get("archive")
        return archive if isinstance(archive, Population) else self._rows

    def _advance(self) -> Task[None]:
        plan, step, rows = self.plan, self.step, self._rows
        if rows is None:
            rows = yield from self._first_rows()
        else:
            candidates = yield from run_chain(plan.operate, rows, self)
            if not len(candidates.x):
                return
            step.candidates = candidates = yield from self.evaluate(candidates, False)
            rows = yield from run_chain(plan.renew, candidates, self)
        if not len(rows.x):
            raise RecipeError(f"Recipe '{plan.name}' is left with no rows in its population.")
        for name in self._traits:
            if name not in rows.traits:
                rows = self._equipped(rows)
                break
        if (missing := rows.unevaluated()) is None or len(missing):
            rows = yield from self.evaluate(rows, False)
        self._settle(rows)

    def _settle(self, rows: Population) -> None:
        # Candidates start as these very arrays, so a change in place would corrupt the parents.
        rows.x.setflags(write=False)
        self.step.population = self._rows = rows if rows.aligned else rows.with_parent(None)

    def _first_rows(self) -> Task[Population]:
        plan, step, given = self.plan, self.step, self.given
        if given is not None and self.setting.adopts and len(given) >= plan.min_size:
            self._size = len(given)
        step.size, step.given = self._size, given
        if self.setting.region is not None:
            step.space = self.world.space.region(*self.setting.region)
        if self.setting.zoom < 1:
            step.space = step.space.zoomed(step.rng, self.setting.zoom)
        if given is None or plan.places_given:
            rows = yield from self._drawn(self._size)
        elif len(given) > self._size:
            rows = given.take(step.ranking.order(given)[: self._size])
        elif len(given) < self._size:
            drawn = yield from self._drawn(self._size - len(given))
            rows = Population.join([given, drawn])
        else:
            rows = given
        step.population = rows = rows.with_parent(None)
        rows = self._equipped(rows)
        self._traits = list(rows.traits)
        step.space, step.given = self.world.space, None
        return rows

    def _drawn(self, count: int) -> Task[Population]:
        space = self.step.space
        blank = np.broadcast_to(space.lower, (count, space.dimension))
        rows = Population(blank, traits=self._no_origins(count))
        self.step.population = rows
        return run_chain(self.plan.initialize, rows, self)

    def _no_origins(self, count: int) -> dict[str, Array]:
        return {name: np.full(count, -1) for name in self.setting.origins}

    def _equipped(self, rows: Population) -> Population:
        """The rows with just the traits that this search uses, made afresh where missing."""
        traits = self._no_origins(len(rows))
        for maker in self.plan.trait_makers:
            traits |= maker.new_traits(rows, self.step)
        for name, own in rows.traits.items():
            if name in traits and own.shape == traits[name].shape:
                traits[name] = own
        equipped = Population(rows.x, traits=traits).with_points_of(rows)
        return equipped if rows.aligned else equipped.with_parent(rows.parent)

    def new_rows(self, x: Array) -> Population:
        if self._rows is None:
            return self._equipped(Population(x))
        worst = self.step.ranking.order(self._rows)[::-1]
        parent = worst[: len(x)] if len(x) <= len(worst) else np.resize(worst, len(x))
        if not self._traits:
            return Population(x, parent=parent)
        origins = {name: self._rows.traits[name][parent] for name in self.setting.origins}
        return self._equipped(Population(x, traits=origins, parent=parent))

    def evaluate(self, rows: Population, gradient: bool) -> Evaluating:
        missing = rows.unevaluated(gradient)
        if missing is None:
            return self.spend(self._legal(rows), gradient)
        return self._evaluate_some(rows, missing, gradient)

    def _evaluate_some(self, rows: Population, missing: Array, gradient: bool) -> Evaluating:
        if not len(missing):
            return rows
        done = yield from self.spend(self._legal(rows.take(missing)), gradient)
        merged = rows.replaced(missing, done)
        return merged.with_parent(None) if rows.aligned else merged

    def _legal(self, rows: Population) -> Population:
        space, x = self.world.space, rows.x
        if x.ndim != 2 or x.shape[1] != space.dimension:
            raise PluginError(
                f"An operator of '{self.plan.name}' made points of shape {x.shape}, "
                f"but the space has {space.dimension} coordinates."
            )
        if x.dtype.char != "d" and "real" in space.kinds:
            rows = rows.moved_to(x := x.astype(float))
        if space.contains(x):
            return rows
        if "real" not in space.kinds:
            raise PluginError(f"An operator of '{self.plan.name}' made an illegal permutation.")
        repair = self.plan.repair
        repaired = repair.direct(rows, self.step) if repair.direct else repair.apply(rows, self)
        if not isinstance(repaired, Population) or repaired.x.shape != x.shape:
            raise PluginError(f"Repair '{repair.title}' must return the rows it got.")
        return repaired if space.contains(repaired.x) else self._forced_inside(repaired)

    def _forced_inside(self, rows: Population) -> Population:
        """The last line of defence: whatever a repair leaves, only legal points go out."""
        space = self.world.space
        x = space.clip(rows.x)
        if np.isnan(x).any():
            warnings.warn(
                f"An operator of '{self.plan.name}' made a NaN coordinate; it is redrawn.",
                RuntimeWarning,
                stacklevel=1,
            )
            x = np.where(np.isnan(x), space.sample(self.world.rng, len(x)), x)
        return rows.moved_to(x)

    def replace(self, positions: Array, rows: Population, refined: bool) -> None:
        assert self._rows is not None
        rows = self._rows.take(positions).with_points_of(rows) if refined else self._equipped(rows)
        self.notice(rows)
        self._settle(self._rows.replaced(positions, rows))

    def remembered(self) -> list[Population]:
        return super().remembered() + ([] if self._rows is None else [self._rows])

    def relearn(self, fresh: Iterator[Population]) -> None:
        super().relearn(fresh)
        if self._rows is not None:
            # Traits such as pheromone and curvature were learnt from the old values too.
            self._settle(self._equipped(next(fresh).with_parent(None)))
            self.notice(self._rows)

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.step.size = self._size
        if self._rows is not None:
            self._settle(self._rows)
