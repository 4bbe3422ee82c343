"""Selection and real-coded variation for genetic algorithms."""

from functools import lru_cache

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population

# Parents nearer than this share of the range count as equal.
_SAME = 1e-14


@operator(stage="operate")
class Tournament:
    """Make a mating pool of as many rows, each the best of `entrants` drawn at random.

    Every row enters the same number of tournaments. Source: Goldberg and Deb 1991.
    """

    entrants: int = param(2, low=1, high=100, tune=(2, 8))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        order = step.ranking.order(rows) if self.entrants > 1 else np.arange(len(rows))
        places = step.rng.permuted(np.tile(np.arange(len(rows)), (self.entrants, 1)), axis=1)
        return rows.take(order[places.min(axis=0)])


@lru_cache(maxsize=16)
def mates(count: int) -> Array:
    """Each row's partner: rows 0 and 1, then 2 and 3, and so on. An odd one out takes row 0."""
    partners = (np.arange(count) ^ 1) % count
    partners.setflags(write=False)
    return partners


def for_both_mates(draws: Array, count: int) -> Array:
    """Draws made once a pair, repeated for each of its rows."""
    return draws.repeat(2, axis=0)[:count]


@operator(stage="operate", spaces={"real"})
class Sbx:
    """Simulated binary crossover of neighbouring rows, within the bounds.

    The children lie at (a + b) / 2 +- beta (a - b) / 2, where beta clusters the more tightly
    around 1 the higher `index` is. Source: Deb and Agrawal 1995, in the bounded form of NSGA-II.
    """

    index: float = param(15.0, low=0, tune=(2, 40))
    rate: float = param(0.9, low=0, high=1, tune=(0.5, 1), doc="the chance that a pair crosses")
    variable_rate: float = param(0.5, low=0, high=1, doc="and then the chance of each variable")
    swap: float = param(0.5, low=0, high=1, doc="the chance that the children trade a variable")

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, space = candidates.x, step.space
        count, pairs = len(x), (len(x) + 1) // 2
        mate = x.take(mates(count), 0)
        crossing = step.rng.random((pairs, x.shape[1])) < self.variable_rate
        crossing &= step.rng.random((pairs, 1)) < self.rate
        rows, columns = (
            for_both_mates(crossing, count) & (abs(x - mate) > _SAME * space.width)
        ).nonzero()
        ours, theirs = x[rows, columns], mate[rows, columns]
        chance, trade = step.rng.random((2, pairs, x.shape[1]))[:, rows // 2, columns]
        upwards = (ours > theirs) ^ (trade < self.swap)
        middle, half = (ours + theirs) / 2, abs(ours - theirs) / 2
        room = np.where(upwards, space.upper[columns] - middle, middle - space.lower[columns])
        chance = chance * (2 - np.maximum(room / half, 1) ** -(self.index + 1))
        beta = np.where(chance <= 1, chance, 1 / (2 - chance)) ** (1 / (self.index + 1))
        children = x.copy()
        children[rows, columns] = middle + np.where(upwards, beta, -beta) * half
        return candidates.moved_to(children)


@operator(stage="operate", spaces={"real"})
class PolynomialMutation:
    """Shift variables by a polynomial law that never leaves the bounds; small shifts are likeliest.

    Source: Deb and Goyal 1996, in the bounded form of NSGA-II.
    """

    index: float = param(20.0, low=0, tune=(2, 100), doc="the higher, the smaller the shifts")
    rate: float | None = param(
        None, low=0, high=1, doc="for each variable; if unset 1/n, at most 0.5"
    )

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, space = step.space.clip(candidates.x), step.space
        rate = min(0.5, 1 / x.shape[1]) if self.rate is None else self.rate
        rows, columns = (step.rng.random(x.shape) < rate).nonzero()
        if not len(rows):
            return candidates.moved_to(x)
        unit = (x[rows, columns] - space.lower[columns]) / space.width[columns]
        chance = step.rng.random(len(rows))
        down = chance < 0.5
        doubled, beyond = 2 * np.where(down, chance, 1 - chance), np.where(down, 1 - unit, unit)
        power = self.index + 1
        shift = 1 - (doubled + (1 - doubled) * beyond**power) ** (1 / power)
        x[rows, columns] += np.where(down, -shift, shift) * space.width[columns]
        return candidates.moved_to(x)


@operator(stage="operate", spaces={"real"})
class BoundaryMutation:
    """Put one variable at one of its bounds, where the best designs often have it.

    Source: Michalewicz 1996.
    """

    rate: float = param(0.05, low=0, high=1, tune=(0, 0.3), doc="the chance for each row")

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, space, chosen = (
            candidates.x.copy(),
            step.space,
            step.rng.random(len(candidates)) < self.rate,
        )
        sides, columns = np.divmod(step.rng.integers(2 * x.shape[1], size=chosen.sum()), x.shape[1])
        x[chosen, columns] = np.where(sides, space.upper[columns], space.lower[columns])
        return candidates.moved_to(x, only=chosen)
