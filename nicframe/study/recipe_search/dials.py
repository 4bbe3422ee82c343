"""The parameters of a recipe that a design may change."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from nicframe.core.contracts.operator import declaration
from nicframe.core.contracts.parameters import Parameter
from nicframe.recipes.idle import idle_parameters
from nicframe.recipes.places import Place, at, places
from nicframe.recipes.table import RecipeTable
from nicframe.recipes.writing import plain_tree
from nicframe.study.recipe_search.values import SIZE, variable

Spot = tuple[str | int, ...]
"""The path to a parameter, with its name last."""


@attrs.frozen
class Dial:
    parameter: Parameter
    value: Any

    @property
    def weight(self) -> int:
        """Sizes and what declares a range are likelier to matter."""
        return 4 if self.parameter is SIZE else 3 if self.parameter.tune else 1


def dials_of(tree: RecipeTable) -> dict[Spot, Dial]:
    idle = {(id(step), name) for step, name, _ in idle_parameters(tree)}
    found = {}
    for place in places(tree):
        for name, parameter in _parameters(place).items():
            value = place.table.get(name, None if parameter.required else parameter.default)
            if variable(parameter, value) and (id(place.table), name) not in idle:
                found[*place.path, name] = Dial(parameter, value)
    return found


def turned(tree: RecipeTable, changes: Mapping[Spot, Any]) -> dict[str, Any]:
    """A copy with these values, as plain data."""
    tree = tree.clone()
    for (*path, name), value in changes.items():
        at(tree, path)[name] = value
    return plain_tree(tree)


def _parameters(place: Place) -> Mapping[str, Parameter]:
    table = place.table
    if entry := table.entry or table.architecture:
        return declaration(entry.value).parameters
    if table.form == "recipe":
        return {"size": SIZE} if table.get("size", 1) != 1 else {}
    return place.slot.keys if place.slot else {}
