"""Random changes to single rows."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.operator import operator
from nicframe.core.parameters import param
from nicframe.core.population import Population
from nicframe.core.step import Step
from nicframe.operators.draws import sites


def jittered(rows: Population, step: Step, scale: float | Array, rate: float) -> Population:
    """Add normal noise of `scale` times the range to a share `rate` of the variables."""
    noise = step.rng.standard_normal(rows.x.shape)
    noise *= np.maximum(scale * step.space.width, step.space.resolution / 3)
    if rate < 1:
        noise *= sites(step, noise.shape, rate)
    return rows.moved_to(rows.x + noise)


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
        chance, unit = step.rng.random((2, *candidates.x.shape))
        drawn = step.space.lower + unit * step.space.width
        return candidates.moved_to(np.where(chance < self.rate, drawn, candidates.x))
