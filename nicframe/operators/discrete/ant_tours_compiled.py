"""The loops that build tours and lay pheromone. `ants` describes the arrays."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.jit import compiled
from nicframe.operators.discrete.distances_compiled import Distances, apart


@compiled
def _visit(city: int, tour: Array, place: Array, done: int) -> None:
    """A tour in the making holds its first `done` cities, and then those that are left."""
    other = tour[done]
    tour[place[city]], place[other] = other, place[city]
    tour[done], place[city] = city, done


@compiled
def _nearest_left(city: int, tour: Array, done: int, d: Distances) -> int:
    nearest, least = tour[done], np.inf
    for at in range(done, len(tour)):
        if apart(d, city, tour[at]) < least:
            nearest, least = tour[at], apart(d, city, tour[at])
    return nearest


@compiled
def _slot(ends: Array, start: int, end: int) -> int:
    for slot in range(ends.shape[1]):
        if ends[start, slot] == end:
            return slot
    return -1


@compiled
def nearest_tours(starts: Array, d: Distances, near: Array) -> Array:
    tours = np.empty((len(starts), len(near)), np.int64)
    for row in range(len(starts)):
        tour, place = np.arange(len(near)), np.arange(len(near))
        _visit(starts[row], tour, place, 0)
        for done in range(1, len(near)):
            city, chosen = tour[done - 1], -1
            for slot in range(near.shape[1]):
                if place[near[city, slot]] >= done:
                    chosen = near[city, slot]
                    break
            _visit(chosen if chosen >= 0 else _nearest_left(city, tour, done, d), tour, place, done)
        for at in range(len(near)):
            tours[row, at] = tour[at]
    return tours


@compiled
def walk(
    draws: Array,
    d: Distances,
    ends: Array,
    levels: Array,
    visibility: Array,
    exploit: float,
    wear: float,
    start: float,
    symmetric: bool,
) -> Array:
    """A tour for each row of `draws`, which has a uniform number for each step.

    Ants walk one after another. None meets its own edges again, so each wears them at its end.
    """
    ants, count = draws.shape
    tours, weights = np.empty((ants, count), np.int64), np.empty(ends.shape[1])
    for ant in range(ants):
        tour, place = np.arange(count), np.arange(count)
        # An empty place in `ends` is -1, which picks the last entry here: never open.
        is_open = np.ones(count + 1)
        is_open[count] = 0
        city = int(draws[ant, 0] * count)
        _visit(city, tour, place, 0)
        for done in range(1, count):
            is_open[city] = 0
            total, heaviest, chosen = 0.0, 0.0, -1
            for slot in range(len(weights)):
                weight = levels[city, slot] * visibility[city, slot] * is_open[ends[city, slot]]
                weights[slot] = weight
                total += weight
                if weight > heaviest:
                    heaviest, chosen = weight, slot
            if chosen >= 0 and draws[ant, done] >= exploit:
                left = total * (draws[ant, done] - exploit) / (1 - exploit)
                for slot in range(len(weights)):
                    left -= weights[slot]
                    if left < 0:
                        chosen = slot
                        break
            city = ends[city, chosen] if chosen >= 0 else _nearest_left(city, tour, done, d)
            _visit(city, tour, place, done)
        for at in range(count):
            tours[ant, at] = tour[at]
        for at in range(count if wear else 0):
            for back in range(2 if symmetric else 1):
                one, other = tour[at - 1 + back], tour[at - back]
                worn = _slot(ends, one, other)
                if worn >= 0:
                    levels[one, worn] += wear * (start - levels[one, worn])
    return tours


@compiled
def update(
    tours: Array,
    kept: float,
    added: Array,
    d: Distances,
    symmetric: bool,
    ends: Array,
    levels: Array,
    nearness: Array,
    nearest: int,
    unit: float,
    elsewhere: float,
) -> None:
    """level = kept level + added, on the edges of each tour.

    An edge that has no place takes the spare one with the least pheromone, if it then has more.
    """
    for row in range(len(tours)):
        for at in range(tours.shape[1]):
            for back in range(2 if symmetric else 1):
                one, other = tours[row, at - 1 + back], tours[row, at - back]
                slot = _slot(ends, one, other)
                if slot >= 0:
                    levels[one, slot] = kept * levels[one, slot] + added[row]
                elif one != other:
                    slot, level = (
                        _weakest(ends, levels, one, nearest),
                        kept * elsewhere + added[row],
                    )
                    if ends[one, slot] < 0 or level > levels[one, slot]:
                        ends[one, slot], levels[one, slot] = other, level
                        nearness[one, slot] = unit / max(apart(d, one, other), unit)


@compiled
def _weakest(ends: Array, levels: Array, city: int, first: int) -> int:
    weakest = first
    for slot in range(first, ends.shape[1]):
        if ends[city, slot] < 0:
            return slot
        if levels[city, slot] < levels[city, weakest]:
            weakest = slot
    return weakest
