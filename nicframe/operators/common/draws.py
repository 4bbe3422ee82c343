"""Random draws that several families share."""

import math
from collections.abc import Callable

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population

_BYTES_AHEAD = 200_000

GRAIN = 2**16
"""`grains` are whole numbers below this: fine enough for a weight, and a quarter of the cost."""


def stocked(step: Step, draw: Callable[..., Array], *shape: int) -> Array:
    """The next of several results of `draw(rng, count, *shape)` that were drawn in one call.

    A call costs more than its numbers. Blocks start at one and double, so that a short visit
    or a changing population wastes little.
    """
    key = draw.__name__, shape[0]
    stock = step.memory.get(key)
    if stock is None or stock[0] != shape:
        stock = step.memory[key] = [shape, draw(step.rng, 1, *shape), 0]
    elif stock[2] == len(stock[1]):
        count = stock[2] * (2 if stock[1].nbytes < _BYTES_AHEAD // 2 else 1)
        stock[1:] = draw(step.rng, count, *shape), 0
    stock[2] += 1
    return stock[1][stock[2] - 1]


def distinct_donors(step: Step, rows: Population, count: int) -> Array:
    """For each row, `count` positions in `step.population`: distinct, and not its parent.

    The shape is (count, rows), so `a, b = step.population.x[distinct_donors(step, rows, 2)]`.

    Args:
        step: The operator's Step.
        rows: The candidates.
        count: How many donors each needs.

    Returns:
        The positions.

    Example:
        ```python
        @nicframe.register
        @nicframe.operator(stage="operate")
        class Mine:
            def __call__(self, rows, step):
                a, b = step.population.x[nicframe.toolbox.distinct_donors(step, rows, 2)]
                return rows.moved_to(rows.x + 0.5 * (a - b))

        recipe = {"operate": ["mine"], "renew": ["greedy"]}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """
    size = len(step.population.x)
    positions = stocked(step, _distinct, count, size, len(rows.x))
    if rows.aligned:
        return positions
    return (positions + (rows.parent - np.arange(len(rows.x)))) % size


def _distinct(rng: np.random.Generator, blocks: int, count: int, size: int, rows: int) -> Array:
    """For row i, `count` different positions other than i, all equally likely."""
    choices = np.maximum(size - 1 - np.arange(count), 1)[:, None, None]
    offsets = (rng.random((count, blocks, rows)) * choices).astype(np.intp)
    for place in range(count - 2, -1, -1):  # decode the Lehmer code, last place first
        offsets[place + 1 :] += offsets[place + 1 :] >= offsets[place]
    offsets += np.arange(rows) % size + 1
    offsets -= size * (offsets >= size)
    return np.ascontiguousarray(offsets.swapaxes(0, 1))


def grains(rng: np.random.Generator, *shape: int) -> Array:
    count = math.prod(shape)
    return rng.bit_generator.random_raw(-(-count // 4)).view(np.uint16)[:count].reshape(shape)


def sites(step: Step, shape: tuple[int, ...], rate: float | Array) -> Array:
    """A mask that holds with probability `rate`, and at one place or more in each row."""
    draws = stocked(step, _site_draws, *shape[::-1])
    if isinstance(rate, float):
        return draws <= round(rate * (GRAIN - 1))
    return draws <= rate * (GRAIN - 1)


def _site_draws(rng: np.random.Generator, blocks: int, columns: int, rows: int) -> Array:
    draws = grains(rng, blocks * rows, columns)
    draws[np.arange(len(draws)), (rng.random(len(draws)) * columns).astype(np.intp)] = 0
    return draws.reshape(blocks, rows, columns)


def own_or(rows: Population, trait: str, shared: float) -> float | Array:
    """A parameter as a column of each row's own value, if the rows carry it as a trait."""
    own = rows.traits.get(trait)
    return shared if own is None else own[:, None]


def weighted(rng: np.random.Generator, weights: Array, shape: int | tuple[int, ...]) -> Array:
    """Positions drawn in proportion to `weights`.

    Args:
        rng: In an operator, `step.rng`.
        weights: One for each position, not negative.
        shape: That of the result.

    Returns:
        Positions in `weights`.

    Example:
        ```python
        drawn = nicframe.toolbox.weighted(np.random.default_rng(1), np.array([0.0, 1, 3]), 20)
        assert set(drawn) == {1, 2}
        ```
    """
    edges = weights.cumsum()
    return np.minimum(edges.searchsorted(rng.random(shape) * edges[-1], "right"), len(edges) - 1)


def chaos(step: Step, shape: tuple[int, ...]) -> Array:
    """The next values of as many logistic maps, u = 4 u (1 - u), each with its own start."""
    last = step.memory.get("chaos")
    if last is None or last.shape != shape:
        last = step.rng.random(shape)
    values = 4 * last * (1 - last)
    stuck = (values == last) | (values == 0)  # rounding can land a map on a fixed point
    if stuck.any():
        values[stuck] = step.rng.random(np.count_nonzero(stuck))
    step.memory["chaos"] = values
    return values
