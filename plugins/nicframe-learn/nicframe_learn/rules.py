"""Fuzzy rules in the data's own units: what they conclude, and how they read."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_FARTHEST = 1e100  # widths from a centre; beyond, a square could overflow


class Condition(NamedTuple):
    """A feature is near `centre`, to the degree exp(-((x - centre) / width)^2 / 2)."""

    feature: int
    centre: float
    width: float


class Rule(NamedTuple):
    """A vote for `label`, as strong as `weight` times the degrees of all the `conditions`."""

    conditions: tuple[Condition, ...]
    label: Any
    weight: float


def probabilities(rules: Sequence[Rule], classes: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Each class's share of the votes: a zero-order Sugeno system with one output a class."""
    # In logarithms, so that the nearest rule still decides where every strength would round to 0.
    strengths = np.tile(np.log([rule.weight for rule in rules]), (len(samples), 1))
    for column, rule in enumerate(rules):
        for feature, centre, width in rule.conditions:
            with np.errstate(over="ignore"):
                distance = abs(samples[:, feature] - centre) / width
            strengths[:, column] -= np.minimum(distance, _FARTHEST) ** 2 / 2
    votes = np.exp(strengths - strengths.max(axis=1, keepdims=True))
    totals = votes @ np.array([classes == rule.label for rule in rules], dtype=float)
    return totals / totals.sum(axis=1, keepdims=True)


def as_text(rules: Sequence[Rule], feature_names: Sequence[str]) -> str:
    lines = []
    for rule in rules:
        clauses = [f"{feature_names[each.feature]} is {_near(each)}" for each in rule.conditions]
        lines.append("IF   " + ("\nAND  ".join(clauses) or "anything"))
        lines.append(f"THEN {rule.label} (weight {rule.weight:.3g})\n")
    return "\n".join(lines).rstrip()


def _near(condition: Condition) -> str:
    """The width to three digits, and the centre to the same decimal place."""
    _, centre, width = condition
    place = math.floor(math.log10(width)) - 2
    if -8 <= place <= 4:
        decimals = max(0, -place)
        return f"near {centre:z.{decimals}f} (width {width:.{decimals}f})"
    digits = math.floor(math.log10(max(abs(centre), width))) - place
    return f"near {centre:.{digits}e} (width {width:.2e})"
