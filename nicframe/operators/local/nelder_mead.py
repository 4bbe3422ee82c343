"""The simplex method of Nelder and Mead (1965). The population is the simplex."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.numerics.kernels import from_centroid
from nicframe.core.populations.population import Population

# The least edge of a first simplex, as a share of the range.
_SHORTEST_EDGE = 1e-6


@operator(stage="initialize", spaces={"real"}, needs={"given"})
class Simplex:
    """Build a right-angled simplex on the best given row, or else on the first candidate.

    If several rows are given, the edges follow their spread.
    """

    edge: float = param(0.1, above=0, high=0.5, tune=(0.01, 0.5), doc="as a share of the range")

    def __call__(self, candidates: Population, step: Step) -> Population:
        space, given = step.space, step.given
        edges = self.edge * space.width
        base = candidates.take([0]) if given is None else given.take([step.ranking.best(given)])
        if given is not None and len(given) > 1:
            edges = np.clip(np.ptp(given.x, axis=0), _SHORTEST_EDGE * space.width, edges)
        edges = np.maximum(edges, space.resolution)
        edges = np.where(base.x[0] + edges <= space.upper, edges, -edges)
        corners = base.take([0] * space.dimension).moved_to(base.x + np.diag(edges))
        return Population.join([base, corners])


def _vertex(place: int, rivals: Population, step: Step) -> Population:
    """The vertex at this place in the ranking, once for each rival."""
    position = step.ranking.order(step.population)[place : place + 1 or None]
    return step.population.take(position if len(rivals.x) == 1 else position.repeat(len(rivals)))


def _from_centroid(vertex: Population, factor: float, towards: Array, step: Step) -> Population:
    """The point `factor` of the way from the centroid of the other vertices to `towards`."""
    return vertex.moved_to(from_centroid(step.population.x, vertex.parent, factor, towards))


@operator(stage="operate", spaces={"real"})
class SimplexReflect:
    """Make one candidate: the worst vertex, mirrored in the centroid of the others."""

    factor: float = param(1.0, above=0)

    def min_size(self, dimension: int) -> int:
        return dimension + 1

    def __call__(self, candidates: Population, step: Step) -> Population:
        worst = candidates.take(step.ranking.order(candidates)[-1:])
        return _from_centroid(worst, -self.factor, worst.x, step)


@operator(stage="operate", spaces={"real"}, min_size=2)
class SimplexExpand:
    """If the reflection beats every vertex, try further out and keep the better of the two."""

    factor: float = param(2.0, low=1, tune=(1.1, 3))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        reflected = yield from step.evaluate(candidates)
        best = _vertex(0, reflected, step)
        if not np.count_nonzero(step.ranking.better(reflected, best)):
            return reflected
        further = yield from step.evaluate(
            _from_centroid(reflected, self.factor, reflected.x, step)
        )
        return further.where(step.ranking.better(further, reflected), reflected)


@operator(stage="operate", spaces={"real"}, min_size=2)
class SimplexContract:
    """If the reflection would still be the worst vertex, try a point nearer the centroid.

    That point lies towards the better of the reflection and its parent. If it is worse than
    that one, the candidate becomes the parent again.
    """

    factor: float = param(0.5, above=0, high=1, tune=(0.25, 0.9))

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        reflected = yield from step.evaluate(candidates)
        ranking, second_worst = step.ranking, _vertex(-2, reflected, step)
        if np.count_nonzero(ranking.better(reflected, second_worst)) == len(reflected.x):
            return reflected
        worst = step.parents(reflected)
        side = reflected.where(ranking.better(reflected, worst), worst)
        nearer = yield from step.evaluate(_from_centroid(reflected, self.factor, side.x, step))
        return worst.where(ranking.better(side, nearer), nearer)


@operator(stage="renew", spaces={"real"}, min_size=2)
class SimplexShrink:
    """A candidate that beats its parent replaces it; otherwise all vertices move towards the best.

    The search converges when the simplex is within `tolerance` of the range on every side.
    """

    factor: float = param(0.5, above=0, high=0.99)
    tolerance: float = param(1e-13, low=0)

    def __call__(self, candidates: Population, step: Step) -> Population:
        vertices = step.population
        wins = step.ranking.better(candidates, step.parents(candidates))
        if count := np.count_nonzero(wins):
            winners = candidates if count == len(wins) else candidates.take(wins)
            return vertices.replaced(winners.parent, winners)
        best = step.ranking.best(vertices)
        edges = vertices.x - vertices.x[best]
        rounding = 4 * np.spacing(abs(vertices.x[best])) + step.space.resolution / 10
        if (abs(edges) <= self.tolerance * step.space.width + rounding).all():
            step.converge()
            return vertices
        others = np.arange(len(vertices)) != best
        return vertices.moved_to(vertices.x[best] + self.factor * edges, only=others)
