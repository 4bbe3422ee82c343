"""Distances between points, in a unit that suits any bounds."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.step import Step


def unit_distances(first: Array, second: Array, step: Step) -> Array:
    """For every pair of rows, the root mean square difference as a share of the ranges.

    Args:
        first: Points, one a row.
        second: Likewise.
        step: The operator's Step.

    Returns:
        A row for each of `first`, with a column for each of `second`.

    Example:
        ```python
        @nicframe.register
        @nicframe.operator(stage="operate")
        class Mine:
            def __call__(self, rows, step):
                gaps = nicframe.toolbox.unit_distances(rows.x, rows.x, step)
                return rows.moved_to((rows.x + rows.x[gaps.argmax(axis=1)]) / 2)

        recipe = {"operate": ["mine"], "renew": ["greedy"]}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """
    # Centred on one of the points, so that rounding does not swamp a tight cluster.
    ours, theirs = (first - first[0]) / step.space.width, (second - first[0]) / step.space.width
    squares = (ours**2).sum(axis=1)[:, None] + (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
    return np.sqrt(np.maximum(squares, 0) / first.shape[1])


def reach(share: float | Array, step: Step, steps: float = 1.0) -> float | Array:
    """A share of each range, but for a discrete variable at least so many of its steps."""
    space = step.space
    if not space._stepped:
        return share * space.scale
    return np.maximum(share * space.width, space.resolution * steps)
