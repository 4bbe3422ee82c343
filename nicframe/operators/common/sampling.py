"""Filling the space with points."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population


@operator(stage=("initialize", "operate"))
class Uniform:
    """Draw each row anew, uniformly over the space."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        return candidates.moved_to(step.space.sample(step.rng, len(candidates)))


@operator(stage=("initialize", "operate"), spaces={"real"})
class LatinHypercube:
    """Cut each variable's range into as many strips as there are rows, and put one row in each.

    Source: McKay, Beckman and Conover 1979.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        count, dimension = candidates.x.shape
        strips = step.rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
        unit = (strips + step.rng.random((count, dimension))) / count
        return candidates.moved_to(step.space.lower + unit * step.space.width)


@operator(stage=("initialize", "operate"), spaces={"real"})
class Sobol:
    """The start of a scrambled Sobol sequence. It is most even when the size is a power of 2.

    Source: Sobol 1967, through scipy.stats.qmc.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        from scipy.stats import qmc

        count, dimension = candidates.x.shape
        sequence = qmc.Sobol(dimension, rng=int(step.rng.integers(2**63)))
        unit = sequence.random_base2((count - 1).bit_length())[:count]
        return candidates.moved_to(step.space.lower + unit * step.space.width)


@operator(stage="initialize")
class Rows:
    """Start from points written in the recipe, and draw the other rows uniformly.

    Points passed as `x0` need no operator: they always join the first population.
    """

    points: tuple = param(doc="one point or a list of them, in the problem's own units")

    def __call__(self, candidates: Population, step: Step) -> Population:
        x = step.space.sample(step.rng, len(candidates))
        listed = step.space.encode(self.points, "points")[: len(x)]
        x[: len(listed)] = listed
        return candidates.moved_to(x)
