"""The part of every search that gets offspring ready: it adds traits, repairs and evaluates.

`Search` inherits it, and operators reach it through `step.evaluate` and `step.new_rows`.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.errors import PluginError
from nicframe.core.populations.population import Population
from nicframe.core.spaces.space import Space
from nicframe.engine.budget import Budget
from nicframe.engine.context import RunContext
from nicframe.engine.plan import SearchSettings


def _at_once(rows: Population) -> Evaluating:
    return rows
    yield


class EvaluatingSearch(Budget):
    plan: Any
    context: RunContext
    settings: SearchSettings
    space: Space
    step: Step

    def new_rows(self, x: Array) -> Population:
        return self.equipped(Population(x))

    def _no_origins(self, count: int) -> dict[str, Array]:
        return {name: np.full(count, -1) for name in self.settings.origins}

    def equipped(self, rows: Population) -> Population:
        """The individuals with just the traits that this search uses, made afresh where missing."""
        traits = self._no_origins(len(rows))
        for maker in self.plan.trait_makers:
            traits |= maker.new_traits(rows, self.step)
        for name, own in rows.traits.items():
            if name in traits and own.shape == traits[name].shape:
                traits[name] = own
        equipped = Population(rows.x, traits=traits).with_points_of(rows)
        return equipped if rows.aligned else equipped.with_parent(rows.parent)

    def evaluate(self, rows: Population, gradient: bool) -> Evaluating:
        if rows._whole and not gradient:
            return _at_once(rows)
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
        space, x = self.space, rows.x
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
            kind = type(space).__name__.lower()
            raise PluginError(f"An operator of '{self.plan.name}' made an illegal {kind}.")
        repair = self.plan.repair
        repaired = repair.direct(rows, self.step) if repair.direct else repair.apply(rows, self)
        if not isinstance(repaired, Population) or repaired.x.shape != x.shape:
            raise PluginError(f"Repair '{repair.title}' must return the rows it got.")
        return repaired if space.contains(repaired.x) else self._forced_inside(repaired)

    def _forced_inside(self, rows: Population) -> Population:
        """Clip what the recipe's repair left outside the bounds: only legal points may go out."""
        space = self.space
        x = space.clip(rows.x)
        if np.isnan(x).any():
            warnings.warn(
                f"An operator of '{self.plan.name}' made a NaN coordinate; it is redrawn.",
                RuntimeWarning,
                stacklevel=1,
            )
            x = np.where(np.isnan(x), space.sample(self.context.rng, len(x)), x)
        return rows.moved_to(x)
