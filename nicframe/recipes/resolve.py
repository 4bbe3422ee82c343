"""Makes a recipe self-contained for `recipe`: includes read in, `extends` and `set` applied."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nicframe.core.contracts.operator import declaration
from nicframe.core.errors import NicframeWarning, RecipeError
from nicframe.files.text import read_toml
from nicframe.recipes.overrides import Insertion, targets
from nicframe.recipes.slots import (
    IN_ANY_RECIPE,
    IN_PLAIN_RECIPE,
    IN_UNTIL,
    PART_KEYS,
    Slot,
    guessed,
    inside,
    slots_of,
)
from nicframe.recipes.table import Origin, RecipeTable, tables_in
from nicframe.recipes.writing import plain_tree
from nicframe.registry.registry import Registry

FORMAT = 1
MAX_NESTING = 32
MAX_STEPS = 10_000

DEFAULT_STEPS = {"initialize": "nicframe:uniform", "repair": "nicframe:clip"}


class Resolver:
    """Expands every shorthand, such as a step that is only a name, into a RecipeTable.

    If `lenient`, it accepts operators and architectures that are not installed, for drawing.
    """

    def __init__(self, registry: Registry, lenient: bool = False) -> None:
        self._registry, self._lenient = registry, lenient
        self._including: list[tuple[Path, str]] = []
        self.files: dict[Path, dict[str, Any]] = {}
        self.users_files: list[dict[str, Any]] = []
        """The contents of those of `files` that no installed package ships."""
        self._steps = 0

    def recipe(self, source: Any, origin: Origin, depth: int = 0) -> RecipeTable:
        """The recipe that a name, a path, a mapping or a Recipe stands for."""
        self._check_limits(origin, depth)
        tree = getattr(source, "_tree", None)
        if isinstance(tree, RecipeTable):
            for _ in tables_in(tree):
                self._check_limits(origin, depth)
            return tree.clone()
        if isinstance(source, Mapping):
            return self._inline(source, origin, depth)
        if not isinstance(source, str | os.PathLike):
            raise origin.error(f"a recipe is a name, a path or a table, not {source!r}.")
        if (alone := self._operator_as_recipe(source, origin)) is not None:
            return self._inline(alone, Origin(str(source), package=origin.package), depth)
        path, inner = self._locate(source, origin)
        identity = path.resolve()
        if identity in (opened for opened, _ in self._including):
            circle = " -> ".join([*(name for _, name in self._including), inner.source])
            raise origin.error(f"recipes include each other: {circle}. Break the cycle.")
        if identity not in self.files:
            self.files[identity] = read_toml(path, RecipeError)
            self.users_files += [self.files[identity]] * (inner.package is None)
        self._including.append((identity, inner.source))
        table = self._inline(self.files[identity], inner, depth)
        self._including.pop()
        if "name" not in self.files[identity]:
            table["name"] = path.stem
        return table

    def _operator_as_recipe(self, source: Any, origin: Origin) -> dict[str, Any] | None:
        """The recipe for an operator that is a whole method, such as an outside solver; or None."""
        if not isinstance(source, str) or self._registry.matches("recipe", source, origin.package):
            return None
        found = self._registry.matches("operator", source, origin.package)
        keys = getattr(found[0].value, "as_recipe", None) if len(found) == 1 else None
        return keys and {"name": found[0].name, **keys, "operate": [found[0].full_name]}

    def _locate(self, source: str | os.PathLike[str], origin: Origin) -> tuple[Path, Origin]:
        text = os.fspath(source)
        path = origin.folder / text
        if isinstance(source, str) and not (text.lower().endswith(".toml") or "/" in text):
            try:
                entry = self._registry.find("recipe", text, RecipeError, origin.package)
            except RecipeError as fault:
                if not os.path.isfile(path):
                    raise origin.error(fault) from None
            else:
                return entry.value, Origin(entry.value.name, "", entry.value.parent, entry.package)
        if not os.path.exists(path):
            raise origin.error(f"there is no recipe file {path}.")
        return path, Origin(str(path), "", path.absolute().parent, origin.package)

    def _check_limits(self, origin: Origin, depth: int) -> None:
        self._steps += 1
        origin = Origin(self._including[0][1]) if self._including else origin  # the outermost file
        if depth > MAX_NESTING:
            raise Origin(origin.source).error(f"nesting is over the limit of {MAX_NESTING} levels.")
        if self._steps > 2 * MAX_STEPS:  # stops runaway expansion; the exact limit comes later
            raise too_many_steps(origin)

    def _inline(self, source: Mapping[str, Any], origin: Origin, depth: int) -> RecipeTable:
        version = source.get("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            raise origin.at("format").error(
                f"this nicframe reads recipe format {FORMAT}, not {version!r}. "
                "A newer format needs a newer nicframe."
            )
        table = RecipeTable(origin)
        table.form, table.slots = "recipe", IN_ANY_RECIPE | IN_PLAIN_RECIPE
        if "extends" in source:
            table = self.recipe(source["extends"], origin.at("extends"), depth + 1)
            table.origin = origin
        for key in sorted(source, key=lambda key: key != "architecture"):
            if key not in ("extends", "set", "format"):
                self._put(table, key, source[key], origin.at(str(key)), depth, source)
        if "set" in source:
            self.override(table, source["set"], origin.at("set"), depth)
        return table

    def override(self, table: RecipeTable, overrides: Any, origin: Origin, depth: int = 0) -> None:
        if not isinstance(overrides, Mapping):
            raise origin.error('overrides must be a table, such as { "de_mutation.f" = 0.7 }.')
        former = f"nicframe:former-{(name := table.get('name'))}"
        before = table.clone() if self._registry.matches("recipe", former, None) else None
        try:
            self._apply(table, overrides, origin, depth)
        except RecipeError as fault:
            # Programs that name the parts of a released recipe outlive a redesign of it,
            # unless they have changed the new one already.
            fresh = Resolver(self._registry)
            if before is None or before != fresh.recipe(f"nicframe:{name}", origin, depth):
                raise
            old = self.recipe(former, origin, depth)
            try:
                self._apply(old, overrides, origin, depth)
            except RecipeError:
                raise fault from None
            table.become(old)
            said = f"{fault}\nThe overrides fit '{former}', so that recipe is used instead."
            warnings.warn(said, NicframeWarning, stacklevel=3)

    def _apply(
        self, table: RecipeTable, overrides: Mapping[str, Any], origin: Origin, depth: int
    ) -> None:
        for path, value in overrides.items():
            where = attrs.evolve(origin, key=f"{origin.key} {path}".strip())
            for target, key, given in targets(table, str(path), value, where):
                if isinstance(key, Insertion):
                    self._insert(target, key, given, where, depth)
                elif isinstance(target, list):
                    target[key] = self._item(table, target, given, where, depth)
                else:
                    self._put(target, key, given, where, depth)

    def _insert(self, node: Any, at: Insertion, value: Any, origin: Origin, depth: int) -> None:
        owner, key = at.owner, at.key
        if key not in owner:
            self._put(owner, key, DEFAULT_STEPS.get(key, []), origin, depth)
        items, slot = node if isinstance(node, list) else owner[key], owner.slots[key]
        if slot.many and items is owner[key]:
            slot = attrs.evolve(slot, many=False)
            new = [self._slot_value(slot, value, origin, depth)]
        else:
            new = self._chain(value, origin, depth)
        place = next((i for i, item in enumerate(items) if item is at.beside), None)
        place = len(items) * at.after if place is None else place + at.after
        items[place:place] = new

    def _item(
        self, root: RecipeTable, items: list[Any], value: Any, origin: Origin, depth: int
    ) -> Any:
        """Resolve `value` as a replacement for an item of `items`, a list somewhere in `root`."""
        for table in tables_in(root):
            for key, slot in table.slots.items():
                if table.get(key) is items and slot.many:
                    return self._slot_value(attrs.evolve(slot, many=False), value, origin, depth)
        if any(isinstance(item, RecipeTable) and item.form == "step" for item in items):
            return self._step(value, origin, depth)
        return self._data(value, origin)

    def _put(
        self,
        table: RecipeTable,
        key: Any,
        value: Any,
        origin: Origin,
        depth: int,
        source: Any = None,
    ) -> None:
        """Store one key, resolving its value as steps, a recipe or data, as its slot says."""
        if not isinstance(key, str):
            raise origin.error(f"keys must be text, not {key!r}.")
        if (table.form, key) in (("step", "use"), ("recipe", "architecture")):
            self._declare(table, key, value, origin, depth, source or {})
        elif (slot := table.slots.get(key)) is not None:
            table.put(key, self._slot_value(slot, value, origin, depth, table.get(key)), origin)
        else:
            table.put(key, self._data(value, origin), origin)

    def _declare(
        self, table: RecipeTable, key: str, name: Any, origin: Origin, depth: int, source: Any
    ) -> None:
        """Set a table's operator or architecture, which decides the table's slots."""
        kind = "operator" if key == "use" else "architecture"
        if not isinstance(name, str):
            raise origin.error(f"'{key}' must be an {kind}'s name, not {name!r}.")
        entry: Any
        try:
            entry = self._registry.find(kind, name, RecipeError, origin.package)
        except RecipeError as fault:
            if not self._lenient:
                raise origin.error(fault) from None
            entry, parameters, slots = None, {}, guessed(source)
        else:
            name, parameters = (
                self._registry.shortest_name(kind, entry),
                declaration(entry.value).parameters,
            )
            slots = slots_of(parameters, "until" if key == "use" else "after")
        before = table.slots
        defaults = {name: each.default for name, each in parameters.items() if not each.required}
        table.put(key, name, origin)
        if key == "use":
            table.entry, table.slots = entry, slots
            table.own_keys = ("use", "every", "when", *PART_KEYS, *parameters)
        else:
            table.architecture, table.slots = entry, IN_ANY_RECIPE | slots
        for other, slot in slots.items():
            if other in table and before.get(other) != slot:
                self._put(table, other, plain_tree(table[other]), table.origin_of(other), depth)
            elif other not in table and other not in source and (default := defaults.get(other)):
                self._put(table, other, default, origin, depth)

    def _slot_value(
        self, slot: Slot, value: Any, origin: Origin, depth: int, old: Any = None
    ) -> Any:
        if slot.many:
            if not isinstance(value, list | tuple):
                raise origin.error(f"must be a list, not {value!r}.")
            one, deeper = attrs.evolve(slot, many=False), depth + (slot.form != "part")
            return [
                self._slot_value(one, item, origin.at(at), deeper) for at, item in enumerate(value)
            ]
        if slot.form == "recipe":
            return self.recipe(value, origin, depth + 1)
        if slot.form in ("step", "chain"):
            return (self._step if slot.form == "step" else self._chain)(value, origin, depth)
        if slot.form == "part":
            if (
                isinstance(value, Mapping)
                and "recipe" not in value
                and isinstance(old, RecipeTable)
            ):
                return self._filled(old, value, depth)
            value = self._as_part(value, origin)
        elif not isinstance(value, Mapping):
            example = "{ stagnation = 30 }" if slot.form == "until" else "{ steps = [...] }"
            raise origin.error(f"must be a table, such as {example}.")
        table = RecipeTable(origin)
        table.form, table.slots = slot.form, IN_UNTIL if slot.form == "until" else inside(slot)
        table.own_keys = ("recipe", "when", *PART_KEYS, *slot.keys)
        return self._filled(table, value, depth)

    @staticmethod
    def _as_part(value: Any, origin: Origin) -> Mapping[str, Any]:
        if not isinstance(value, Mapping) or value.keys() & {"architecture", "operate", "extends"}:
            return {"recipe": value}
        if "recipe" not in value:
            raise origin.error('needs a recipe, as in { recipe = "de" }.')
        return value

    def _chain(self, value: Any, origin: Origin, depth: int) -> list[RecipeTable]:
        if not isinstance(value, list | tuple):
            return [self._step(value, origin, depth)]
        return [self._step(item, origin.at(at), depth) for at, item in enumerate(value)]

    def _step(self, value: Any, origin: Origin, depth: int) -> RecipeTable:
        self._check_limits(origin, depth)
        value = {"use": value} if isinstance(value, str) else value
        if not isinstance(value, Mapping) or "use" not in value:
            raise origin.error('a step is a name, or a table such as { use = "greedy" }.')
        table = RecipeTable(origin)
        table.form = "step"
        self._put(table, "use", value["use"], origin, depth, value)
        deeper = depth + any(
            slot.form == "chain" and not slot.many for slot in table.slots.values()
        )
        return self._filled(table, {k: v for k, v in value.items() if k != "use"}, deeper)

    def _filled(self, table: RecipeTable, source: Mapping[str, Any], depth: int) -> RecipeTable:
        holds_recipe = "recipe" in table.slots and ("recipe" in source or "recipe" in table)
        for key, value in source.items():
            if not (key == "set" and holds_recipe):
                self._put(table, key, value, table.origin.at(str(key)), depth)
        if "set" in source and holds_recipe:
            self.override(table["recipe"], source["set"], table.origin.at("set"), depth + 1)
        return table

    def _data(self, value: Any, origin: Origin, depth: int = 0) -> Any:
        if depth > MAX_NESTING:
            self._check_limits(origin, depth)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            table = RecipeTable(origin)
            for key, item in value.items():
                table[str(key)] = self._data(item, origin.at(str(key)), depth + 1)
            return table
        if isinstance(value, list | tuple):
            return [self._data(item, origin, depth + 1) for item in value]
        if not isinstance(value, str | int | float):
            raise origin.error(f"{value!r} is not a number, text, list or table.")
        return value


def too_many_steps(origin: Origin) -> RecipeError:
    return Origin(origin.source).error(f"it expands past the limit of {MAX_STEPS:,} steps.")
