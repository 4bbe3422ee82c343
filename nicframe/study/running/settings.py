"""Holds a study's settings, and checks the values that `experiment.py` reads for them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs

from nicframe.core.errors import ProblemError, suggest, whole_number
from nicframe.registry.default import default_registry


@attrs.frozen(kw_only=True)
class Settings:
    """The keys that a study file shares with `compare` and the command line."""

    name: str = ""
    description: str = ""
    runs: int = 15
    seed: int = 1
    budget: int | None = None
    baseline: str | None = None
    tolerance: float = 1e-4
    relative: bool = False
    floor: float = 0.0
    alpha: float = 0.05
    bias: bool | None = None
    on_error: str = "raise"
    indicators: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Settings:
        allow(given, [field.name for field in attrs.fields(cls)], "")
        given = {key: value for key, value in given.items() if value is not None}
        for key, value in given.items():
            if key in ("runs", "seed", "budget"):
                given[key] = whole_number(key, value, 0 if key == "seed" else 1)
            elif key in ("tolerance", "floor", "alpha"):
                given[key] = number = finite(key, value)
                if number < 0 or (key == "alpha" and not 0 < number < 1):
                    legal = "between 0 and 1" if key == "alpha" else "zero or more"
                    raise ProblemError(f"{key} must be {legal}, not {value!r}.")
            elif key in ("relative", "bias"):
                flag(key, value)
            elif key == "indicators":
                given[key] = _indicators(value)
            elif not isinstance(value, str):
                raise ProblemError(f"{key} must be text, not {value!r}.")
            elif key == "on_error" and value not in ("raise", "worst"):
                raise ProblemError(f"on_error must be 'raise' or 'worst', not {value!r}.")
        return cls(**given)


def _indicators(given: Any) -> tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    for name in names:
        if not isinstance(name, str):
            raise ProblemError(f"indicators are the names of registered ones, not {name!r}.")
        default_registry().find("indicator", name, ProblemError)
    return tuple(dict.fromkeys(names))


def finite(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ProblemError(f"{key} must be a finite number, not {value!r}.")
    return float(value)


def flag(key: str, value: Any) -> Any:
    if not isinstance(value, bool):
        raise ProblemError(f"{key} must be true or false, not {value!r}.")
    return value


def subtable(table: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    value = {} if table.get(key) is None else table[key]
    if not isinstance(value, Mapping):
        raise ProblemError(f"{key} must be a table, not {value!r}.")
    return value


def allow(table: Mapping[str, Any], known: Iterable[str], where: str) -> None:
    """Refuse any key of the table that is not among the known ones."""
    known = list(known)
    for key in (key for key in table if key not in known):
        raise ProblemError(f"{where}unknown key '{key}'.{suggest(key, known)}")
