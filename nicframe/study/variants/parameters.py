"""The parameters of a recipe that `tune` may turn, and their ranges."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from numbers import Real as Number
from typing import Any

import attrs

from nicframe.core.contracts.operator import declaration
from nicframe.core.contracts.parameters import Parameter
from nicframe.core.errors import NicframeWarning, RecipeError, suggest
from nicframe.core.spaces.variables import Categorical, Integer, Real
from nicframe.recipes.idle import why_idle
from nicframe.recipes.places import Place, places
from nicframe.recipes.recipe import Recipe
from nicframe.recipes.resolve import Resolver
from nicframe.recipes.table import Origin, RecipeTable
from nicframe.registry.default import default_registry
from nicframe.study.words import shown

# No operator declares these, as they belong to the language.
_SIZES = (5, 200)
_EVERY = (1, 50)
# A range whose ends are this many times apart is searched by its logarithm.
_WIDE = 20
_DIGITS = 3


@attrs.frozen
class Knob:
    """`key` is the override that sets it. `now` is its value in the recipe, if that is known."""

    name: str
    key: str
    variable: Real | Categorical
    now: Any = None

    def start(self) -> Any:
        """The legal value that is nearest to the recipe's own."""
        variable = self.variable
        if isinstance(variable, Categorical):
            return self.now if self.now in variable.choices else variable.choices[0]
        now = self.now if isinstance(self.now, Number) else (variable.low + variable.high) / 2
        now = min(max(now, variable.low), variable.high)
        return round(now) if isinstance(variable, Integer) else now

    def searched(self) -> str:
        variable = self.variable
        if isinstance(variable, Categorical):
            return ", ".join(map(shown, variable.choices))
        return f"{variable.low:g} to {variable.high:g}"

    def tidy(self, value: Any) -> Any:
        """With no more digits than tuning can tell apart, so that the file reads well."""
        variable = self.variable
        if isinstance(variable, Integer | Categorical):
            return value
        digits = _DIGITS
        while (variable.high - variable.low) * 10 ** (digits - 2) < abs(value) and digits < 15:
            digits += 1
        return min(max(float(f"{value:.{digits}g}"), variable.low), variable.high)


def knobs_of(recipe: Recipe, wanted: Any) -> list[Knob]:
    """All that the recipe declares; or those named, each with a range, choices or None."""
    declared = [knob for place in places(recipe._tree) for knob in _declared(place)]
    knobs = _named(recipe, wanted, declared) if wanted else declared
    idle = {knob.name: why for knob in knobs if (why := _why_idle(recipe, knob, knobs))}
    for name in idle if wanted else ():
        said = f"{name} has no effect here, since {idle[name]}. It is not tuned."
        warnings.warn(said, NicframeWarning, stacklevel=1)
    if len(idle) == len(knobs):
        raise RecipeError(
            f"'{recipe.name}' has no parameter with an effect among those named."
            if wanted
            else f"'{recipe.name}' declares no range to tune. Name some with --param."
        )
    return [knob for knob in knobs if knob.name not in idle]


def _why_idle(recipe: Recipe, knob: Knob, others: list[Knob]) -> str | None:
    """Why it has no effect, whichever way another of the choices is tuned."""
    choices = [(o.key, c) for o in others for c in getattr(o.variable, "choices", ()) if o != knob]
    why = why_idle(recipe._tree, knob.key)
    for key, choice in choices if why else ():
        with suppress(RecipeError):
            if not why_idle(quietly_overridden(recipe, {key: choice})._tree, knob.key):
                return None
    return why


def quietly_overridden(recipe: Recipe, changes: Mapping[str, Any]) -> Recipe:
    tree = recipe._tree.clone()
    Resolver(default_registry()).override(tree, changes, Origin(recipe.name, "override"))
    return Recipe(tree)


def _named(recipe: Recipe, wanted: Any, declared: list[Knob]) -> list[Knob]:
    if not isinstance(wanted, Mapping):
        wanted = dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    knobs: dict[str, Knob] = {}
    for word, values in wanted.items():
        found = [knob for knob in declared if f".{word}." in f".{knob.name}."]
        if values is None and not found:
            known = [knob.name for knob in declared]
            raise RecipeError(
                f"'{word}' declares no range; give one, as in {word}=0.1:0.9.{suggest(word, known)}"
            )
        if values is not None:
            found = _with_values(recipe, word, values, found)
        knobs |= {knob.name: knob for knob in found}
    return list(knobs.values())


def _with_values(recipe: Recipe, word: str, values: Any, declared: list[Knob]) -> list[Knob]:
    pair = isinstance(values, tuple) and len(values) == 2
    if pair and all(isinstance(end, Number) and not isinstance(end, bool) for end in values):
        if not values[0] < values[1]:
            raise RecipeError(f"The range of '{word}' must run upwards, not {values}.")
        whole = all(isinstance(end, int) for end in values) and not _takes(recipe, word, values)
        variable: Real | Categorical = _range(values[0], values[1], whole)
    elif isinstance(values, list | tuple) and values:
        variable = Categorical(values)
    else:
        raise RecipeError(
            f"'{word}' needs a (low, high) pair or a list of choices, not {values!r}."
        )
    declared = [knob for knob in declared if f".{knob.name}".endswith(f".{word}")]
    knobs = [attrs.evolve(k, variable=variable) for k in declared] or [Knob(word, word, variable)]
    tried = variable.choices if isinstance(variable, Categorical) else [knobs[0].start()]
    for value in tried:  # a wrong key or choice is told now
        quietly_overridden(recipe, {knobs[0].key: value})
    return knobs


def _takes(recipe: Recipe, word: str, ends: tuple[int, int]) -> bool:
    """Whether a range written as 0:1 is of a real parameter."""
    try:
        quietly_overridden(recipe, {word: (ends[0] + ends[1]) // 2 + 0.5})
    except RecipeError:
        return False
    return True


def _range(low: Any, high: Any, whole: bool) -> Real:
    wide = low > 0 and high >= _WIDE * low
    return Integer(low, high, log=wide) if whole else Real(float(low), float(high), log=wide)


def _declared(place: Place) -> Iterator[Knob]:
    table = place.table

    def knob(route: tuple[str, ...], variable: Real | Categorical, now: Any) -> Knob:
        key = ".".join(map(str, (*place.path, *route)))
        return Knob(".".join((*place.names, *route)), key, variable, now)

    entry, slot = table.entry or table.architecture, place.slot
    parameters = declaration(entry.value).parameters if entry else slot.keys if slot else {}
    for name, parameter in parameters.items():
        now = table.get(name, parameter.default)
        if (variable := _variable(parameter)) is None:
            continue
        if not isinstance(now, RecipeTable):
            yield knob((name,), variable, now)
        elif "from" in now:  # a schedule: both of its ends
            yield from (knob((name, end), variable, now[end]) for end in ("from", "to"))
    # A search of one row, or one whose size is a formula, is that way by design.
    plain = table.form == "recipe" and entry is None
    if plain and isinstance(table.get("size"), int) and table["size"] > 1:
        yield knob(("size",), _range(*_SIZES, whole=True), table["size"])
    if "every" in table and not (entry and "every" in parameters):
        yield knob(("every",), _range(*_EVERY, whole=True), table["every"])


def _variable(parameter: Parameter) -> Real | Categorical | None:
    if parameter.tune is None:
        return None if parameter.choices is None else Categorical(parameter.choices)
    if parameter.choices is not None or parameter.kind not in (int, float):
        return Categorical(parameter.tune)
    return _range(parameter.tune[0], parameter.tune[-1], parameter.kind is int)
