"""Selects the parameters that `tune` searches and their ranges, from its `parameters` argument."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import attrs

from nicframe.core.contracts.parameters import Parameter
from nicframe.core.errors import NicframeWarning, RecipeError, suggest
from nicframe.core.spaces.variables import Categorical, Real
from nicframe.recipes.idle import why_idle
from nicframe.recipes.places import places
from nicframe.recipes.recipe import Recipe
from nicframe.recipes.resolve import Resolver
from nicframe.recipes.table import Origin, RecipeTable
from nicframe.registry.default import default_registry
from nicframe.study.running.experiment import Case
from nicframe.study.variants.cuts import places_in_use
from nicframe.study.variants.parameters import (
    TunableParameter,
    is_number,
    numeric_range,
    tunable_parameters,
)


def with_ranges(recipe: Recipe) -> list[TunableParameter]:
    """The parameters that declare a range or choices. Each end of a schedule counts as one."""
    found = []
    for each in (each for each in tunable_parameters(recipe._tree) if each.variable is not None):
        if not isinstance(each.value, RecipeTable):
            found.append(each)
        elif "from" in each.value:
            found += [
                attrs.evolve(
                    each, name=f"{each.name}.{end}", path=(*each.path, end), value=each.value[end]
                )
                for end in ("from", "to")
            ]
    return found


def parameters_to_tune(
    recipe: Recipe, wanted: Any, cases: Sequence[Case]
) -> list[TunableParameter]:
    """The parameters that `wanted` names, or else all that have a range; less the idle ones."""
    declared = with_ranges(recipe)
    parameters = _named(recipe, wanted, declared) if wanted else declared
    idle = {each.name: why for each in parameters if (why := _why_idle(recipe, each, parameters))}
    used = {place.path for place in places_in_use(recipe._tree, cases)}
    unused = [place.path for place in places(recipe._tree) if place.path not in used]
    for each in parameters:
        if any(each.path[: len(path)] == path for path in unused):
            idle[each.name] = "its part or step runs on none of these problems"
    for name in idle if wanted else ():
        said = f"{name} has no effect here, since {idle[name]}. It is not tuned."
        warnings.warn(said, NicframeWarning, stacklevel=1)
    if len(idle) == len(parameters):
        raise RecipeError(
            f"'{recipe.name}' has no parameter with an effect among those named."
            if wanted
            else f"'{recipe.name}' declares no range to tune. Name some with --param."
        )
    return [each for each in parameters if each.name not in idle]


def _why_idle(
    recipe: Recipe, parameter: TunableParameter, others: list[TunableParameter]
) -> str | None:
    """Why the parameter has no effect. None if it has one, or a tuned choice can give it one."""
    choices = [
        (o.key, c) for o in others for c in getattr(o.variable, "choices", ()) if o is not parameter
    ]
    why = why_idle(recipe._tree, parameter.key)
    for key, choice in choices if why else ():
        with suppress(RecipeError):
            if not why_idle(quietly_overridden(recipe, {key: choice})._tree, parameter.key):
                return None
    return why


def quietly_overridden(recipe: Recipe, changes: Mapping[str, Any]) -> Recipe:
    """As `Recipe.override`, but with no warning for a change that has no effect."""
    tree = recipe._tree.clone()
    Resolver(default_registry()).override(tree, changes, Origin(recipe.name, "override"))
    return Recipe(tree)


def _named(recipe: Recipe, wanted: Any, declared: list[TunableParameter]) -> list[TunableParameter]:
    if not isinstance(wanted, Mapping):
        wanted = dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    parameters: dict[str, TunableParameter] = {}
    for word, values in wanted.items():
        found = [each for each in declared if f".{word}." in f".{each.name}."]
        if values is None and not found:
            known = [each.name for each in declared]
            raise RecipeError(
                f"'{word}' declares no range; give one, as in {word}=0.1:0.9.{suggest(word, known)}"
            )
        if values is not None:
            found = _with_values(recipe, word, values, found)
        parameters |= {each.name: each for each in found}
    return list(parameters.values())


def _with_values(
    recipe: Recipe, word: str, values: Any, declared: list[TunableParameter]
) -> list[TunableParameter]:
    """The parameters that `word` names, with the user's (low, high) pair or list of choices."""
    pair = isinstance(values, tuple) and len(values) == 2
    if pair and all(map(is_number, values)):
        if not values[0] < values[1]:
            raise RecipeError(f"The range of '{word}' must run upwards, not {values}.")
        whole = all(isinstance(end, int) for end in values) and not _takes(recipe, word, values)
        variable: Real | Categorical = numeric_range(values[0], values[1], whole)
    elif isinstance(values, list | tuple) and values:
        variable = Categorical(values)
    else:
        raise RecipeError(
            f"'{word}' needs a (low, high) pair or a list of choices, not {values!r}."
        )
    declared = [each for each in declared if f".{each.name}".endswith(f".{word}")]
    parameters = [attrs.evolve(each, given_range=variable) for each in declared] or [
        TunableParameter(word, (word,), Parameter(), None, given_range=variable)
    ]
    tried = variable.choices if isinstance(variable, Categorical) else [parameters[0].start()]
    for value in tried:  # raises now for a wrong key or choice
        quietly_overridden(recipe, {parameters[0].key: value})
    return parameters


def _takes(recipe: Recipe, word: str, ends: tuple[int, int]) -> bool:
    """Whether the parameter takes fractions, so that a range such as 0:1 is real and not whole."""
    try:
        quietly_overridden(recipe, {word: (ends[0] + ends[1]) // 2 + 0.5})
    except RecipeError:
        return False
    return True
