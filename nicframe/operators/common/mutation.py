"""Random changes to single rows."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.numerics.kernels import redrawn
from nicframe.core.populations.population import Population
from nicframe.operators.common.distance import reach
from nicframe.operators.common.draws import chaos, sites, weighted


def jittered(rows: Population, step: Step, scale: float | Array, rate: float) -> Population:
    """Add normal noise of `scale` times the range to a share `rate` of the variables."""
    noise = step.rng.standard_normal(rows.x.shape)
    noise *= reach(scale, step, 1 / 3)
    noise += rows.x
    return rows.moved_to(
        np.where(sites(step, noise.shape, rate), noise, rows.x) if rate < 1 else noise
    )


@operator(stage="operate", spaces={"real"})
class GaussianMutation:
    """Add normal noise to each variable with probability `rate`, and always to one.

    The noise of a discrete variable never falls below a third of its step.
    """

    scale: float = param(0.1, low=0, tune=(1e-3, 0.5), doc="the deviation, as a share of the range")
    rate: float = param(1.0, low=0, high=1, tune=(0, 1))

    def __call__(self, candidates: Population, step: Step) -> Population:
        return jittered(candidates, step, self.scale, self.rate)


@operator(stage="operate", spaces={"real"})
class RandomReset:
    """Draw each variable anew over its whole range, with probability `rate`.

    In harmony search the rate is 1 - HMCR.
    """

    rate: float = param(0.05, low=0, high=1, tune=(0.002, 0.3))

    def __call__(self, candidates: Population, step: Step) -> Population:
        draws, space = step.rng.random((2, *candidates.x.shape)), step.space
        return candidates.moved_to(
            redrawn(candidates.x, draws, self.rate, space.lower, space.width)
        )


@operator(stage="operate", spaces={"real"}, provides={"chaos"})
class ChaoticSearch:
    """Shift each variable by radius * range * (2 u - 1), with u from a logistic map.

    Source: Mi et al. 2015, section 3.
    """

    radius: float = param(0.1, low=0, tune=(1e-3, 0.5))

    def __call__(self, candidates: Population, step: Step) -> Population:
        shifts = reach(self.radius, step) * (2 * chaos(step, candidates.x.shape) - 1)
        return candidates.moved_to(candidates.x + shifts)


@operator(stage="operate")
class Borrow:
    """Put each candidate on the point of a random row from the population's best `top` share."""

    top: float = param(0.5, above=0, high=1, tune=(0.05, 1))

    def __call__(self, candidates: Population, step: Step) -> Population:
        rows = step.population
        leaders = step.ranking.order(rows)[: max(1, round(self.top * len(rows)))]
        return candidates.moved_to(rows.x[step.rng.choice(leaders, len(candidates))])


@operator(stage="operate", spaces={"real"})
class Kick:
    """Draw a run of k neighbouring variables anew, with k from 1 to n in proportion to k^-exponent.

    Neighbours often belong together, as an atom's coordinates or a peak's parameters do. A share
    `small` of the draws is spread over magnitudes, for positive or negative parameters whose range
    is far too generous. A range around zero is left alone, since that would favour its centre.
    """

    exponent: float = param(1.0, low=0, tune=(0, 3))
    small: float = param(0.0, low=0, high=1, doc="these lie up to `decades` nearer to zero")
    decades: float = param(2.0, low=0, high=15)
    whole: float = param(0.0, low=0, high=1, doc="these move just one discrete variable, by a step")

    def __call__(self, candidates: Population, step: Step) -> Population:
        (count, dimension), space = candidates.x.shape, step.space
        lengths = 1 + weighted(
            step.rng, np.arange(1.0, dimension + 1) ** -self.exponent, (count, 1)
        )
        past_start = (
            np.arange(dimension) - step.rng.integers(dimension, size=(count, 1))
        ) % dimension
        drawn = space.sample(step.rng, count)
        if self.small:
            least = np.where(
                space.lower >= 0, space.lower, np.where(space.upper <= 0, space.upper, drawn)
            )
            shrunk = least + (drawn - least) * 0.1 ** (self.decades * step.rng.random(drawn.shape))
            drawn = np.where(step.rng.random((count, 1)) < self.small, shrunk, drawn)
        x = np.where(past_start < lengths, drawn, candidates.x)
        if self.whole and len(discrete := np.flatnonzero(space.resolution)):
            for row in np.flatnonzero(step.rng.random(count) < self.whole):
                x[row], column = candidates.x[row], step.rng.choice(discrete)
                ways = x[row, column] + np.array([-1, 1]) * space.resolution[column]
                ways = ways.clip(space.lower[column], space.upper[column])
                if len(ways := ways[ways != x[row, column]]):
                    x[row, column] = step.rng.choice(ways)
        return candidates.moved_to(x)
