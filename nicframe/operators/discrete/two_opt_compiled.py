"""The loops of 2-opt and Or-opt.

A move is built edge by edge, as by Lin and Kernighan: drop t2-t1, add t2-t3, drop t4-t3, add t4-t5,
drop t6-t5, and close with t6-t1, going on only while more has been dropped than added. Places are
offsets from t2, counted away from t1. Cuts at offsets p and q part the tour into three stretches;
an Or-opt move puts them in the other cyclic order, and may flip one.
"""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.jit import compiled
from nicframe.operators.discrete.distances_compiled import Distances, apart

# A gain below this share of the edges involved may be rounding, and could make moves cycle.
_ROUNDING = 1e-13
_NO_FLIP = -1


@compiled
def _wrapped(position: int, count: int) -> int:
    return position + count if position < 0 else position - count if position >= count else position


@compiled
def _reverse(tour: Array, place: Array, origin: int, way: int, offset: int, length: int) -> None:
    count = len(tour)
    left, right = (origin + way * offset) % count, (origin + way * (offset + length - 1)) % count
    for _ in range(length // 2):
        one, other = tour[left], tour[right]
        tour[left], tour[right], place[other], place[one] = other, one, left, right
        left, right = _wrapped(left + way, count), _wrapped(right - way, count)


@compiled
def _rejoin(tour: Array, place: Array, origin: int, way: int, p: int, q: int, flip: int) -> None:
    """Make an Or-opt move, and leave the longest of the three stretches where it is."""
    starts, lengths = (0, p, q), (p, q - p, len(tour) - q)
    longest = 0 if p >= max(lengths[1], lengths[2]) else 1 if lengths[1] >= lengths[2] else 2
    first, second = (longest + 1) % 3, (longest + 2) % 3
    for part in (first, second):
        if part != flip:
            _reverse(tour, place, origin, way, starts[part], lengths[part])
    if flip != longest:
        _reverse(tour, place, origin, way, starts[first], lengths[first] + lengths[second])


@compiled
def _move_at(
    t2: int,
    way: int,
    tour: Array,
    place: Array,
    d: Distances,
    near: Array,
    symmetric: bool,
    two_opt: bool,
    longest: int,
) -> tuple[int, int, int, int, int, int]:
    """Make the first move found that gains, and return the cities on its edges; -1 if none."""
    count, origin = len(tour), place[t2]
    t1 = tour[_wrapped(origin - way, count)]
    dropped = apart(d, t2, t1)
    for i in range(near.shape[1]):
        t3 = near[t2, i]
        gain1 = dropped - apart(d, t2, t3)
        if gain1 <= 0:
            break
        at3 = _wrapped((place[t3] - origin) * way, count)
        for side4 in (-1, 1):
            if side4 < 0 and not symmetric:
                continue
            t4 = tour[_wrapped(place[t3] + side4 * way, count)]
            open2 = gain1 + apart(d, t4, t3)
            noise = _ROUNDING * (dropped + apart(d, t4, t3))
            if side4 < 0 and two_opt and open2 - apart(d, t4, t1) > noise:
                if 2 * at3 <= count:
                    _reverse(tour, place, origin, way, 0, at3)
                else:
                    _reverse(tour, place, origin, way, at3, count - at3)
                return t1, t2, t3, t4, t4, t4
            for j in range(near.shape[1] if longest else 0):
                t5 = near[t4, j]
                gain2 = open2 - apart(d, t4, t5)
                if gain2 <= 0:
                    break
                at5 = _wrapped((place[t5] - origin) * way, count)
                for side6 in (1, -1):
                    p, q, flip, moved = _cuts(at3, at5, side4, side6, count)
                    if not 0 < moved <= longest or (flip != _NO_FLIP and not symmetric):
                        continue
                    t6 = tour[_wrapped(place[t5] + side6 * way, count)]
                    if gain2 + apart(d, t6, t5) - apart(d, t6, t1) > noise + _ROUNDING * apart(
                        d, t6, t5
                    ):
                        _rejoin(tour, place, origin, way, p, q, flip)
                        return t1, t2, t3, t4, t5, t6
    return -1, -1, -1, -1, -1, -1


@compiled
def _cuts(at3: int, at5: int, side4: int, side6: int, count: int) -> tuple[int, int, int, int]:
    """p, q, the stretch to flip, and how many cities move, which is 0 or less if no tour results.

    `side4` is 1 if t4 follows t3 and -1 if it comes before; `side6` says so of t6 and t5.
    """
    if side4 < 0 and side6 > 0:
        p, q, flip, moved = at5 + 1, at3, 0, at5 + 1
    elif side4 < 0:
        p, q, flip, moved = at3, at5, 1, at5 - at3
    elif side6 < 0:
        p, q, flip, moved = at5, at3 + 1, 2, count - at3 - 1
    else:
        p, q, flip, moved = at5 + 1, at3 + 1, _NO_FLIP, min(at5 + 1, at3 - at5, count - at3 - 1)
    return p, q, flip, moved if 0 < p < q < count else 0


@compiled
def all_visited_once(tours: Array) -> bool:
    """The loops here check no index, so they must be given nothing but tours."""
    count = tours.shape[1]
    last_seen = np.zeros(count, np.int64)
    for row in range(len(tours)):
        for city in tours[row]:
            if not 0 <= city < count or last_seen[city] > row:
                return False
            last_seen[city] = row + 1
    return True


@compiled
def _with_new_edges(tour: Array, before: Array, symmetric: bool) -> Array:
    following = np.empty_like(before)
    for at in range(len(tour)):
        following[before[at - 1]] = before[at]
    marked = np.zeros(len(tour), np.bool_)
    for at in range(len(tour)):
        start, end = tour[at - 1], tour[at]
        if following[start] != end and not (symmetric and following[end] == start):
            marked[start] = marked[end] = True
    return marked


@compiled
def shorten(
    tours: Array,
    before: Array,
    d: Distances,
    near: Array,
    symmetric: bool,
    two_opt: bool,
    longest: int,
) -> Array:
    """Improve the tours in place, and return a mask of those that changed.

    If `before` has rows, a tour is first looked at only where it differs from its row there.
    """
    count = tours.shape[1]
    changed = np.zeros(len(tours), np.bool_)
    place, queue = np.empty(count, np.int64), np.empty(count, np.int64)
    for row in range(len(tours) if count > 2 else 0):
        tour = tours[row]
        if len(before):
            queued = _with_new_edges(tour, before[row], symmetric)
        else:
            queued = np.ones(count, np.bool_)
        head = waiting = 0
        for at in range(count):
            place[tour[at]] = at
            if queued[tour[at]]:
                queue[waiting] = tour[at]
                waiting += 1
        while waiting:
            city = queue[head]
            head, waiting, queued[city] = _wrapped(head + 1, count), waiting - 1, False
            # Against the direction of travel, t2-t3 leaves t2, as the neighbour lists do.
            for way in range(-1, 2 if symmetric else 0, 2):
                touched = _move_at(city, way, tour, place, d, near, symmetric, two_opt, longest)
                if touched[0] < 0:
                    continue
                changed[row] = True
                for each in touched:
                    if not queued[each]:
                        queue[_wrapped(head + waiting, count)], queued[each] = each, True
                        waiting += 1
                break
    return changed
