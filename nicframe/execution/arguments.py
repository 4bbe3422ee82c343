"""Turns the arguments of `minimize`, `Optimizer` and `scipy_method` into a Problem."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import attrs

from nicframe.core.errors import ProblemError
from nicframe.core.problem import Problem, option_defaults
from nicframe.core.spaces.bounds import open_bounds


class _Unset:
    def __repr__(self) -> str:
        return "UNSET"


UNSET: Any = _Unset()
"""Marks an argument as left out, so that an explicit False or () can override a Problem's own."""


def problem_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick from a call's arguments those that describe the problem and were given."""
    return {
        name: value
        for name, default in option_defaults().items()
        if (value := arguments.get(name, UNSET)) is not UNSET
        and (value is not None or isinstance(default, tuple))  # `args=None` passes None on
    }


def as_problem(fun: Any, bounds: Any, options: Mapping[str, Any], x0: Any = None) -> Problem:
    """Make a Problem of `fun`. If it is one already, `bounds` and `options` replace its own."""
    if isinstance(fun, Problem):
        changes = {**options} if bounds is None else {**options, "bounds": bounds}
        return attrs.evolve(fun, **changes) if changes else fun
    if isinstance(fun, str | os.PathLike):
        raise ProblemError(f"To run a named problem, pass nicframe.problem({str(fun)!r}).")
    return Problem(fun, open_bounds(x0) if bounds is None and x0 is not None else bounds, **options)
