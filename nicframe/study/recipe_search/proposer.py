"""Where candidates come from: the installed pieces at first, and then the best so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

from nicframe.core.errors import RecipeError
from nicframe.recipes.recipe import Recipe, resolved
from nicframe.registry.hooks import PROJECT
from nicframe.study.recipe_search.components import Components
from nicframe.study.recipe_search.dials import turned
from nicframe.study.recipe_search.families import Families
from nicframe.study.recipe_search.heats import Heats, Racer
from nicframe.study.recipe_search.moves import Draft, Moves
from nicframe.study.recipe_search.trends import promising
from nicframe.study.recipe_search.values import one_of
from nicframe.study.running.experiment import Algorithm
from nicframe.study.running.older_runs import content_of
from nicframe.study.running.runner import plugin_entries

DESIGNED = "designed"

_TRIES, _SHOWCASES, _MOST_STEPS = 40, 4, 60
# The share of children whose values follow the trends, once this many recipes show them.
_STEERED, _LEAST_ALIKE = 0.45, 6


class Proposer:
    """Each is new and legal, and is added to the field's `racers`, up to `trials` of them."""

    def __init__(
        self,
        components: Components,
        start: Recipe | None,
        trials: float,
        field: Families,
        heats: Heats,
        rng: np.random.Generator,
    ) -> None:
        self._components, self._start, self._trials = components, start, trials
        self._field, self._heats, self._rng = field, heats, rng
        self._moves = Moves(components, rng, self._donor)
        self._known: dict[str, Racer] = {}

    def initial(self) -> Iterator[Racer]:
        """Plugins' pieces first: they were installed for a reason, and `auto` has none."""
        start = self._start
        given = {start.name: start} if start else self._components.methods
        unused = [
            entry for entry in self._components.unused() if entry.package != PROJECT or not given
        ]
        urgency: dict[tuple[Callable[[], object], str], float] = {}
        for name, method in given.items():
            first = name == "auto" or method is start
            urgency[partial(given.get, name), name] = (
                4 if first else bool(plugin_entries(method)) + self._rng.random()
            )
        for count, entry in product(range(_SHOWCASES), unused):
            maker = partial(self._moves.showcase, entry, count), f"with {entry.name}"
            urgency[maker] = max(2 - count, 0) + self._rng.random()
        for make, origin in sorted(urgency, key=urgency.__getitem__, reverse=True):
            if len(self._field.racers) < 0.7 * self._trials:
                yield from self._tried(make, origin)

    def child(self, progress: float) -> list[Racer]:
        """One, or none if the moves come up with nothing."""
        parent, mate = self._field.parents(progress)
        make = partial(self._moves.varied, parent.algorithm.recipe, mate.algorithm.recipe)
        alike = self._field.alike(parent) if self._rng.random() < _STEERED else []
        if parent.dials and len(alike) >= _LEAST_ALIKE:
            make = partial(self._steered, parent, alike, True)
        return self._tried(make, "variation", parent)

    def best_guess(self, parent: Racer) -> list[Racer]:
        """The parent with all the changes that the trends speak for, if there are any."""
        if not parent.dials or len(alike := self._field.alike(parent)) < 3 * _LEAST_ALIKE:
            return []
        return self._tried(partial(resolved, self._steered(parent, alike, False)), "trends", parent)

    def racer(self, recipe: Recipe, origin: str) -> Racer:
        """The one racer of this recipe. Raises RecipeError if it does not fit the problems."""
        if (content := content_of(recipe.to_dict())) not in self._known:
            self._components.check(recipe)
            self._known[content] = Racer(Algorithm(DESIGNED, recipe), origin)
        return self._known[content]

    def _tried(
        self, make: Callable[[], object], origin: str, parent: Racer | None = None
    ) -> list[Racer]:
        for _ in range(_TRIES * (len(self._field.racers) < self._trials)):
            with suppress(IndexError, RecipeError):
                made = make()
                if content_of((recipe := resolved(made)).to_dict()) not in self._known:
                    racer = self.racer(recipe, origin)
                    if parent is None or racer.steps <= max(_MOST_STEPS, parent.steps):
                        racer.founder = parent and (parent.founder or parent)
                        self._field.racers.append(racer)
                        return [racer]
                if isinstance(made, Recipe):
                    break
        return []

    def _steered(self, parent: Racer, alike: Sequence[Racer], daring: bool) -> Draft:
        changes = promising(parent, alike, self._heats, self._rng, daring)
        return turned(parent.algorithm.recipe._tree, changes)

    def _donor(self) -> Recipe:
        """Mostly a method that did well; but a local search does badly alone, so at times any."""
        methods = list(self._components.methods.values())
        proven = [racer.algorithm.recipe for racer in self._field.champions()]
        proven = proven or ([self._start] if self._start else methods)
        return one_of(methods if methods and self._rng.random() < 0.25 else proven, self._rng)
