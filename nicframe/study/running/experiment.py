"""Builds the `Experiment`, a study's recipes, problems and settings, from arguments or a file.

Every kind of study starts here, whether from Python or from the command line.
"""

from __future__ import annotations

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any, TypeVar

import attrs

from nicframe.core.errors import NicframeError, ProblemError, RecipeError, suggest, whole_number
from nicframe.core.problem import Problem
from nicframe.execution.setup import Setup
from nicframe.files.text import read_toml
from nicframe.loading.functions import names_a_file
from nicframe.loading.problem import problem_or_suite
from nicframe.recipes.conditions import Facts
from nicframe.recipes.overrides import targets
from nicframe.recipes.recipe import Recipe, default_budget, recipe, recipe_at
from nicframe.recipes.table import Origin
from nicframe.registry.local import register_file
from nicframe.study.running.settings import Settings, allow, finite, flag, subtable
from nicframe.study.words import one_line, shown

FORMAT = 1
MAX_RUNS = 1_000_000
MAX_RECIPES = 1_000

_RECIPE_KEYS = ("recipe", "name", "set", "sweep", "seed")
_PROBLEM_KEYS = ("problem", "name", "budget", "target", "set", "bounds", "maximize", "vectorized")
_INLINE_RECIPE_KEYS = {"architecture", "operate", "renew", "extends"}

Named = TypeVar("Named", "Algorithm", "Case")


@attrs.frozen(eq=False)
class Algorithm:
    """A recipe under its name in the study. `seed` is its first seed, if it has its own."""

    name: str
    recipe: Recipe
    seed: int | None = None
    swept: str | None = None
    """If it is one setting of a sweep, the name of the recipe that is swept."""


@attrs.frozen(eq=False)
class Case:
    """A problem under its name in the study. `overrides` go to each recipe that has their keys."""

    name: str
    problem: Problem
    budget: int | None = None
    target: float | None = None
    overrides: Mapping[str, Any] = attrs.Factory(dict)

    @property
    def facts(self) -> Facts:
        return Facts.of(self.problem, self.budget or 1)

    def fitted(self, algorithm: Algorithm) -> Recipe:
        """The algorithm's recipe with this problem's overrides. Raises if it does not fit."""
        assert self.budget is not None
        try:
            own = _applying(self.overrides, algorithm.recipe)
            made = algorithm.recipe.override(own) if own else algorithm.recipe
            Setup.of(self.problem, made, self.budget, 0, None).start(None)
        except RecipeError as fault:
            raise RecipeError(f"'{algorithm.name}' cannot run on '{self.name}': {fault}") from None
        return made


@attrs.frozen(eq=False)
class Experiment:
    algorithms: tuple[Algorithm, ...]
    cases: tuple[Case, ...]
    settings: Settings

    def __attrs_post_init__(self) -> None:
        runs = len(self.algorithms) * len(self.cases) * self.settings.runs
        if runs > MAX_RUNS:
            raise ProblemError(f"{runs:,} runs are over the limit of {MAX_RUNS:,} for one study.")
        names, baseline = [algorithm.name for algorithm in self.algorithms], self.settings.baseline
        if baseline is not None and baseline not in names:
            raise ProblemError(f"The baseline '{baseline}' is not here.{suggest(baseline, names)}")


def experiment_of(
    recipes: Any, problems: Any, options: Mapping[str, Any], folder: Path = Path()
) -> Experiment:
    """`options` are the settings, and `set` and `sweep` for all the recipes."""
    shared = {key: subtable(options, key) for key in ("set", "sweep")}
    settings = Settings.of({key: value for key, value in options.items() if key not in shared})
    shared["sweep"] = _flattened(shared["sweep"])
    entries = _entries(recipes, "recipe", _RECIPE_KEYS)
    bases = [_based(entry, folder) for entry in entries]
    algorithms = [
        algorithm
        for entry, base in zip(entries, bases, strict=True)
        for algorithm in _algorithms(entry, base, shared)
    ]
    cases = [
        _budgeted(case, settings.budget, algorithms[0].recipe)
        for case in read_cases(problems, folder)
    ]
    for changes in (*shared.values(), *(case.overrides for case in cases)):
        for key in changes.keys() - {key for base in bases for key in _applying(changes, base)}:
            bases[0].override({key: changes[key]})  # no recipe has it: raise, with suggestions
    return Experiment(distinctly_named(algorithms), distinctly_named(cases), settings)


