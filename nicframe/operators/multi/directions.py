"""Reference directions, and niching around them."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population
from nicframe.operators.multi.fronts import breaks_constraints, halved, leading_fronts

_OFF_AXIS = 1e6
_NEGLIGIBLE = 1e-3


def _lattice(objectives: int, parts: int) -> Array:
    """All the ways to deal so many parts among the objectives (Das and Dennis 1998)."""
    cuts = np.array(list(combinations(range(parts + objectives - 1), objectives - 1)))
    return (np.diff(cuts, prepend=-1, append=parts + objectives - 1) - 1) / parts


@lru_cache(maxsize=32)
def reference_directions(objectives: int, size: int) -> Array:
    """Evenly spread rows that add up to 1, as near to `size` in number as a lattice allows.

    One too coarse to have inner points may get a second at half its size (Deb and Jain 2014).

    Args:
        objectives: The number of columns.
        size: The number of rows to aim for.

    Returns:
        A direction a row.

    Example:
        ```python
        assert nicframe.toolbox.reference_directions(3, 10).shape == (10, 3)
        ```
    """

    def count(*layers: int) -> int:
        return sum(math.comb(parts + objectives - 1, parts) for parts in layers)

    choices: list[tuple[int, ...]] = []
    while not choices or count(choices[-1][0]) < size:
        outer = choices[-1][0] + 1 if choices else 1
        choices += [
            (outer,),
            *((outer, inner) for inner in range(1, outer + 1) if outer < objectives),
        ]
    outer, *inner = min(choices, key=lambda layers: abs(count(*layers) - size))
    shrunk = [(_lattice(objectives, parts) + 1 / objectives) / 2 for parts in inner]
    directions = np.concatenate([_lattice(objectives, outer), *shrunk])
    directions.setflags(write=False)
    return directions


def directions_for(step: Step) -> Array:
    directions = reference_directions(step.population.values.shape[1], step.size)
    if len(directions) != step.size and step.generation <= 1:
        step.remark(f"A size of {step.size} became {len(directions)}, to fit the directions.")
    return directions


def normalised(values: Array, first_front: Array, step: Step) -> Array:
    """0 at the ideal point so far, and 1 where the plane through the extreme points cuts each axis.

    Where that plane is unsound, the front's worst values stand in (Blank, Deb and Roy 2019).
    """
    ideal, worst, extremes = step.memory.get("plane", (values[0], values[0], values[:0]))
    ideal, worst = np.minimum(ideal, values.min(axis=0)), np.maximum(worst, values.max(axis=0))
    pool = np.concatenate([extremes, values[first_front]])
    with np.errstate(all="ignore"):
        offsets, seen = pool - ideal, values[first_front].max(axis=0) - ideal
        unit = offsets / np.where(seen > 0, seen, 1)
        unit[unit < _NEGLIGIBLE] = 0
        weights = np.where(np.eye(len(ideal), dtype=bool), 1, _OFF_AXIS)
        extremes = pool[(unit * weights[:, None]).max(axis=2).argmin(axis=1)]
        try:
            spans = 1 / np.linalg.solve(extremes - ideal, np.ones(len(ideal)))
        except np.linalg.LinAlgError:
            spans = seen
        spans = np.minimum(spans, worst - ideal) if (spans > 1e-6 * (worst - ideal)).all() else seen
        spans = np.where(spans > 1e-9 * (worst - ideal), spans, values.max(axis=0) - ideal)
        spans = np.where(spans > 0, spans, 1.0)
        step.memory["plane"] = ideal, worst, extremes
        return np.minimum((values - ideal) / spans, 1e100)


def associated(unit: Array, directions: Array) -> tuple[Array, Array, Array]:
    """Each row's nearest direction, and its distances along and from that line."""
    along = unit @ (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
    niches = along.argmax(axis=1)
    along = along[np.arange(len(unit)), niches]
    return niches, along, np.sqrt(np.maximum(np.vecdot(unit, unit) - along**2, 0))


@operator(stage="renew", objectives="several")
class KeepNiches:
    """Pool parents and candidates, keep whole fronts, and fill the emptiest niches from the next.

    The population becomes as large as the set of directions that fits its size. Source: Deb and
    Jain 2014 (NSGA-III).
    """

    pull: float = param(
        0.0, low=0, tune=(0, 1), doc="how much nearness to the ideal point counts; the paper has 0"
    )

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        directions = directions_for(step)
        pool, fronts, last = yield from leading_fronts(candidates, len(directions), step)
        if breaks_constraints(pool, step) or not np.isfinite(pool.values).all():
            return pool.take(fronts.argsort(kind="stable")[: len(directions)])
        unit = normalised(halved(pool), fronts == 0, step)
        niches, along, aside = associated(unit, directions)
        whole, open_rows = np.flatnonzero(fronts < last), np.flatnonzero(fronts == last)
        counts = np.bincount(niches[whole], minlength=len(directions))
        niches, scores = niches[open_rows], (aside + self.pull * along)[open_rows]
        # An empty niche takes its nearest row first, and all other picks are at random.
        nearest = np.full(len(directions), np.inf)
        np.minimum.at(nearest, niches, scores)
        first = (scores == nearest[niches]) & (counts[niches] == 0)
        order = np.lexsort((scores if self.pull else step.rng.random(len(scores)) - first, niches))
        niches = niches[order]
        turns = counts[niches] + np.arange(len(order)) - niches.searchsorted(niches)
        picked = order[
            (turns + step.rng.random(len(turns))).argsort()[: len(directions) - len(whole)]
        ]
        return pool.take(np.concatenate([whole, open_rows[picked]]))
