"""The mutations and crossovers of recipes, by which `proposer.py` makes new candidates.

They know an operator or architecture only by its declaration, so plugins take part too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from nicframe.core.contracts.operator import RUN_KEYS, declaration
from nicframe.core.contracts.parameters import Parameter
from nicframe.recipes.places import at, places
from nicframe.recipes.recipe import Recipe
from nicframe.recipes.resolve import DEFAULT_STEPS
from nicframe.recipes.slots import IN_PLAIN_RECIPE, slots_of
from nicframe.recipes.table import RecipeTable, entries_in
from nicframe.recipes.writing import plain_tree
from nicframe.registry.default import default_registry
from nicframe.registry.registry import Entry
from nicframe.study.recipe_search.components import Components
from nicframe.study.recipe_search.values import (
    STAGNATION,
    blended,
    fresh,
    nearby,
    one_of,
    with_values,
)
from nicframe.study.variants.cuts import cuts
from nicframe.study.variants.parameters import SIZE, changeable_parameters

Draft = dict[str, Any]
"""A recipe as plain data, which may yet turn out illegal."""

_SMALL_SIZE = 20


class Moves:
    """`donor` gives a recipe to combine with. A move that finds nothing to do raises IndexError."""

    def __init__(
        self, components: Components, rng: np.random.Generator, donor: Callable[[], Recipe]
    ) -> None:
        self._components, self._rng, self._donor = components, rng, donor

    def varied(self, recipe: Recipe, mate: Recipe) -> Draft:
        """Apply one random move. `mate` is a recipe of the same family, for crossover."""
        steps = sum(1 for _ in places(recipe._tree))
        moves: dict[Callable[[RecipeTable], Any], float] = {
            self._retune: 0.42,
            partial(self._blend, mate=mate): 0.2 * (mate is not recipe),
            self._change_step: 0.18,
            self._combine: 0.15,
            self._change_part: 0.05,
            self._cut: min(0.01 * steps, 0.3),
        }
        weights = np.array(list(moves.values()))
        move = list(moves)[self._rng.choice(len(moves), p=weights / weights.sum())]
        return plain_tree(move(recipe._tree.clone()))

    def _blend(self, tree: RecipeTable, mate: Recipe) -> Any:
        return blended(plain_tree(tree), plain_tree(mate._tree), self._rng)

    def _pick(self, options: Any) -> Any:
        return one_of(list(options), self._rng)

    def _retune(self, tree: RecipeTable) -> Any:
        found = changeable_parameters(tree).values()
        weighted = [each for each in found for _ in range(_weight(each.declared))]
        picked = [self._pick(weighted) for _ in range(self._rng.geometric(0.4))]
        return with_values(tree, {p.path: nearby(p.declared, p.value, self._rng) for p in picked})

    def _cut(self, tree: RecipeTable) -> Any:
        return self._pick(cuts(tree))[2]

    def _change_part(self, tree: RecipeTable) -> Any:
        inner = [place for place in places(tree) if place.table.form == "recipe" and place.path]
        *route, key = self._pick(inner).path
        at(tree, route)[key] = _as_part(self._donor()._tree)
        return tree

    def _combine(self, tree: RecipeTable) -> Any:
        """Make the recipe a part of a random architecture, with donors as any other parts."""
        entry, rng = self._pick(self._components.architectures), self._rng
        parameters = declaration(entry.value).parameters
        slots = {k: s for k, s in slots_of(parameters).items() if s.form in ("part", "recipe")}
        count = sum(1 + slot.many for slot in slots.values())
        recipes = [_as_part(tree), *(_as_part(self._donor()._tree) for _ in range(count - 1))]
        rng.shuffle(recipes)
        draft = {"architecture": _name("architecture", entry)} | fresh(parameters, rng, 0.25)
        for key, slot in slots.items():
            if slot.form == "recipe":
                draft[key] = recipes.pop()
                draft |= {"after": self._patience()} if rng.random() < 0.7 else {}
                continue
            parts = [
                {"recipe": recipes.pop()} | fresh(slot.keys, rng, 0.6 if at == 0 else 0.1)
                for at in range(1 + slot.many)
            ]
            parts[0] |= {"until": self._patience()} if rng.random() < 0.2 else {}
            draft[key] = parts if slot.many else parts[0]
        for key, parameter in parameters.items():
            if parameter.stage and not parameter.many and rng.random() < 0.6:
                draft[key] = [self._step(self._pick(self._components.of_stage(parameter.stage)))]
        return draft | {key: tree[key] for key in ("on_change",) if key in tree}

    def _patience(self) -> Draft:
        return {"stagnation": nearby(STAGNATION, None, self._rng)}

    def _change_step(self, tree: RecipeTable) -> Any:
        holder, key, stage = self._pick(_stages(tree))
        entry = self._pick(self._components.of_stage(stage))
        self._place(entry, holder, key, self._pick(("replace", "insert", "append")))
        return tree

    def _place(self, entry: Entry, holder: Any, key: str, how: str) -> None:
        """Put an operator among the steps at `key`, with operators that provide what it needs."""
        step = self._step(entry)
        if key in ("repair", "ranking"):
            holder[key] = step
            return
        steps = holder.setdefault(key, [DEFAULT_STEPS[key]] if key in DEFAULT_STEPS else [])
        position = len(steps) if how == "append" else int(self._rng.integers(max(1, len(steps))))
        steps[position : position + (how == "replace")] = [step]
        if "operate" not in getattr(holder, "slots", holder):
            return
        provided = {n for each in entries_in(holder) for n in declaration(each.value).provides}
        for need in sorted(declaration(entry.value).needs - provided):
            offers = [
                e for e in self._components.operators if need in declaration(e.value).provides
            ]
            if offers:
                stage = declaration((offer := self._pick(offers)).value).stages[0]
                if stage in ("initialize", "operate", "renew"):
                    own = holder.setdefault(stage, [])
                    own.insert(position if own is steps else len(own), self._step(offer))

    def _step(self, entry: Entry) -> Draft:
        parameters = declaration(entry.value).parameters
        step = {"use": _name("operator", entry)} | fresh(parameters, self._rng, 0.15)
        for key, slot in slots_of(parameters).items():
            if key not in parameters or not parameters[key].required:
                continue
            stage = parameters[key].stage or "operate"
            items = [self._filling(slot.form, stage) for _ in range(1 + slot.many)]
            step[key] = items if slot.many else items[0]
        return step

    def _filling(self, form: str, stage: str) -> Any:
        donor = self._donor()._tree
        if form in ("recipe", "part"):
            return _as_part(donor) if form == "recipe" else {"recipe": _as_part(donor)}
        chains = [
            holder[key] for holder, key, at in _stages(donor) if at == stage and key in holder
        ]
        steps = plain_tree(self._pick(chains))
        return {"steps": steps} if form == "role" else steps

    def showcase(self, entry: Entry, number: int) -> Draft:
        """A recipe that tries out an unused operator: alone if `number` is 0, else in a donor."""
        stage = self._pick(declaration(entry.value).stages)
        if number == 0 and "operate" in declaration(entry.value).stages:
            draft = {"name": entry.name, "size": _SMALL_SIZE, "operate": []} | self._usual_renewal()
            self._place(entry, draft, "operate", "append")
            return draft
        tree = self._donor()._tree.clone()
        holder, key, _ = self._pick(each for each in _stages(tree) if each[2] == stage)
        self._place(entry, holder, key, ("append", "replace")[number % 3 == 2])
        return plain_tree(tree)

    def _usual_renewal(self) -> Draft:
        """The renew step that most methods use alone, or else any that needs no other step."""
        several = {"objectives": "several"} if self._components.facts[0].objectives > 1 else {}
        free = [e for e in self._components.of_stage("renew") if not declaration(e.value).needs]
        uses = Counter(
            chain[0].entry
            for method in self._components.methods.values()
            if len(chain := method._tree.get("renew", ())) == 1 and chain[0].entry in free
        )
        entry = max(uses, key=uses.__getitem__) if uses else self._pick(free)
        return several | {"renew": [_name("operator", entry)]}


def _weight(parameter: Parameter) -> int:
    """A size, or a parameter that declares a range, is likelier to matter."""
    return 4 if parameter is SIZE else 3 if parameter.tune else 1


def _stages(tree: RecipeTable) -> Iterator[tuple[RecipeTable, str, str]]:
    """Each table and key where steps may stand, with the stage. Operate comes twice."""
    for table in (place.table for place in places(tree)):
        if table.architecture is not None:
            parameters = declaration(table.architecture.value).parameters.items()
            yield from ((table, k, p.stage) for k, p in parameters if p.stage and not p.many)
        elif table.form == "recipe":
            stages = (*IN_PLAIN_RECIPE, "operate", "ranking")
            yield from ((table, stage, stage) for stage in stages)


def _as_part(tree: RecipeTable) -> Draft:
    outer = set(RUN_KEYS) - {"name", "description", "until", "ranking"}
    return {key: value for key, value in plain_tree(tree).items() if key not in outer}


def _name(kind: str, entry: Entry) -> str:
    return default_registry().shortest_name(kind, entry)
