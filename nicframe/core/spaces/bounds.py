"""Turning the forms that `bounds` may take into a space."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from nicframe.core.errors import CheckpointError, ProblemError, suggest
from nicframe.core.spaces.box import Box
from nicframe.core.spaces.permutation import Permutation
from nicframe.core.spaces.space import Space
from nicframe.core.spaces.variables import Categorical, Integer, Real, Variable

_VARIABLE_KEYS = {"type", "low", "high", "log", "step", "choices"}


def as_space(bounds: Any, integrality: Any = None) -> Space:
    """The space of pairs, variables, a dict of either, SciPy's Bounds or a ready space."""
    if isinstance(bounds, Space):
        if integrality is not None:
            raise ProblemError(f"integrality does not apply to {type(bounds).__name__} bounds.")
        return bounds
    names = None
    if isinstance(bounds, Mapping):
        names, bounds = [str(name) for name in bounds], bounds.values()
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    if isinstance(bounds, str) or not hasattr(bounds, "__iter__"):
        raise ProblemError(f"bounds must be a (low, high) pair for each variable, not {bounds!r}.")
    entries = list(bounds)
    labels = [f"variable '{name}'" for name in names or ()]
    labels = labels or [f"x[{index}]" for index in range(len(entries))]
    variables = [as_variable(entry, label) for entry, label in zip(entries, labels, strict=True)]
    if integrality is None:
        return Box(variables, names)
    try:
        whole = np.broadcast_to(np.asarray(integrality, dtype=bool), len(variables))
    except ValueError:
        raise ProblemError(
            f"integrality has {np.size(integrality)} entries for {len(variables)} variables."
        ) from None
    as_floats = names is None and all(variable.kind == "real" for variable in variables)
    for index in np.flatnonzero(whole):
        variables[index] = _integers_within(variables[index], labels[index])
    return Box(variables, names, as_floats)


def open_bounds(x0: Any) -> Any:
    """No bounds at all, for as many variables as the start has."""
    point = x0[0] if isinstance(x0, list | tuple) and x0 and isinstance(x0[0], Mapping) else x0
    if isinstance(point, Mapping):
        return dict.fromkeys(point, (None, None))
    try:
        return [(None, None)] * np.atleast_1d(np.array(x0, dtype=float)).shape[-1]
    except (TypeError, ValueError):
        raise ProblemError(f"x0 must be one point or several rows, not {x0!r}.") from None


def space_from(described: Mapping[str, Any], with_objects: Collection[int] = ()) -> Space:
    """The space that `Space.describe` wrote down, less any objects and distances.

    The variables at `with_objects` had choices, such as enums, that were written as plain values.
    """
    if described["type"] == "permutation":
        return Permutation(described["count"])
    if described["type"] != "box":
        raise CheckpointError(f"its space is a plugin's {described['type']}, so it needs bounds=.")
    variables = [_from_table(table, "A stored variable") for table in described["variables"]]
    space = Box(variables, described["names"], described["as_floats"])
    for index, variable in enumerate(variables):
        choices = variable.choices if isinstance(variable, Categorical) else ()
        if index in with_objects or any(isinstance(choice, dict) for choice in choices):
            raise CheckpointError(
                f"in {space.label(index)}, its choices are objects, so it needs bounds=."
            )
    return space


def stored_space(described: Mapping[str, Any], equalities: Any) -> Space:
    """A space that can show stored points. An object among choices stands as its name."""
    if described["type"] == "permutation":
        return Permutation(described["count"])
    if described["type"] != "box":
        return Box([Real(-math.inf, math.inf)] * len(described["lower"]), None)
    tables = [
        table | {"choices": [c["object"] if isinstance(c, dict) else c for c in table["choices"]]}
        if "choices" in table
        else table
        for table in described["variables"]
    ]
    space = Box(
        [_from_table(t, "A stored variable") for t in tables],
        described["names"],
        described["as_floats"],
    )
    return space.meeting(*map(np.array, equalities)) if equalities else space


def as_variable(entry: Any, label: str) -> Variable:
    """A variable from a pair, a variable, or a table as problem files write it."""
    if isinstance(entry, Real | Categorical):
        return entry
    if isinstance(entry, Mapping):
        return _from_table(entry, label)
    try:
        low, high = entry
    except (TypeError, ValueError):
        raise ProblemError(
            f"{label}: bounds must be a (low, high) pair, not {entry!r}. "
            "One variable is written [(low, high)]."
        ) from None
    return Real(low, high)


def _from_table(table: Mapping[str, Any], label: str) -> Variable:
    for key in table.keys() - _VARIABLE_KEYS:
        raise ProblemError(f"{label}: unknown key '{key}'.{suggest(key, _VARIABLE_KEYS)}")
    options = dict(table)
    kind = options.pop("type", "categorical" if "choices" in table else "real")
    if kind == "categorical" and options.keys() == {"choices"}:
        return Categorical(options["choices"])
    if kind == "real" and "choices" not in table and options.keys() & {"low", "high"}:
        options = {"low": None, "high": None} | options
    if kind in ("real", "integer") and {"low", "high"} <= options.keys() and "choices" not in table:
        return (Real if kind == "real" else Integer)(**options)
    raise ProblemError(
        f"{label}: give low and high (with type = 'real' or 'integer'), or choices alone."
    )


def _integers_within(variable: Variable, label: str) -> Variable:
    if isinstance(variable, Categorical | Integer):
        return variable
    variable.check(label)
    if math.isinf(float(variable.high) - float(variable.low)):
        raise ProblemError(f"{label}: an integer variable needs finite bounds.")
    low, high = math.ceil(variable.low), math.floor(variable.high)
    if low > high:
        raise ProblemError(f"{label}: no integer lies in [{variable.low}, {variable.high}].")
    return Integer(low, high, log=variable.log)
