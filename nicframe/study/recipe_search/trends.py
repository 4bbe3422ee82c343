"""Estimates each parameter's effect from the runs of similar candidates, for `proposer.py`.

A race needs a hundred runs to see a small gain. A regression sees it in runs that were made anyway,
so that several small gains can be tried together, and are then large enough to win a race.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.study.recipe_search.values import nearby, one_of
from nicframe.study.variants.parameters import KeyPath
from nicframe.study.variants.race import Candidate, Race

_OPTIONS = 5
# The priors, in standard deviations of the runs: a term's effect, and a recipe's unexplained rest.
_EFFECT, _UNEXPLAINED = 0.2, 0.25
_LEAST_GAIN = 0.04


def promising(
    parent: Candidate,
    alike: Sequence[Candidate],
    race: Race,
    rng: np.random.Generator,
    explore: bool,
) -> dict[KeyPath, Any]:
    """The changes to the parent that an additive model expects to gain.

    With `explore`, the model is a draw from the posterior (Thompson sampling), and else its mean.
    """
    options, terms = {}, {}
    for path, parameter in parent.parameters.items():
        values = [candidate.parameters[path].value for candidate in alike]
        others = (
            nearby(parameter.declared, parameter.value, rng) if explore else one_of(values, rng)
            for _ in range(_OPTIONS if explore else 4 * _OPTIONS)
        )
        options[path] = [parameter.value, *others]
        terms[path] = _terms([*values, *options[path]])
    known = np.hstack([own[: len(alike)] for own in terms.values()])
    effects, gains = _effects(known, alike, race, explore * rng.normal(size=len(known.T))), []
    for path, own in terms.items():
        mine, effects = np.split(effects, [own.shape[1]])
        losses = own[len(alike) :] @ mine
        gains.append((losses[0] - losses.min(), path, options[path][losses.argmin()]))
    gains.sort(key=lambda gain: -gain[0])
    count = rng.geometric(0.25) if explore else sum(gain > _LEAST_GAIN for gain, *_ in gains)
    return {path: value for _, path, value in gains[:count]}


def _effects(terms: Array, candidates: Sequence[Candidate], race: Race, draws: Array) -> Array:
    """The posterior mean of each term's effect, moved by these standard normal draws."""
    counts = np.array([len(candidate.merits) for candidate in candidates])
    problems = np.array(
        [race.problem_of(block) for candidate in candidates for block in candidate.merits]
    )
    found = np.concatenate(
        [race.quantiles(candidate, list(candidate.merits)) for candidate in candidates]
    )
    found = (found - found.mean()) / (found.std() or 1)
    # Each problem has a level of its own, since only the better candidates reach the later ones.
    levels = problems[:, None] == np.unique(problems)
    system = np.hstack([levels, _EFFECT * terms.repeat(counts, axis=0)])
    weighted = system.T / (1 + _UNEXPLAINED**2 * counts).repeat(counts)
    root = np.linalg.cholesky(weighted @ system + np.eye(len(weighted)))
    drawn = np.linalg.solve(root, weighted @ found)
    drawn[-len(draws) :] += draws
    return _EFFECT * np.linalg.solve(root.T, drawn)[-len(draws) :]


def _terms(values: Sequence[Any]) -> Array:
    """The regression's terms, a row for each value. Numbers enter by rank, to suit any scale."""
    ends = [_ends(value) for value in values]
    if None in ends:
        kinds = np.unique([repr(value) for value in values], return_inverse=True)[1]
        return np.eye(kinds.max() + 1)[kinds]
    orders = [np.unique(column, return_inverse=True)[1] for column in np.array(ends).T]
    spread = np.column_stack([2 * order / max(order.max(), 1) - 1 for order in orders])
    return np.hstack([spread, spread**2])


def _ends(value: Any) -> tuple[float, float] | None:
    """A number, schedule or formula, as its size at the start of a run and at the end."""
    if isinstance(value, Mapping):
        if "from" in value:
            return value["from"], value["to"]
        value = sum(term for term in value.values() if isinstance(term, Real)) or None
    return (float(value), float(value)) if isinstance(value, Real) else None
