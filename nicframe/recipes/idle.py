"""Finds idle parameters: those that are set in a recipe, but have no effect there.

An example is a crossover's `rate` when another step provides a rate for each individual. `recipe`
warns of idle parameters, and `tune` and `design` do not vary them.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

from nicframe.core.contracts.operator import declaration
from nicframe.core.errors import NicframeWarning
from nicframe.recipes.overrides import targets
from nicframe.recipes.slots import held
from nicframe.recipes.table import Origin, RecipeTable, tables_in


def idle_parameters(recipe: RecipeTable) -> Iterator[tuple[RecipeTable, str, str]]:
    """Yield (table, key, reason) for each parameter that its step or part does not read."""
    for table in tables_in(recipe):
        for key in ("budget", "on_change") if table.form == "recipe" else ():
            overridden = key in table and table.origin_of(key).key.startswith("override ")
            counts = table is recipe or (key == "on_change" and recipe.choices)
            if overridden and not counts:
                yield table, key, "only the outermost recipe's counts"
        entry = table.entry or table.architecture
        if entry is not None and hasattr(entry.value, "idle_keys"):
            yield from entry.value.idle_keys(table)
    if (
        "tolerance" in (until := recipe.get("until", {}))
        and "stagnation" not in until
        and not recipe.choices
    ):
        yield until, "tolerance", "there is no `stagnation`"
    for steps in _steps_by_search(recipe):
        offers = {n: step["use"] for step in steps for n in declaration(step.entry.value).provides}
        for step in steps:
            parameters = declaration(step.entry.value).parameters
            given = {name: step.get(name, each.default) for name, each in parameters.items()}
            for name, parameter in parameters.items():
                unless = parameter.unless
                if isinstance(unless, dict):
                    for other in (other for other in unless if given[other] in unless[other]):
                        yield step, name, f"{other} is {given[other]!r}"
                elif unless in offers:
                    yield step, name, f"'{offers[unless]}' provides '{unless}' in its place"
                elif unless != name and given.get(unless or "") is not None:
                    yield step, name, f"{unless} is set"


def why_idle(recipe: RecipeTable, path: str) -> str | None:
    """Why an override of `path` would have no effect; None if it would have one."""
    tree, path = recipe.clone(), path.removesuffix(".from").removesuffix(".to")
    reached = targets(tree, path, None, Origin(""))
    reasons = {(id(step), name): why for step, name, why in idle_parameters(tree)}
    found = [reasons.get((id(step), key)) for step, key, _ in reached]
    return found[0] if found and all(found) else None


def _steps_by_search(recipe: RecipeTable) -> Iterator[list[RecipeTable]]:
    """Yield the steps of each search apart, since traits and memory stay within one search."""
    inner: list[RecipeTable] = []

    def steps(table: RecipeTable) -> Iterator[RecipeTable]:
        for _, item, slot in held(table):
            if slot.form == "recipe":
                inner.append(item)
            else:
                yield from [item] * (item.entry is not None)
                yield from steps(item)

    yield list(steps(recipe))
    for each in inner:
        yield from _steps_by_search(each)


def written_keys(
    recipe: RecipeTable | list[RecipeTable],
) -> Iterator[tuple[RecipeTable, str, Origin]]:
    """The keys that the user wrote, as opposed to those of an installed recipe."""
    for table in tables_in(recipe):
        for key in table:
            if (origin := table.origin_of(key)).package is None:
                yield table, key, origin


def warn_of_idle(recipe: RecipeTable, earlier: RecipeTable | None = None) -> None:
    """Warn of each setting that is idle in every step it reached, unless `earlier` had it too."""
    found = list(idle_parameters(recipe))
    outermost = {(id(step), name): why for step, name, why in found}
    reasons = dict(outermost)
    for step, name, why in found:  # keys inside an idle key are idle too, but get no warning
        reasons |= {(id(inner), key): why for inner in tables_in(step.get(name)) for key in inner}
    if not reasons:
        return
    already_set = {origin for *_, origin in written_keys(earlier)} if earlier is not None else set()
    reached: dict[Origin, list[tuple[RecipeTable, str]]] = {}
    for table, key, origin in written_keys(recipe):
        reached.setdefault(origin, []).append((table, key))
    for origin, places in reached.items():
        step, key = places[0]
        idle = all((id(table), name) in reasons for table, name in places)
        if origin not in already_set and idle and (id(step), key) in outermost:
            name = f"{step['use']}.{key}" if "use" in step else key
            said = f"{name} has no effect here, since {reasons[id(step), key]}."
            warnings.warn(str(origin.error(said)), NicframeWarning, stacklevel=3)


def warn_of_unchosen(recipe: RecipeTable, chosen: RecipeTable) -> None:
    """Warn of overrides that reached only the cases of a `choose` recipe that do not run."""
    running = {origin for *_, origin in written_keys(chosen)}
    for origin in dict.fromkeys(origin for *_, origin in written_keys(recipe.choices or [])):
        if origin.key.startswith("override ") and origin not in running:
            said = "it has no effect on this problem, for which another case is chosen."
            warnings.warn(str(origin.error(said)), NicframeWarning, stacklevel=3)
