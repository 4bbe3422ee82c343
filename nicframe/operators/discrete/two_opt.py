"""Building and shortening tours by the distance matrix.

Moves are judged by the matrix and cost no evaluations. Each tour that comes out changed costs one.
"""

from typing import Any, Literal, cast

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.errors import PluginError
from nicframe.core.populations.population import Population
from nicframe.core.spaces.distances import Measured
from nicframe.core.spaces.permutation import Permutation

Look = Literal["all", "changed"]

_LOOK = "the cities to start from; 'changed' are those with other edges than in the parent"


class _Tours(Permutation):
    """For annotations: the recipe check has made sure of the distances."""

    between: Array | Measured


def tour_space(step: Step) -> _Tours:
    return cast(_Tours, step.space)


def loop_distances(space: _Tours) -> Any:
    """In the form that the compiled loops take: a matrix, or the places and their metric."""
    between = space.between
    return (between.places, int(between.metric)) if isinstance(between, Measured) else between


def nearest_neighbour_tours(starts: Array, step: Step) -> Array:
    from nicframe.operators.discrete.ant_tours_compiled import nearest_tours

    space = tour_space(step)
    return nearest_tours(starts, loop_distances(space), space.neighbours(10))


def as_tours(rows: Population) -> Array:
    """A copy of the points, in the one array type that the compiled loops are built for."""
    return np.array(rows.x, dtype=np.int64, order="C")


def _shortened(
    rows: Population, step: Step, neighbours: int, look: Look, two_opt: bool, longest: int
) -> Population:
    from nicframe.operators.discrete.two_opt_compiled import all_visited_once, shorten

    space, tours = tour_space(step), as_tours(rows)
    if step.generation == 0 and not tours.any():  # as the first initialiser, it gets blank rows
        tours = space.sample(step.rng, len(tours))
    if not all_visited_once(tours):
        raise PluginError("The step before 2-opt or Or-opt made an illegal permutation.")
    known = look == "changed" and step.generation > 0
    before = as_tours(step.parents(rows)) if known else tours[:0]
    near = space.neighbours(neighbours)
    changed = shorten(tours, before, loop_distances(space), near, space.symmetric, two_opt, longest)
    return rows.moved_to(tours, only=changed if rows.evaluated.any() else None)


@operator(stage=("initialize", "operate"), spaces={"tour"})
class NearestNeighbour:
    """From a random city, always go on to the nearest one that is not yet visited."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        starts = step.rng.integers(step.space.dimension, size=len(candidates))
        return candidates.moved_to(nearest_neighbour_tours(starts, step))


@operator(stage=("initialize", "operate"), spaces={"tour"})
class TwoOpt:
    """Reverse stretches of each tour for as long as that shortens it.

    New edges are sought among a city's nearest, and a city is not looked at again until one of
    its edges changes (don't-look bits). With one-way distances a reversal has no cheap price, so
    it makes none. Source: Croes 1958; Bentley 1992.
    """

    neighbours: int = param(10, low=1, tune=(5, 30))
    look: Look = param("all", doc=_LOOK)

    def __call__(self, candidates: Population, step: Step) -> Population:
        return _shortened(candidates, step, self.neighbours, self.look, True, 0)


@operator(stage=("initialize", "operate"), spaces={"tour"})
class OrOpt:
    """Move stretches of each tour to other places, either way round, while that shortens it.

    It uses neighbour lists and don't-look bits as `two_opt` does, and reverses nothing when
    distances are one-way. With `two_opt` and no limit on `longest`, it is 3-opt. Source: Or 1976.
    """

    longest: int = param(3, low=1, tune=(1, 50), doc="the most cities in a stretch")
    neighbours: int = param(10, low=1, tune=(5, 30))
    two_opt: bool = param(False, doc="also make the 2-opt moves that open up on the way")
    look: Look = param("all", doc=_LOOK)

    def __call__(self, candidates: Population, step: Step) -> Population:
        longest = min(self.longest, step.space.dimension)
        return _shortened(candidates, step, self.neighbours, self.look, self.two_opt, longest)
