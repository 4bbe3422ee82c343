"""Declaring an operator's parameters, and checking the values given for them."""

from __future__ import annotations

import inspect
import math
import re
import sys
import types
import typing
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import attrs

from nicframe.core.contracts.parts import BUILT_FIELDS, Held, Part
from nicframe.core.errors import PluginError, RecipeError, suggest
from nicframe.core.populations.pick import NAMED_PICKS, Pick


@attrs.frozen(kw_only=True)
class Parameter:
    """One parameter as declared. `default` is `attrs.NOTHING` if a value must be given."""

    name: str = ""
    kind: Any = Any
    optional: bool = False
    default: Any = attrs.Factory(lambda: attrs.NOTHING)
    low: float | None = None
    high: float | None = None
    above: float | None = None
    choices: tuple[Any, ...] | None = None
    tune: tuple[Any, ...] | None = None
    unless: str | dict[str, tuple[Any, ...]] | None = None
    doc: str = ""
    holds: type[Held] | None = None
    """The Chain or Part that it takes; if `many`, a list of them."""
    many: bool = False
    stage: str | None = None
    role: str | None = None
    copies: str | None = None

    @property
    def holds_part(self) -> bool:
        return self.holds is not None and issubclass(self.holds, Part)

    @property
    def required(self) -> bool:
        return self.default is attrs.NOTHING

    def allowed(self) -> str:
        """The legal values, in words."""
        if self.holds is not None:
            one, many = ("a recipe", "recipes") if self.holds_part else ("steps", "chains of steps")
            return f"a list of {many}" if self.many else one
        if self.kind is Pick:
            return "which rows, such as all, best or { best = 3 }"
        if self.choices is not None:
            return "one of " + ", ".join(map(str, self.choices))
        words = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}
        kind = (words | {tuple: "a list", Path: "a file's path"}).get(self.kind, "any value")
        if self.low is not None and self.high is not None:
            return f"{kind} from {self.low:g} to {self.high:g}"
        limits = (("above", self.above), ("at least", self.low), ("at most", self.high))
        said = " and ".join(f"{word} {limit:g}" for word, limit in limits if limit is not None)
        return f"{kind}, {said}" if said else kind

    def checked(self, value: Any) -> Any:
        """`value` in the declared type."""
        if value is None and self.optional:
            return None
        converted = self._converted(value)
        if converted is attrs.NOTHING or not self._within(converted):
            near = suggest(value, map(str, self.choices), 0) if self.choices else ""
            raise RecipeError(f"{self.name} is {value!r}, but must be {self.allowed()}.{near}")
        return converted

    def _converted(self, value: Any) -> Any:
        if self.kind in (float, int):
            if isinstance(value, bool) or not isinstance(value, Real):
                return attrs.NOTHING
            if isinstance(value, Integral):
                return self.kind(value) if abs(int(value)) < 2**63 else attrs.NOTHING
            exact = math.isfinite(value) and (self.kind is float or value == int(float(value)))
            return self.kind(value) if exact else attrs.NOTHING
        if self.kind is Pick and not isinstance(value, Pick):
            return Pick(value) if value in NAMED_PICKS else attrs.NOTHING
        if self.kind is tuple:
            return _frozen(value) if isinstance(value, list | tuple) else attrs.NOTHING
        if self.kind in (bool, str) and not isinstance(value, self.kind):
            return attrs.NOTHING
        return value

    def _within(self, value: Any) -> bool:
        return (
            (self.choices is None or value in self.choices)
            and (self.low is None or value >= self.low)
            and (self.above is None or value > self.above)
            and (self.high is None or value <= self.high)
        )


def param(
    default: Any = attrs.NOTHING,
    *,
    low: float | None = None,
    high: float | None = None,
    above: float | None = None,
    choices: Sequence[Any] | None = None,
    tune: Sequence[Any] | None = None,
    unless: str | Mapping[str, Sequence[Any]] | None = None,
    doc: str = "",
    stage: str | None = None,
    role: str | None = None,
    copies: str | None = None,
) -> Any:
    """Declare a parameter of an operator or an architecture. Its annotation gives the type.

    Args:
        default: Left out, a recipe must give the value.
        low: The least legal value.
        high: The greatest legal value.
        above: A value that it must exceed.
        choices: The legal values.
        tune: The (low, high) range worth searching, or for `choices` those worth trying.
        unless: When it has no effect: the name of a trait or an optional parameter that takes
            its place, or other parameters with the values at which it is not read.
        doc: Its meaning, for `nicframe show` and reports.
        stage: For a Chain, that of its steps; by default the holder's own.
        role: For a Part, what results call it.
        copies: For a Part, the parameter that says how many run at once.

    Returns:
        What to assign to the name in the class.

    Example:
        ```python
        @nicframe.operator(stage="operate")
        class Shrink:
            factor: float = nicframe.param(0.5, above=0, high=1, tune=(0.1, 0.9))

            def __call__(self, rows, step):
                return rows.moved_to(self.factor * rows.x)
        ```
    """
    declared = Parameter(
        low=low,
        high=high,
        above=above,
        choices=None if choices is None else tuple(choices),
        tune=None if tune is None else tuple(tune),
        unless={k: tuple(v) for k, v in unless.items()} if isinstance(unless, Mapping) else unless,
        doc=doc,
        stage=stage,
        role=role,
        copies=copies,
    )
    return attrs.field(default=default, metadata={"nicframe": declared})


def parameters_of(cls: type) -> dict[str, Parameter]:
    if "__parameters_of__" not in vars(cls):
        cls.__parameters_of__ = _declared_in(cls)  # type: ignore[attr-defined]
    return vars(cls)["__parameters_of__"]


def _declared_in(cls: type) -> dict[str, Parameter]:
    found = {}
    for field in attrs.fields(cls):
        if field.name in BUILT_FIELDS and issubclass(cls, Held):
            continue
        declared = field.metadata.get("nicframe", Parameter())
        hint = _annotation(cls, field)
        kind, optional, choices = read_annotation(hint)
        holds = _held_in(hint)
        found[field.name] = attrs.evolve(
            declared,
            name=field.name,
            kind=kind if holds is None else Any,
            optional=optional or field.default is None,
            default=field.default,
            choices=declared.choices or choices,
            holds=holds,
            many=holds is not None and kind is tuple,
        )
    return found


def _annotation(cls: type, field: Any) -> Any:
    if not isinstance(field.type, str):
        return type(field.default) if field.type is None else field.type
    home = next(base for base in cls.__mro__ if field.name in inspect.get_annotations(base))
    try:
        return eval(field.type, getattr(sys.modules.get(home.__module__), "__dict__", {}))
    except NameError as fault:  # a postponed annotation that names something local
        if re.search(r"Chain|Part", field.type):
            raise PluginError(f"{cls.__name__}.{field.name}: {fault} in its module.") from None
        return type(field.default)


def _held_in(hint: Any) -> type[Held] | None:
    if isinstance(hint, type) and issubclass(hint, Held):
        return hint
    return next(filter(None, map(_held_in, typing.get_args(hint))), None)


def read_annotation(hint: Any) -> tuple[Any, bool, tuple[Any, ...] | None]:
    """An annotation's plain type, whether it allows None, and its Literal choices."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        others = [argument for argument in arguments if argument is not type(None)]
        kind, _, choices = read_annotation(others[0] if len(others) == 1 else Any)
        return kind, len(others) < len(arguments), choices
    if origin is Literal:
        return type(arguments[0]), False, arguments
    return (tuple if (origin or hint) in (tuple, list, Sequence) else hint), False, None


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value
