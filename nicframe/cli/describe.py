"""What the registry offers, as plain data for `list` and `show`."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from typing import Any

import attrs

from nicframe.core.errors import RecipeError
from nicframe.core.operator import declaration, summary
from nicframe.core.parameters import Parameter
from nicframe.core.space import KINDS
from nicframe.loading.catalogue import options_of
from nicframe.recipes.recipe import recipe
from nicframe.registry.registry import Entry, default_registry


def described(kind: str, entry: Entry) -> dict[str, Any]:
    details = {"operator": _operator, "recipe": _recipe, "problem": _problem}[kind](entry)
    name = default_registry().shortest_name(kind, entry)
    return {"name": name, "package": entry.package} | details


def plugins() -> list[dict[str, Any]]:
    return [attrs.asdict(plugin) for plugin in default_registry().plugins.values()]


def _operator(entry: Entry) -> dict[str, Any]:
    declared = declaration(entry.value)
    return {
        "stage": ", ".join(declared.stages),
        "spaces": ["any"] if declared.spaces == KINDS else sorted(declared.spaces),
        "needs": sorted(declared.needs),
        "provides": sorted(declared.provides),
        "description": summary(entry.value),
        "doc": inspect.cleandoc(entry.value.__doc__ or ""),
        "parameters": _parameters(declared.parameters.values()),
    }


def _recipe(entry: Entry) -> dict[str, Any]:
    try:
        found = recipe(entry.full_name)
    except RecipeError as fault:
        return {"architecture": None, "description": f"BROKEN: {fault}"}
    return {"architecture": found.to_dict().get("architecture"), "description": found.description}


def _problem(entry: Entry) -> dict[str, Any]:
    return {
        "description": summary(entry.value),
        "doc": inspect.cleandoc(entry.value.__doc__ or ""),
        "parameters": _parameters(options_of(entry.value).values()),
    }


def _parameters(parameters: Iterable[Parameter]) -> list[dict[str, Any]]:
    return [
        {
            "name": parameter.name,
            "default": "required" if parameter.required else _as_toml(parameter.default),
            "values": parameter.allowed(),
            "doc": parameter.doc,
        }
        for parameter in parameters
    ]


def _as_toml(value: Any) -> str:
    return (
        "none" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )
