"""Telling the variables that move a point along a front from those that move it towards one."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population


@operator(stage="initialize", spaces={"real"}, objectives="several", needs={"given"})
class AlongFront:
    """Copy the first given row, but draw anew each variable that trades objectives off there.

    The others keep what the row has achieved. Source: the control variable analysis of Ma et al.
    2016 (MOEA/DVA).
    """

    probes: int = param(4, low=2, high=100, doc="for each variable, with its bounds among them")

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        space, drawn = step.space, step.space.sample(step.rng, len(candidates))
        if step.given is None:
            return candidates.moved_to(drawn)
        base = step.given.take([0]).without_traits()
        settings = np.vstack([space.lower, space.upper, space.sample(step.rng, self.probes - 2)])
        x = np.where(np.eye(space.dimension, dtype=bool), settings[:, None], base.x)
        probed = yield from step.evaluate(Population(x.reshape(-1, space.dimension)))
        values = probed.values.reshape(self.probes, space.dimension, -1)
        gains, losses = (values < base.values).any(axis=2), (values > base.values).any(axis=2)
        kept = losses.any(axis=0) & ~(gains & losses).any(axis=0)
        return candidates.moved_to(np.where(kept, base.x, drawn))
