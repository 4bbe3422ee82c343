"""The operator contract."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, dataclass_transform

import attrs

from nicframe.core.errors import PluginError, suggest
from nicframe.core.parameters import Parameter, param, parameters_of
from nicframe.core.space import KINDS

STAGES = ("initialize", "operate", "repair", "renew", "ranking", "exchange", "observe")

T = TypeVar("T")


@attrs.frozen
class Declaration:
    """What an operator says of itself, so that a recipe is checked before it runs."""

    name: str
    stages: tuple[str, ...]
    spaces: frozenset[str]
    needs: frozenset[str]
    provides: frozenset[str]
    min_size: int
    parameters: dict[str, Parameter]


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(param,))
def operator(
    *,
    stage: str | Iterable[str],
    spaces: Iterable[str] = KINDS,
    needs: Iterable[str] = (),
    provides: Iterable[str] = (),
    min_size: int = 1,
    name: str | None = None,
) -> Callable[[type[T]], type[T]]:
    """Make a class an operator: a frozen set of parameters with one call.

    `needs` and `provides` name traits and memory. An operator that provides traits also has a
    method `new_traits(rows, step)`, and one whose least population depends on its parameters
    has a method `min_size(dimension)`. Recipes call it by its class name in snake case.
    """

    def declare(cls: type[T]) -> type[T]:
        stages, kinds = _names(stage), _names(spaces)
        for what, given, known in (("stage", stages, STAGES), ("space", kinds, KINDS)):
            for wrong in set(given) - set(known):
                raise PluginError(
                    f"{cls.__name__}: unknown {what} '{wrong}'.{suggest(wrong, known)}"
                )
        if not any("__call__" in vars(base) for base in cls.__mro__):
            raise PluginError(f"{cls.__name__} needs a method __call__(self, candidates, step).")
        cls.__attrs_post_init__ = _check_parameters  # type: ignore[attr-defined]
        cls = attrs.frozen(cls, slots=False, kw_only=True, eq=False)
        cls.__nicframe__ = Declaration(  # type: ignore[attr-defined]
            name
            or re.sub(
                r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__
            ).lower(),
            stages,
            frozenset(kinds),
            frozenset(_names(needs)),
            frozenset(_names(provides)),
            min_size,
            parameters_of(cls),
        )
        return cls

    return declare


def is_operator(value: object) -> bool:
    return isinstance(value, type) and "__nicframe__" in vars(value)


def declaration(operator_or_class: Any) -> Declaration:
    return operator_or_class.__nicframe__


def least_size(instance: Any, dimension: int) -> int:
    own = instance.min_size(dimension) if hasattr(instance, "min_size") else 1
    return max(own, declaration(instance).min_size)


def summary(documented: object) -> str:
    """The first paragraph of a docstring, on one line."""
    text = inspect.cleandoc(getattr(documented, "__doc__", None) or "")
    return " ".join(text.partition("\n\n")[0].split())


def _names(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _check_parameters(instance: Any) -> None:
    for name, parameter in declaration(instance).parameters.items():
        object.__setattr__(instance, name, parameter.checked(getattr(instance, name)))
