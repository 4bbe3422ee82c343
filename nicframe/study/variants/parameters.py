"""Finds the parameters of a recipe that `tune` and `design` may change.

`design` takes `changeable_parameters`, and `tuning_space.py` selects those for `tune`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real as Number
from typing import Any

import attrs

from nicframe.core.contracts.operator import declaration
from nicframe.core.contracts.parameters import Parameter
from nicframe.core.populations.pick import Pick
from nicframe.core.spaces.variables import Categorical, Integer, Real
from nicframe.recipes.idle import idle_parameters
from nicframe.recipes.places import Place, places
from nicframe.recipes.table import RecipeTable
from nicframe.study.words import shown

# These two belong to the recipe language, so no operator declares them.
SIZE = Parameter(name="size", kind=int, low=1)
EVERY = Parameter(name="every", kind=int, low=1, tune=(1, 50))
_SIZE_RANGE = (5, 200)
# A range whose ends are this many times apart is searched by its logarithm.
WIDE_RATIO = 20
_DIGITS = 3

KeyPath = tuple[str | int, ...]
"""The keys and indices from the root of a recipe to a parameter, such as ("operate", 0, "f")."""


@attrs.frozen
class TunableParameter:
    name: str
    """As users write it, such as "de_mutation.f"."""
    path: KeyPath
    declared: Parameter
    value: Any
    """What the recipe gives, or else the default."""
    idle: bool = False
    """Whether the recipe's other values leave it without effect."""
    given_range: Real | Categorical | None = None
    """The range or choices that the user gave, in place of the declared ones."""

    @property
    def key(self) -> str:
        """The path, as the key of an override."""
        return ".".join(map(str, self.path))

    @property
    def variable(self) -> Any:
        """The Real, Integer or Categorical that `tune` searches. None if there is no range."""
        declared, value = self.declared, self.value
        if self.given_range is not None:
            return self.given_range
        if declared is SIZE:  # one that is a formula stays a formula
            return numeric_range(*_SIZE_RANGE, whole=True) if isinstance(value, int) else None
        if declared.tune is None:
            return None if declared.choices is None else Categorical(declared.choices)
        if declared.choices is not None or declared.kind not in (int, float):
            return Categorical(declared.tune)
        return numeric_range(declared.tune[0], declared.tune[-1], declared.kind is int)

    def start(self) -> Any:
        """The legal value that is nearest to the recipe's own."""
        variable = self.variable
        if isinstance(variable, Categorical):
            return self.value if self.value in variable.choices else variable.choices[0]
        value = self.value if isinstance(self.value, Number) else (variable.low + variable.high) / 2
        value = min(max(value, variable.low), variable.high)
        return round(value) if isinstance(variable, Integer) else value

    def range_text(self) -> str:
        variable = self.variable
        if isinstance(variable, Categorical):
            return ", ".join(map(shown, variable.choices))
        return f"{variable.low:g} to {variable.high:g}"

    def rounded(self, value: Any) -> Any:
        """The value with no more digits than tuning can tell apart, so the file reads well."""
        variable = self.variable
        if isinstance(variable, Integer | Categorical):
            return value
        digits = _DIGITS
        while (variable.high - variable.low) * 10 ** (digits - 2) < abs(value) and digits < 15:
            digits += 1
        return min(max(float(f"{value:.{digits}g}"), variable.low), variable.high)


def tunable_parameters(tree: RecipeTable) -> list[TunableParameter]:
    idle = {(id(table), name) for table, name, _ in idle_parameters(tree)}
    found = []
    for place in places(tree):
        for name, declared in _declared_at(place):
            value = place.table.get(name, None if declared.required else declared.default)
            full_name, path = ".".join((*place.names, name)), (*place.path, name)
            is_idle = (id(place.table), name) in idle
            found.append(TunableParameter(full_name, path, declared, value, is_idle))
    return found


def changeable_parameters(tree: RecipeTable) -> dict[KeyPath, TunableParameter]:
    """The parameters that `design` varies. Unlike those of `tune`, they need declare no range."""
    return {
        each.path: each
        for each in tunable_parameters(tree)
        if can_vary(each.declared, each.value) and not each.idle and each.declared is not EVERY
    }


def can_vary(parameter: Parameter, now: Any) -> bool:
    """Whether `design` knows how to draw another value for a parameter that is set to `now`."""
    return (
        parameter.holds is None
        and bool(parameter.choices or parameter.tune or parameter.kind in (bool, Pick))
    ) or (parameter.kind in (int, float) and (is_number(now) or isinstance(now, Mapping)))


def is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


def _declared_at(place: Place) -> Iterator[tuple[str, Parameter]]:
    table, slot = place.table, place.slot
    entry = table.entry or table.architecture
    declared = declaration(entry.value).parameters if entry else slot.keys if slot else {}
    yield from declared.items()
    # A search with a single individual is that way by design.
    if table.form == "recipe" and entry is None and table.get("size", 1) != 1:
        yield "size", SIZE
    if "every" in table and not (entry and "every" in declared):
        yield "every", EVERY


def numeric_range(low: Any, high: Any, whole: bool) -> Real:
    wide = low > 0 and high >= WIDE_RATIO * low
    return Integer(low, high, log=wide) if whole else Real(float(low), float(high), log=wide)
