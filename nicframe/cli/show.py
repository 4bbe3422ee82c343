"""`nicframe show`."""

import os
from typing import Annotated, Any

import typer

from nicframe.cli import describe, options
from nicframe.cli.output import print_table
from nicframe.core.errors import RecipeError, suggest, whole_number
from nicframe.loading.problem import problem as find_problem
from nicframe.recipes.recipe import chosen, default_budget
from nicframe.registry.default import default_registry

_KINDS = ("recipe", "architecture", "operator", "problem", "indicator")


def show(
    name: Annotated[str, typer.Argument(help="Anything that is listed, or a recipe file.")],
    overrides: options.Overrides = None,
    problem: Annotated[
        str | None, typer.Option("--problem", "-p", help="Show what is chosen for this problem.")
    ] = None,
    budget: Annotated[str | None, typer.Option(metavar="N", help="And for this budget.")] = None,
    plugins: options.Plugins = None,
) -> None:
    """Show an operator's parameters, a problem's options, or a recipe with all that it includes."""
    options.load_plugins(plugins)
    registry = default_registry()
    kinds = [kind for kind in _KINDS if registry.matches(kind, name)]
    if not kinds and not (name.endswith(".toml") or os.path.exists(name)):
        known = [entry.name for kind in _KINDS for entry in registry.entries(kind)]
        raise RecipeError(
            f"No recipe, architecture, operator or problem is called '{name}'."
            f"{suggest(name, known)}{registry.failures()}"
        )
    if kinds and kinds[0] != "recipe":
        for index, kind in enumerate(kinds):
            print("\n" * bool(index), end="")
            _show_entry(kind, describe.described(kind, registry.find(kind, name, RecipeError)))
        return
    found = options.overridden(name, overrides)
    if problem is not None:
        target = find_problem(problem)
        count = default_budget(found, target) if budget is None else options.count(budget)
        found = chosen(found, target, whole_number("budget", count, 1))
    print(found.to_toml(), end="")


def _show_entry(kind: str, item: dict[str, Any]) -> None:
    print(f"{item['name']} ({kind}, from {item['package']})\n\n{item['doc']}\n")
    facts = [(key, item.get(key)) for key in ("stage", "spaces", "needs", "provides")]
    facts = [(k, v if isinstance(v, str) else ", ".join(v)) for k, v in facts if v]
    if facts:
        print_table(facts)
        print()
    if item["parameters"]:
        rows = [tuple(parameter.values()) for parameter in item["parameters"]]
        print_table([("parameter", "default", "values", ""), *rows])
