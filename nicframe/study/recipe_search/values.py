"""Samples and mutates parameter values, and crosses two whole recipes, for `design`.

`moves.py`, `trends.py` and `proposer.py` call these to make candidate recipes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from nicframe.core.contracts.parameters import Parameter
from nicframe.core.populations.pick import Pick
from nicframe.recipes.places import at
from nicframe.recipes.table import RecipeTable
from nicframe.recipes.writing import plain_tree
from nicframe.study.variants.parameters import (
    WIDE_RATIO,
    KeyPath,
    can_vary,
    is_number,
)

STAGNATION = Parameter(name="stagnation", kind=int, low=1, tune=(3, 300))

_PICKS = ("best", "all", {"best": 0.2}, {"random": 0.2}, {"worst": 0.3})


def with_values(tree: RecipeTable, changes: Mapping[KeyPath, Any]) -> dict[str, Any]:
    """A copy of the recipe with these values, as plain data."""
    tree = tree.clone()
    for (*path, name), value in changes.items():
        at(tree, path)[name] = value
    return plain_tree(tree)


def nearby(parameter: Parameter, now: Any, rng: np.random.Generator) -> Any:
    """A new value, mostly close to `now`, or any value if `now` is None. It may be illegal."""
    if parameter.kind is bool:
        return not now
    if parameter.kind is Pick or parameter.choices or parameter.kind not in (int, float):
        options = parameter.tune or parameter.choices or _PICKS
        return one_of([each for each in options if each != now] or options, rng)
    if isinstance(now, Mapping) and "from" in now:
        end, other = rng.permutation(["from", "to"]).tolist()
        moved = {end: _number(parameter, now[end], rng)}
        if now[end] and parameter.kind is float and rng.random() < 0.4:
            moved[other] = _tidy(now[other] * moved[end] / now[end])
        return {**now, **moved}
    if isinstance(now, Mapping):  # a formula in the number of variables
        factor = math.exp(rng.normal(0, 0.6))
        return {key: _scaled(key, term, factor) for key, term in now.items()}
    value = _number(parameter, now, rng)
    if parameter.kind is float and parameter.tune and is_number(now) and rng.random() < 0.1:
        return {"from": max(now, value), "to": min(now, value)}
    return value


def _scaled(key: str, term: Any, factor: float) -> Any:
    if isinstance(term, bool):
        return term
    return max(1, round(term * factor)) if key in ("min", "max") else _tidy(term * factor)


def _number(parameter: Parameter, now: Any, rng: np.random.Generator) -> float:
    least = parameter.above if parameter.low is None else parameter.low
    bounded = least is not None and parameter.high is not None and parameter.kind is float
    known = is_number(now)
    if parameter.tune or (bounded and not (known and now)):
        low, high = parameter.tune or (least, parameter.high)
        low, high = (min(low, now), max(high, now)) if known else (low, high)
        forth, back = (math.log, math.exp) if 0 < WIDE_RATIO * low <= high else (float, float)
        low, high = forth(low), forth(high)
        if known and rng.random() < 0.5:
            step = rng.normal(0, 0.2) * (high - low)
            value = forth(now) + (step if low <= forth(now) + step <= high else -step)
        else:  # the ends get a share of their own, since they often switch something off
            value = low + rng.uniform(-0.15, 1.15) * (high - low)
        value = back(min(max(value, low), high))
    else:
        value = (now if known and now else 1) * math.exp(rng.normal(0, 0.7 if known else 1.5))
    if parameter.kind is int:
        value = round(value) + (one_of((-1, 1), rng) if round(value) == now else 0)
    else:
        value = _tidy(value)
    value = value if parameter.low is None else max(value, parameter.low)
    return parameter.kind(value if parameter.high is None else min(value, parameter.high))


def blended(one: Any, other: Any, rng: np.random.Generator) -> Any:
    """Cross two recipes of plain data where their structures match. The child may be illegal."""
    if one == other:
        return one
    if isinstance(one, dict) and isinstance(other, dict):
        if all(one.get(key) == other.get(key) for key in ("use", "architecture")):
            return {
                key: blended(one[key], other[key], rng) if key in one and key in other else value
                for key, value in (one | other).items()
                if (key in one and key in other) or rng.random() < 0.5
            }
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return [blended(*pair, rng) for pair in zip(one, other, strict=True)]
    elif is_number(one) and is_number(other) and min(one, other) > 0 and rng.random() < 0.4:
        middle = math.sqrt(one * other)
        return round(middle) if type(one) is type(other) is int else _tidy(middle)
    return one_of((one, other), rng)


def fresh(parameters: Mapping[str, Parameter], rng: np.random.Generator, chance: float) -> Any:
    """Random values for the required parameters, and with this chance for each of the others."""
    found = {}
    for name, parameter in parameters.items():
        now = None if parameter.default is attrs.NOTHING else parameter.default
        unset_share = now is None and parameter.kind is float and parameter.high is not None
        wanted = parameter.required or rng.random() < chance
        if wanted and (can_vary(parameter, now) or unset_share):
            found[name] = nearby(parameter, now, rng)
    return found


def one_of(options: Any, rng: np.random.Generator) -> Any:
    """A random item. Raises IndexError if there is none."""
    return options[int(rng.random() * len(options))]


def _tidy(value: float) -> float:
    return float(f"{value:.2g}")