def read_experiment(
    path: Path, options: Mapping[str, Any], recipes: Any, problems: Any
) -> Experiment:
    """Read a study file. `options` replace its keys, and `recipes` and `problems` add entries."""
    table = read_toml(path, ProblemError)
    try:
        version = table.pop("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            raise ProblemError(
                f"this nicframe reads study format {FORMAT}, not {version!r}. "
                "A newer format needs a newer nicframe."
            )
        if table.keys() & _INLINE_RECIPE_KEYS:
            raise ProblemError("this is a recipe, not a study. Give it with -r, and add -p.")
        own = ("recipes", "problems", "plugins", "set", "sweep")
        allow(table, [*own, *(field.name for field in attrs.fields(Settings))], "")
        folder = path.absolute().parent
        for plugin in _listed(table.pop("plugins", [])):
            register_file(folder / str(plugin))
        entries = _entries(table.pop("recipes", None), "recipe", _RECIPE_KEYS)
        cases = read_cases(table.pop("problems", None), folder)
        given = {key: value for key, value in options.items() if value is not None}
        if "budget" in given:  # so that a long study can be tried out
            cases = [attrs.evolve(case, budget=None) for case in cases]
        for entry in _entries(recipes, "recipe", _RECIPE_KEYS) if recipes else ():
            entries.append(entry | {"recipe": recipe(entry["recipe"])})
        cases += read_cases(problems) if problems else []
        return experiment_of(entries, cases, {"name": path.stem} | table | given, folder)
    except NicframeError as fault:
        raise type(fault)(f"{path}: {fault}") from fault.__cause__


def read_cases(problems: Any, folder: Path = Path()) -> list[Case]:
    entries = _entries(problems, "problem", _PROBLEM_KEYS)
    return [case for entry in entries for case in _cases(entry, folder)]


