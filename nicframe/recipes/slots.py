"""Says which keys of a recipe's tables hold steps or inner recipes. Such a key is a slot.

`resolve` gives each table its slots, and all code that walks a recipe follows them with `held`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import attrs

from nicframe.core.contracts.parameters import Parameter, parameters_of
from nicframe.core.contracts.parts import Chain, Part

Form = Literal["step", "chain", "role", "recipe", "part", "until"]
"""A chain is a list of steps. A role is a chain with settings; a part, a recipe with settings."""


@attrs.frozen
class Slot:
    """What a key holds: its `form`, the `role` that names it, and with `many`, a list of them."""

    form: Form
    role: str
    many: bool = False
    keys: Mapping[str, Parameter] = attrs.Factory(dict)
    """The further keys of a part's or a role's table."""


UNTIL = Slot("until", "until")
IN_UNTIL = {"rules": Slot("chain", "rules")}
IN_ANY_RECIPE = {
    "ranking": Slot("step", "ranking"),
    "observe": Slot("chain", "observe"),
    "until": UNTIL,
}
IN_PLAIN_RECIPE = {
    "initialize": Slot("chain", "initialize"),
    "operate": Slot("chain", "operate"),
    "repair": Slot("step", "repair"),
    "renew": Slot("chain", "renew"),
}
PART_KEYS = ("name", "until", "variables")


def slots_of(parameters: Mapping[str, Parameter], until: str = "until") -> dict[str, Slot]:
    """The slots among an operator's or architecture's parameters.

    If one of them is a bare `recipe`, the key named by `until` says when that recipe ends.
    """
    found = {name: _slot(each) for name, each in parameters.items() if each.holds is not None}
    bare = "recipe" in found and found["recipe"].form == "recipe"
    return found | ({until: UNTIL} if bare else {})


def _slot(parameter: Parameter) -> Slot:
    assert parameter.holds is not None
    name, many = parameter.name, parameter.many
    role = parameter.role or (name.removesuffix("s") if many else name)
    if parameter.holds is Chain:
        return Slot("chain", name, many)
    if issubclass(parameter.holds, Part) and name == "recipe" and not many:
        return Slot("recipe", parameter.role or "part")
    return Slot(
        "part" if parameter.holds_part else "role", role, many, parameters_of(parameter.holds)
    )


def inside(slot: Slot) -> dict[str, Slot]:
    """The slots of a part's or a role's own table."""
    if slot.form == "role":
        return {"steps": Slot("chain", "steps")} | slots_of(slot.keys)
    return {"recipe": Slot("recipe", slot.role), "until": UNTIL} | slots_of(slot.keys)


def guessed(source: Mapping[str, Any]) -> dict[str, Slot]:
    """Guess slots from the values, so that a recipe whose plugin is missing can still be drawn."""
    found = {}
    for key, value in source.items():
        many = isinstance(value, list)
        first = value[0] if many and value else value
        if key == "recipe":
            found[key] = Slot("recipe", "part")
        elif isinstance(first, Mapping) and "use" in first:
            found[key] = Slot("chain", key)
        elif isinstance(first, Mapping) and "recipe" in first:
            found[key] = Slot("part", key.removesuffix("s") if many else key, many)
    return found


def held(table: Any) -> Iterator[tuple[tuple[str | int, ...], Any, Slot]]:
    """The steps, roles, parts and recipes directly in a table, with the route to each."""

    def tables(value: Any, route: tuple[str | int, ...]) -> Iterator[Any]:
        if isinstance(value, list):
            for index, item in enumerate(value):
                yield from tables(item, (*route, index))
        elif isinstance(value, dict):
            yield route, value

    for key, value in table.items():
        if (slot := table.slots.get(key)) is not None:
            for route, item in tables(value, (key,)):
                if slot.form == "until":
                    yield from (((*route, *on), rule, at) for on, rule, at in held(item))
                else:
                    yield route, item, slot
