"""Ant System and Ant Colony System (Chu, Shieh and Roddick, section 3).

`memory["pheromone"]` is a dict. Row r of its `ends` lists the cities that an ant considers from
city r: the nearest, and then a few spare places for longer edges that got a deposit (-1 while
empty). `levels` has the pheromone on those edges, and all others share the level `elsewhere`.
So memory and time grow with the number of cities, not with its square.
"""

from typing import Any, Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population
from nicframe.operators.discrete.two_opt import (
    as_tours,
    loop_distances,
    nearest_neighbour_tours,
    tour_space,
)

_SPARE_PLACES = 4

# Evaporation stops here, short of the subnormal numbers that slow a processor down.
_LEAST_LEVEL = 1e-150


def _lengths(tours: Array, step: Step) -> Array:
    """The lengths by the matrix, with 1 for a length of 0, so that they can be divided by."""
    lengths = tour_space(step).between[tours, np.roll(tours, -1, axis=1)].sum(axis=1)
    return np.where(lengths > 0, lengths, 1.0)


@operator(stage="operate", spaces={"tour"}, provides={"pheromone"})
class ConstructTours:
    """An ant for each row walks from a random city through all the others.

    An edge weighs pheromone / distance^beta. With probability `exploit` (q0) the ant takes the
    heaviest edge, and otherwise draws one in proportion to weight. It chooses among the
    `neighbours` nearest cities and up to four more that got a deposit; if it has been to them
    all, it goes to the nearest city left. Source: Chu, Shieh and Roddick, Eqs. 6, 8 and 9.
    """

    beta: float = param(2.0, low=0, tune=(1, 6))
    exploit: float = param(0.0, low=0, high=1, tune=(0, 0.99))
    neighbours: int = param(20, low=1, tune=(5, 40))
    start: float | None = param(
        None, above=0, doc="the first pheromone; if unset, 1 / (cities x a nearest-neighbour tour)"
    )

    def __call__(self, candidates: Population, step: Step) -> Population:
        from nicframe.operators.discrete.ant_tours_compiled import walk

        space = tour_space(step)
        if "pheromone" not in step.memory:
            step.memory["pheromone"] = self._first_pheromone(step)
        trails = step.memory["pheromone"]
        tours = walk(
            step.rng.random((len(candidates), space.dimension)),
            loop_distances(space),
            trails["ends"],
            trails["levels"],
            trails["nearness"] ** self.beta,
            self.exploit,
            step.memory.pop("local_update", 0.0),
            trails["start"],
            space.symmetric,
        )
        return candidates.moved_to(tours)

    def _first_pheromone(self, step: Step) -> dict[str, Any]:
        space = tour_space(step)
        near, count = space.neighbours(self.neighbours), space.dimension
        rough = _lengths(nearest_neighbour_tours(np.zeros(1, np.int64), step), step).item()
        start = self.start or 1 / (count * rough)
        apart = space.between[np.arange(count)[:, None], near]
        # Cities in one place count as a tenth of the least true distance apart.
        unit = float(apart[apart > 0].min(initial=rough)) / 10
        spare = ((0, 0), (0, min(_SPARE_PLACES, count - 1 - near.shape[1])))
        ends = np.pad(near, spare, constant_values=-1)
        return {
            "ends": ends,
            "levels": np.full(ends.shape, start),
            "nearness": np.pad(unit / np.maximum(apart, unit), spare),
            "nearest": near.shape[1],
            "unit": unit,
            "start": start,
            "elsewhere": start,
        }


@operator(stage="operate", spaces={"tour"}, needs={"pheromone"})
class LocalUpdate:
    """Make the ants of the next `construct_tours` wear down each edge as they take it.

    pheromone = (1 - rate) pheromone + rate start, so the ants that follow try other edges.
    Source: Chu, Shieh and Roddick, Eq. 10.
    """

    rate: float = param(0.1, low=0, high=1, tune=(0.01, 0.5))

    def __call__(self, candidates: Population, step: Step) -> Population:
        step.memory["local_update"] = self.rate
        return candidates


def _update(tours: Array, kept: float, added: Array, step: Step) -> None:
    from nicframe.operators.discrete.ant_tours_compiled import update

    trails, space = step.memory["pheromone"], tour_space(step)
    arrays = (trails[name] for name in ("ends", "levels", "nearness"))
    numbers = (trails[name] for name in ("nearest", "unit", "elsewhere"))
    update(tours, kept, added, loop_distances(space), space.symmetric, *arrays, *numbers)


@operator(stage="renew", spaces={"tour"}, needs={"pheromone"})
class Evaporate:
    """Multiply the pheromone by 1 - rate. Source: Chu, Shieh and Roddick, Eqs. 7 and 11."""

    rate: float = param(0.1, low=0, high=1, tune=(0.01, 0.6))
    edges: Literal["all", "best"] = param(
        "all", tune=("all", "best"), doc="everywhere, or only on the best tour so far"
    )

    def __call__(self, candidates: Population, step: Step) -> Population:
        if (trails := step.memory.get("pheromone")) is None:
            return candidates
        if self.edges == "best":
            _update(as_tours(step.best), 1 - self.rate, np.zeros(1), step)
        else:
            least = _LEAST_LEVEL * trails["start"]
            trails["levels"] = np.maximum(trails["levels"] * (1 - self.rate), least)
            trails["elsewhere"] = max(trails["elsewhere"] * (1 - self.rate), least)
        return candidates


@operator(stage="renew", spaces={"tour"}, needs={"pheromone"})
class Deposit:
    """Add amount / length to the pheromone on each edge of some tours.

    The objective decides which tour is best, and the length is by the distance matrix. Where
    distances are symmetric, so is the pheromone. Source: Chu, Shieh and Roddick, Eqs. 7 and 11.
    """

    amount: float = param(1.0, low=0, tune=(0.01, 1))
    tours: Literal["all", "generation_best", "best"] = param(
        "all",
        tune=("all", "generation_best", "best"),
        doc="every ant's, the best of this generation, or the best so far",
    )

    def __call__(self, candidates: Population, step: Step) -> Population:
        if "pheromone" not in step.memory or not len(candidates):
            return candidates
        rows = step.best if self.tours == "best" else candidates
        if self.tours == "generation_best":
            rows = rows.take([step.ranking.best(rows)])
        tours = as_tours(rows)
        _update(tours, 1.0, self.amount / _lengths(tours, step), step)
        return candidates
