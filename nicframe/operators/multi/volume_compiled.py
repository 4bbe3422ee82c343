"""Thinning a front by a hypervolume that is estimated along rays (Deng and Zhang 2019)."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.jit import compiled


@compiled
def widest(gaps: Array, slowness: Array, ties: Array, count: int) -> Array:
    """A mask of `count` points. Each step drops the one that alone covers least.

    `gaps` are the points' distances below the reference, and `slowness` has a column for each ray
    from there: the inverses of its components. Of equals, the one with the highest `ties` goes,
    and one with -inf there stays.
    """
    (total, objectives), rays = gaps.shape, slowness.shape[1]
    reach = np.full((total, rays), np.float32(np.inf))
    for i in range(total):
        row = reach[i]
        for k in range(objectives):
            gap, slow = gaps[i, k], slowness[k]
            for r in range(rays):
                length = gap * slow[r]
                row[r] = length if length < row[r] else row[r]
    kept, alone, shares = np.ones(total, np.bool_), np.zeros(total), np.zeros(rays)
    first, second, stale = np.zeros(rays, np.intp), np.zeros(rays, np.intp), np.ones(rays, np.bool_)
    for _ in range(total - count):
        for r in range(rays):
            if stale[r]:
                alone[first[r]] -= shares[r]
                longest, next_longest, first[r], second[r] = 0.0, 0.0, 0, 0
                for i in range(total):
                    if reach[i, r] > next_longest and kept[i]:
                        if reach[i, r] > longest:
                            next_longest, second[r] = longest, first[r]
                            longest, first[r] = reach[i, r], i
                        else:
                            next_longest, second[r] = reach[i, r], i
                shares[r] = longest**objectives - next_longest**objectives
                alone[first[r]] += shares[r]
        worst = -1
        for i in range(total):
            free = kept[i] and ties[i] > -np.inf
            if free and (worst < 0 or (alone[i], -ties[i]) < (alone[worst], -ties[worst])):
                worst = i
        kept[worst] = False
        for r in range(rays):
            stale[r] = first[r] == worst or second[r] == worst
    return kept
