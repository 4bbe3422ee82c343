"""What the registry offers, as plain data for `list` and `show`."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from nicframe.core.contracts.operator import declaration, kind_of, summary
from nicframe.core.contracts.parameters import Parameter, parameters_of
from nicframe.core.errors import RecipeError
from nicframe.loading.catalogue import options_of
from nicframe.recipes.recipe import recipe
from nicframe.registry.default import default_registry
from nicframe.registry.registry import Entry


def described(kind: str, entry: Entry) -> dict[str, Any]:
    describers = {"operator": _operator, "recipe": _recipe, "problem": _problem}
    details = (describers | {"architecture": _documented, "indicator": _documented})[kind](entry)
    name = default_registry().shortest_name(kind, entry)
    return {"name": name, "package": entry.package} | details


def plugins() -> list[dict[str, Any]]:
    return [attrs.asdict(plugin) for plugin in default_registry().plugins.values()]


def _operator(entry: Entry) -> dict[str, Any]:
    declared = declaration(entry.value)
    return {
        "stage": ", ".join(declared.stages),
        "spaces": ["any"] if declared.spaces is None else sorted(declared.spaces),
        "needs": sorted(declared.needs),
        "provides": sorted(declared.provides),
    } | _documented(entry)


def _documented(entry: Entry) -> dict[str, Any]:
    declared = declaration(entry.value).parameters if kind_of(entry.value) else {}
    return {
        "description": summary(entry.value),
        "doc": inspect.cleandoc(entry.value.__doc__ or ""),
        "parameters": _parameters(_with_inner_keys(declared.values())),
    }


def _with_inner_keys(parameters: Iterable[Parameter]) -> Iterator[Parameter]:
    for parameter in parameters:
        yield parameter
        inner = parameters_of(parameter.holds).values() if parameter.holds else ()
        for each in _with_inner_keys(inner):
            yield attrs.evolve(each, name=f"{parameter.name}.{each.name}")


def _recipe(entry: Entry) -> dict[str, Any]:
    try:
        found = recipe(entry.full_name)
    except RecipeError as fault:
        return {"architecture": None, "description": f"BROKEN: {fault}"}
    return {"architecture": found.to_dict().get("architecture"), "description": found.description}


def _problem(entry: Entry) -> dict[str, Any]:
    return _documented(entry) | {"parameters": _parameters(options_of(entry.value).values())}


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
    if isinstance(value, tuple | list):
        return json.dumps(value)
    return (
        "none" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )
