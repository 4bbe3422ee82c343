"""Registered problems, named as in `rastrigin:30,shift=1`."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from nicframe.core.contracts.parameters import Parameter, read_annotation
from nicframe.core.errors import PluginError, ProblemError, RecipeError, suggest
from nicframe.core.problem import Problem
from nicframe.files.text import parse_value
from nicframe.registry.default import default_registry


def offers(text: str) -> bool:
    return bool(default_registry().matches("problem", _split(text)[0]))


def _split(text: str) -> tuple[str, str]:
    """The name, with its package if it has one, and what follows it."""
    words = text.split(":")
    qualified = len(words) > 1 and default_registry().matches("problem", ":".join(words[:2]))
    cut = 2 if qualified else 1
    return ":".join(words[:cut]), ":".join(words[cut:])


def from_name(text: str, options: Mapping[str, Any], folder: Path = Path()) -> Problem:
    return single(text, offered(text, options, folder))


def single(text: object, found: Problem | list[Problem]) -> Problem:
    if isinstance(found, list):
        raise ProblemError(
            f"'{text}' is a suite of problems, which only a study takes: nicframe compare -p {text}"
            f" -r RECIPE. For one run, name one of them, such as {found[0].name}."
        )
    return found


def offered(
    text: str, options: Mapping[str, Any], folder: Path = Path()
) -> Problem | list[Problem]:
    """The problem of this name, or the members of the suite."""
    name, rest = _split(text)
    factory = default_registry().find("problem", name, ProblemError).value
    positional, named = [], dict(options)
    for item in filter(None, (item.strip() for item in rest.split(","))):
        key, equals, value = item.partition("=")
        if equals:
            named[key.strip()] = parse_value(value.strip())
        else:
            positional.append(parse_value(item))
    made = factory(**_arguments(name, factory, positional, named, folder))
    written = ",".join([*filter(None, [rest]), *(f"{k}={v}" for k, v in options.items())])
    title = f"{name}:{written}" if written else name
    if isinstance(made, list | tuple) and made and all(isinstance(m, str | Problem) for m in made):
        return [
            from_name(member, {}, folder)
            if isinstance(member, str)
            else attrs.evolve(member, name=member.name or f"{title} #{place}")
            for place, member in enumerate(made, 1)
        ]
    if not isinstance(made, Problem):
        raise PluginError(
            f"Problem '{name}' was made as {type(made).__name__}, not as a Problem, nor as a suite:"
            " a list of one or more Problems or names."
        )
    return attrs.evolve(made, name=title)


def options_of(factory: Callable[..., Problem]) -> dict[str, Parameter]:
    try:
        hints = typing.get_type_hints(factory)
    except (NameError, TypeError):
        hints = {}
    found = {}
    for name, declared in inspect.signature(factory).parameters.items():
        kind, optional, choices = read_annotation(hints.get(name, Any))
        default = attrs.NOTHING if declared.default is declared.empty else declared.default
        found[name] = Parameter(
            name=name, kind=kind, optional=optional, choices=choices, default=default
        )
    return found


def _arguments(
    name: str,
    factory: Callable[..., Problem],
    positional: Sequence[Any],
    named: dict[str, Any],
    folder: Path,
) -> dict[str, Any]:
    options = options_of(factory)
    if len(positional) > len(options):
        takes = f"the options {', '.join(options)}" if options else "no options"
        raise ProblemError(f"Problem '{name}' takes {takes}, but got {list(positional)}.")
    for key in named.keys() - options.keys():
        raise ProblemError(f"Problem '{name}' has no option '{key}'.{suggest(key, options)}")
    given = dict(zip(options, positional, strict=False))
    for key in given.keys() & named.keys():
        raise ProblemError(f"Problem '{name}' got its option '{key}' twice.")
    given |= named
    for key, option in options.items():
        if key not in given:
            if option.required:
                raise ProblemError(f"Problem '{name}' needs the option '{key}'.")
        elif option.kind is Path and given[key] is not None:
            given[key] = folder / str(given[key])
        else:
            try:
                given[key] = option.checked(given[key])
            except RecipeError as fault:
                raise ProblemError(f"Problem '{name}': {fault}") from None
    return given
