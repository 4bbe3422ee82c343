"""Names and comments the recipe that `design` has found, before it is written to a file."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from nicframe.core.contracts.operator import summary
from nicframe.recipes.idle import idle_parameters
from nicframe.recipes.places import places
from nicframe.recipes.recipe import Recipe, resolved
from nicframe.recipes.table import RecipeTable
from nicframe.recipes.writing import plain_tree
from nicframe.registry.hooks import PROJECT
from nicframe.registry.registry import Entry
from nicframe.study.running.older_runs import content_of

_WIDTH = 98


def renamed(recipe: Recipe, name: str, methods: Mapping[str, Recipe]) -> Recipe:
    """The recipe under `name`. A method that was changed inside it is renamed METHOD-variant."""
    tree = recipe._tree.clone()
    published = {
        content_of(plain_tree(place.table))
        for method in methods.values()
        for place in places(method._tree)
        if place.table.form == "recipe"
    }
    for table in (place.table for place in places(tree) if place.table.form == "recipe"):
        if content_of(plain_tree(table)) not in published:
            table.pop("description", None)
            if (method := methods.get(table.get("name", ""))) is None:
                continue
            if method._tree.architecture == table.architecture or table is tree:
                table["name"] += "-variant"
            else:  # a hybrid that was cut down to one of its parts
                del table["name"]
    for step, parameter, _ in list(idle_parameters(tree)):
        step.pop(parameter, None)
    heading = {"name": name}
    if "name" in tree:
        heading["description"] = f"Designed from {tree['name'].removesuffix('-variant')}"
    return resolved(heading | plain_tree(tree) | heading)


def glossary(tree: RecipeTable) -> list[str]:
    """A line on what each architecture and operator of the recipe does."""
    found = {
        _label(entry): summary(entry.value).partition(". ")[0].removesuffix(".")
        for place in places(tree)
        if (entry := place.table.entry or place.table.architecture)
    }
    return [f"{name}: {said}." for name, said in found.items() if said]


def _label(entry: Entry) -> str:
    if entry.package == PROJECT:
        return entry.name
    home = "your own, to be loaded" if entry.package.startswith("local") else entry.package
    return f"{entry.name} ({home})"


def comments(*paragraphs: Any) -> str:
    def lines() -> Iterator[str]:
        for paragraph in filter(None, paragraphs):
            for sentence in paragraph:
                yield from textwrap.wrap(sentence, _WIDTH, subsequent_indent="  ")
            yield ""

    return "".join(f"# {line}".rstrip() + "\n" for line in list(lines())[:-1])
