"""Proposes candidates for `search.py`: installed methods at first, then variants of the best."""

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
from nicframe.study.recipe_search.families import Families
from nicframe.study.recipe_search.moves import Draft, Moves
from nicframe.study.recipe_search.trends import promising
from nicframe.study.recipe_search.values import one_of, with_values
from nicframe.study.running.experiment import Algorithm
from nicframe.study.running.older_runs import content_of
from nicframe.study.running.runner import plugin_entries
from nicframe.study.variants.race import Candidate, Race

DESIGNED = "designed"

_TRIES, _SHOWCASES, _MOST_STEPS = 40, 4, 60
# The share of children whose values `trends.py` picks, and the similar candidates that it needs.
_STEERED, _LEAST_ALIKE = 0.45, 6


class Proposer:
    """Each candidate proposed is new and legal, and joins `families.candidates`, up to `trials`."""

    def __init__(
        self,
        components: Components,
        start: Recipe | None,
        trials: float,
        families: Families,
        race: Race,
        rng: np.random.Generator,
    ) -> None:
        self._components, self._start, self._trials = components, start, trials
        self._families, self._race, self._rng = families, race, rng
        self._moves = Moves(components, rng, self._donor)
        self._known: dict[str, Candidate] = {}

    def initial(self) -> Iterator[Candidate]:
        """The candidates to screen: each method, and recipes that try out each unused operator.

        Those of plugins come early, since they were installed for a reason and `auto` uses none.
        """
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
            if len(self._families.candidates) < 0.7 * self._trials:
                yield from self._tried(make, origin)

    def child(self, progress: float) -> list[Candidate]:
        """A list with one variant of a leading candidate, or empty if no new one was found."""
        parent, mate = self._families.parents(progress)
        make = partial(self._moves.varied, parent.algorithm.recipe, mate.algorithm.recipe)
        alike = self._families.alike(parent) if self._rng.random() < _STEERED else []
        if parent.parameters and len(alike) >= _LEAST_ALIKE:
            make = partial(self._steered, parent, alike, True)
        return self._tried(make, "variation", parent)

    def best_guess(self, parent: Candidate) -> list[Candidate]:
        """A list with the parent after all the changes that `trends.py` favours, or empty."""
        if not parent.parameters or len(alike := self._families.alike(parent)) < 3 * _LEAST_ALIKE:
            return []
        return self._tried(partial(resolved, self._steered(parent, alike, False)), "trends", parent)

    def candidate(self, recipe: Recipe, origin: str) -> Candidate:
        """The candidate for a recipe, made only once. Raises RecipeError if it does not fit."""
        if (content := content_of(recipe.to_dict())) not in self._known:
            self._components.check(recipe)
            self._known[content] = Candidate(Algorithm(DESIGNED, recipe), origin)
        return self._known[content]

    def _tried(
        self, make: Callable[[], object], origin: str, parent: Candidate | None = None
    ) -> list[Candidate]:
        """Call `make` until it gives a new, legal recipe. A list with its candidate, or empty."""
        for _ in range(_TRIES * (len(self._families.candidates) < self._trials)):
            with suppress(IndexError, RecipeError):
                made = make()
                if content_of((recipe := resolved(made)).to_dict()) not in self._known:
                    candidate = self.candidate(recipe, origin)
                    if parent is None or candidate.steps <= max(_MOST_STEPS, parent.steps):
                        candidate.founder = parent and (parent.founder or parent)
                        self._families.candidates.append(candidate)
                        return [candidate]
                if isinstance(made, Recipe):
                    break
        return []

    def _steered(self, parent: Candidate, alike: Sequence[Candidate], explore: bool) -> Draft:
        changes = promising(parent, alike, self._race, self._rng, explore)
        return with_values(parent.algorithm.recipe._tree, changes)

    def _donor(self) -> Recipe:
        """A recipe to combine with: mostly a leader, but at times any method.

        A local search does badly alone and never leads, yet may be a good part.
        """
        methods = list(self._components.methods.values())
        proven = [candidate.algorithm.recipe for candidate in self._families.champions()]
        proven = proven or ([self._start] if self._start else methods)
        return one_of(methods if methods and self._rng.random() < 0.25 else proven, self._rng)
