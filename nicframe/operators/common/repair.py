"""Bringing points back inside the bounds. A repair runs only when some point has left them."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.numerics import kernels
from nicframe.core.populations.population import Population


@operator(stage="repair", spaces={"real"})
class Clip:
    """Put a variable that has left its range on the bound that it crossed."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        return candidates.moved_to(step.space.clip(candidates.x))


@operator(stage="repair", spaces={"real"})
class Reflect:
    """Mirror a variable in the bound that it crossed, as often as it takes."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, space = candidates.x, step.space
        with np.errstate(invalid="ignore"):
            unit = (x - space.lower) / space.width % 2
        mirrored = space.lower + np.minimum(unit, 2 - unit) * space.width
        return candidates.moved_to(np.where(_inside(x, step) | np.isinf(x), x, mirrored))


@operator(stage="repair", spaces={"real"})
class Redraw:
    """Draw a variable that has left its range anew, uniformly."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        x = candidates.x
        return candidates.moved_to(
            np.where(_inside(x, step), x, step.space.sample(step.rng, len(x)))
        )


@operator(stage="repair", spaces={"real"})
class ToParent:
    """Send a variable that has left its range back to its parent's value, or part of the way.

    x = bound + way * (parent - bound). With `way` 0.5 this is JADE's rule (Zhang and Sanderson
    2009).
    """

    way: float = param(1.0, low=0, high=1, doc="0 is the bound, 1 the parent's value")
    stick: float = param(0.0, low=0, high=1, doc="the chance that it stays on the bound instead")

    def __call__(self, candidates: Population, step: Step) -> Population:
        space, homes = step.space, step.parents(candidates).x
        if self.stick:
            inside, crossed = clipped(candidates.x, step)
            stuck, homes = crossed[step.rng.random(len(crossed)) < self.stick], homes.copy()
            homes.put(stuck, inside.take(stuck))
        x = kernels.turned_back(candidates.x, space.lower, space.upper, homes, 1 - self.way)
        return candidates.moved_to(x)


def clipped(x: Array, step: Step) -> tuple[Array, Array]:
    """The points clipped to the bounds, and the flat positions at which that changed them."""
    return kernels.clipped(x, step.space.lower, step.space.upper)


def _inside(x: Array, step: Step) -> Array:
    return (x >= step.space.lower) & (x <= step.space.upper)


@operator(stage="operate")
class WriteBack:
    """Move each candidate to what the problem's own repair, its `decode`, makes of it.

    Offspring then inherit the repair, as in Lamarckian evolution. Points are clipped first.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        x = candidates.x
        legal = step.space.clip(x) if "real" in step.space.kinds else x
        return candidates.moved_to(step.decode(legal))
