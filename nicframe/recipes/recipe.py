"""`nicframe.recipe` and `Recipe`, and `plan_for`, by which runs turn a recipe into a plan."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from nicframe.core.errors import RecipeError
from nicframe.core.problem import Problem
from nicframe.engine.plan import Plan
from nicframe.files.text import MAX_TOML_BYTES, parse_toml
from nicframe.recipes.build import Builder, WrongObjectives
from nicframe.recipes.conditions import Facts, fit_in_place, outer_choice
from nicframe.recipes.idle import warn_of_idle, warn_of_unchosen
from nicframe.recipes.resolve import FORMAT, Resolver
from nicframe.recipes.table import Origin, RecipeTable
from nicframe.recipes.values import amount
from nicframe.recipes.wording import wording_of
from nicframe.recipes.writing import plain_tree, to_toml
from nicframe.registry.default import default_registry

RecipeSource: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Recipe"

_BUDGET_PER_VARIABLE = 2_000
_LEAST_DEFAULT_BUDGET = 10_000

_installed_cache: dict[str, tuple[object, dict[Path, int | None], Recipe]] = {}


class Recipe:
    """A checked, self-contained and immutable recipe. Make one with `nicframe.recipe`.

    Example:
        ```python
        small = nicframe.recipe("de").override({"size": 10, "de_mutation.f": 0.7})
        assert nicframe.Recipe.from_toml(small.to_toml()) == small
        ```
    """

    __slots__ = ("_tree", "_wording")
    _tree: RecipeTable
    _wording: str

    def __init__(self, tree: RecipeTable, written: Any = None) -> None:
        if not isinstance(tree, RecipeTable):
            raise RecipeError("Make a Recipe with nicframe.recipe(...) or Recipe.from_toml(...).")
        Builder(default_registry(), None).build(tree)
        object.__setattr__(self, "_tree", tree)
        object.__setattr__(self, "_wording", wording_of(tree if written is None else written))

    @staticmethod
    def from_toml(text: str) -> Recipe:
        """The recipe that this text holds."""
        if len(text) > MAX_TOML_BYTES:
            raise RecipeError("The recipe is over the limit of 1 MB.")
        return recipe(parse_toml(text.lstrip("\ufeff"), "recipe", RecipeError))

    @property
    def name(self) -> str:
        return self._tree.get("name", "recipe")

    @property
    def description(self) -> str:
        return self._tree.get("description", "")

    def override(self, overrides: Mapping[str, Any]) -> Recipe:
        """A new recipe with these changes, such as `{"de_mutation.f": 0.7}`."""
        tree, resolver = self._tree.clone(), Resolver(default_registry())
        resolver.override(tree, overrides, Origin(self.name, "override"))
        changed = Recipe(tree, [self, overrides, resolver.users_files]) if overrides else self
        warn_of_idle(tree, self._tree)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """The recipe as plain data, with all that it includes; `nicframe.recipe` takes it."""
        return {"format": FORMAT} | plain_tree(self._tree)

    def to_toml(self) -> str:
        """The recipe with all that it includes written out, so that it needs no other file."""
        return to_toml(self.to_dict())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Recipe is immutable; override() returns a changed copy.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._tree == other._tree

    def __hash__(self) -> int:
        return hash(self.name)

    def __reduce__(self) -> tuple[Any, ...]:
        return recipe, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<Recipe {self.name}: {self.description}>".replace(": >", ">")


def recipe(source: RecipeSource) -> Recipe:
    """The recipe with this name, at this path, or in this dict.

    Args:
        source: A name from `nicframe list recipes`, a TOML file, a dict of the same keys, or a
            Recipe.

    Returns:
        The recipe, checked, with all that it includes.

    Raises:
        RecipeError: It names the place of the fault.

    Example:
        ```python
        relay = nicframe.recipe({"architecture": "sequence", "phases": ["pso", "nelder-mead"]})
        ```
    """
    if isinstance(source, Recipe):
        return source
    if isinstance(source, str) and default_registry().matches("recipe", source):
        return _installed(source)
    origin = Origin("recipe" if isinstance(source, Mapping) else "")
    return recipe_at(source, origin)


def _installed(name: str) -> Recipe:
    """An installed recipe, cached until its files or the plugins change. `auto` is slow to read."""
    registry = default_registry()
    if name in _installed_cache:
        plugins, times, found = _installed_cache[name]
        if plugins is registry.plugins and times == _modified_times(times):
            return found
    plugins, resolver = registry.plugins, Resolver(registry)
    found = Recipe(resolver.recipe(name, Origin("")), name)
    _installed_cache[name] = plugins, _modified_times(resolver.files), found
    return found


def _modified_times(files: Iterable[Path]) -> dict[Path, int | None]:
    return {file: file.stat().st_mtime_ns if file.exists() else None for file in files}


def recipe_at(source: RecipeSource, origin: Origin) -> Recipe:
    resolver = Resolver(default_registry())
    tree = resolver.recipe(source, origin)
    # The wording takes a file's contents and not its path, so that the file can be moved.
    inline = source if isinstance(source, Mapping | Recipe) or not resolver.users_files else None
    found = Recipe(tree, [inline, resolver.users_files])
    warn_of_idle(found._tree, source._tree if isinstance(source, Recipe) else None)
    return found


def resolved(source: Any) -> Recipe:
    """As `recipe`, but without warnings, for recipes that were generated or stored."""
    return Recipe(Resolver(default_registry()).recipe(source, Origin("recipe")))


def default_budget(recipe: Recipe, problem: Problem) -> int:
    variables = problem.space.dimension
    return (
        problem.budget
        or amount(recipe._tree, "budget", Facts.of(problem, _LEAST_DEFAULT_BUDGET), None)
        or max(_LEAST_DEFAULT_BUDGET, _BUDGET_PER_VARIABLE * variables) * problem.calls_per_point
    )


def chosen(recipe: Recipe, problem: Problem, budget: int) -> Recipe:
    """The recipe as it runs on this problem, with its choices made and its ramps worked out."""
    fit_in_place(tree := recipe._tree.clone(), Facts.of(problem, budget))
    return Recipe(tree)


def plan_for(recipe: Recipe, problem: Problem, budget: int, x0: bool = False) -> tuple[Plan, str]:
    """Build the plan for this problem, and return it with the recipe's `on_change`."""
    facts = Facts.of(problem, budget, x0)
    if (running := outer_choice(recipe._tree, facts)) is not recipe._tree:
        warn_of_unchosen(recipe._tree, running)
    try:
        return Builder(default_registry(), facts).build(recipe._tree)
    except WrongObjectives as wrong:
        fitting = ", ".join(_names_that_fit(facts)) or "none is installed"
        made_for = "one objective" if facts.objectives > 1 else "several objectives"
        raise wrong.table.origin.error(
            f"this recipe is for {made_for}, but the problem has {facts.objectives}. "
            f"Recipes that fit: {fitting}."
        ) from None


def fits(recipe: Recipe, facts: Facts) -> bool:
    """Whether the recipe can run on such a problem. Quicker than trying `plan_for`."""
    try:
        Builder(default_registry(), facts).build(recipe._tree)
    except (WrongObjectives, RecipeError):
        return False
    return True


def _names_that_fit(facts: Facts) -> list[str]:
    registry, names = default_registry(), []
    for entry in registry.entries("recipe"):
        with suppress(RecipeError):  # a plugin's recipe may be broken
            if fits(_installed(entry.full_name), facts):
                names.append(registry.shortest_name("recipe", entry))
    return names
