"""Lists everything in a recipe with its path and a readable name, for `tune` and `design`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from nicframe.recipes.slots import Slot, held
from nicframe.recipes.table import RecipeTable


@attrs.frozen(eq=False)
class Place:
    """A table in a recipe. `slot` describes the key that holds it, and is None for the root."""

    table: RecipeTable
    path: tuple[str | int, ...]
    names: tuple[str, ...]
    slot: Slot | None


def places(table: RecipeTable) -> Iterator[Place]:
    """Every recipe, part, role and step in a recipe, outermost first."""
    yield from _walk(Place(table, (), (), None))


def _walk(place: Place) -> Iterator[Place]:
    yield place
    seen: Counter[str] = Counter()
    for route, item, slot in held(place.table):
        names = place.names
        if slot.role == "observe":
            continue
        if slot.form != "recipe":
            seen[name := _name(item, slot)] += 1
            names += (name if seen[name] == 1 else f"{name} #{seen[name]}",)
        yield from _walk(Place(item, (*place.path, *route), names, slot))


def _name(table: RecipeTable, slot: Slot) -> str:
    inner = table["recipe"].get("name") if "recipe" in table.slots and "recipe" in table else None
    return table.get("name") or inner or table.get("use") or slot.role


def at(tree: Any, path: Sequence[str | int]) -> Any:
    for key in path:
        tree = tree[key]
    return tree