def _entries(given: Any, kind: str, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    """Turn one source, a list of them, or a dict of them by name, into a list of tables."""

    def table(item: Any) -> dict[str, Any]:
        if not isinstance(item, Mapping) or item.keys() & _INLINE_RECIPE_KEYS:
            return {kind: item}
        allow(item, keys, f"an entry of {kind}s: ")
        if kind not in item:
            raise ProblemError(f"an entry of {kind}s needs the key '{kind}'.")
        return dict(item)

    if isinstance(given, Mapping) and not given.keys() & {kind, *_INLINE_RECIPE_KEYS}:
        entries = [table(item) | {"name": name} for name, item in given.items()]
    else:
        entries = [table(item) for item in _listed(given)]
    if not entries:
        raise ProblemError(f"A study needs at least one {kind}.")
    return entries


def _listed(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    return [] if given is None else [given]


def _based(entry: dict[str, Any], folder: Path) -> Recipe:
    return recipe_at(entry["recipe"], Origin("", folder=folder)).override(subtable(entry, "set"))


def _applying(changes: Mapping[str, Any], base: Recipe) -> dict[str, Any]:
    """Those of the overrides that name something in this recipe."""
    kept = {}
    for key, value in changes.items():
        with suppress(RecipeError):
            targets(base._tree.clone(), str(key), value, Origin(""))
            kept[key] = value
    return kept


def _algorithms(entry: dict[str, Any], base: Recipe, shared: dict[str, Any]) -> list[Algorithm]:
    own = subtable(entry, "set")
    base = base.override(_applying({k: v for k, v in shared["set"].items() if k not in own}, base))
    name = _name(entry.get("name", base.name))
    seed = whole_number("seed", entry["seed"], 0) if "seed" in entry else None
    sweep = _applying(shared["sweep"], base) | _flattened(subtable(entry, "sweep"))
    count = math.prod(map(len, sweep.values()))
    if count > MAX_RECIPES:
        raise ProblemError(f"A sweep of {count:,} settings is over the limit of {MAX_RECIPES:,}.")
    algorithms = []
    for values in itertools.product(*sweep.values()):
        changes = dict(zip(sweep, values, strict=True))
        said = ", ".join(f"{key}={shown(value)}" for key, value in changes.items())
        label = _name(f"{name} ({said})") if said else name
        algorithms.append(Algorithm(label, base.override(changes), seed, name if said else None))
    return algorithms


def _flattened(sweep: Mapping[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    """The sweep with dotted keys, since TOML reads an unquoted de_mutation.f as nested tables."""
    flat: dict[str, list[Any]] = {}
    for key, values in sweep.items():
        if isinstance(values, Mapping):
            flat |= _flattened(values, f"{prefix}{key}.")
        elif isinstance(values, str) or not isinstance(values, Iterable):
            raise ProblemError(f"sweep: '{prefix}{key}' needs a list of values, not {values!r}.")
        elif not flat.setdefault(f"{prefix}{key}", list(values)):
            raise ProblemError(f"sweep: '{prefix}{key}' has no values.")
    return flat


def _cases(entry: dict[str, Any], folder: Path) -> list[Case]:
    """The case of an entry of `problems`; for a suite, a case for each member."""
    source = entry["problem"]
    if isinstance(source, Case):
        return [source]
    flags: dict[str, Any] = {k: flag(k, entry[k]) for k in ("maximize", "vectorized") if k in entry}
    described = {"bounds": entry["bounds"]} if "bounds" in entry else {}
    if callable(source) and described:
        return [_case(entry, Problem(source, **described, **flags))]
    if callable(source):
        raise ProblemError("A function needs bounds: give nicframe.Problem(function, bounds).")
    is_path = isinstance(source, str | os.PathLike)
    with chdir(folder if is_path else "."):
        own = described if is_path and names_a_file(os.fspath(source)) else {}
        found = problem_or_suite(source, own)

    def adjusted(problem: Problem) -> Problem:
        # In another box, or the other way up, the known optimum no longer holds.
        if described != own or flags.get("maximize", problem.maximize) != problem.maximize:
            return attrs.evolve(problem, **flags, **described, optimum=None)
        return attrs.evolve(problem, **flags) if flags else problem

    if isinstance(found, Problem):
        return [_case(entry, adjusted(found))]
    prefix = f"{entry['name']}: " if entry.get("name") else ""
    return [_case(entry | {"name": prefix + each.name}, adjusted(each)) for each in found]


def _case(entry: dict[str, Any], problem: Problem) -> Case:
    name = entry.get("name") or problem.name or getattr(problem.fun, "__name__", "problem")
    target = finite("target", entry["target"]) if "target" in entry else None
    if target is not None and len(problem.signs) > 1:
        raise ProblemError(f"'{name}' has several objectives, so it takes no target.")
    budget = whole_number("budget", entry["budget"], 1) if "budget" in entry else None
    return Case(_name(name), problem, budget, target, subtable(entry, "set"))


def _budgeted(case: Case, budget: int | None, first: Recipe) -> Case:
    """The case with a budget. All recipes get the same, so only the first one's default counts."""
    return attrs.evolve(case, budget=case.budget or budget or default_budget(first, case.problem))


def distinctly_named(items: Iterable[Named]) -> tuple[Named, ...]:
    named: dict[str, Named] = {}
    seen: Counter[str] = Counter()
    for item in items:
        name = item.name
        while name in named:
            seen[item.name] += 1
            name = f"{item.name} #{seen[item.name] + 1}"
        named[name] = attrs.evolve(item, name=name)
    return tuple(named.values())


def _name(given: Any) -> str:
    return one_line(given) or "unnamed"
