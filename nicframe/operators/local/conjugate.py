"""BFGS on a basis of conjugate directions, with differences taken along them (Coope 1989).

In that basis the function is nearly a sphere, so differences stay accurate in a valley that is too
narrow for differences along the axes. Bounds are met by the smooth fold of `cma_sample`.
"""

import math

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population
from nicframe.operators.local.differences import precision
from nicframe.operators.models.cma import folded, unfolded

# Probes are to change the value by this share of it, so that its rounding hardly shows.
_RISE = 1e-9
_FIRST_PROBE, _LONGEST_PROBE, _SHORTEST_PROBE = 1e-5, 1e-2, 1e-14
_MOST_RESCALING = 10.0
_SUFFICIENT = 1e-4


@operator(stage="operate", spaces={"real"}, objectives="one", provides={"basis"})
class ConjugateBfgs:
    """Take central differences along each direction, rescale it to a curvature of one, and step.

    An iteration costs two evaluations a variable, and one or more for the step. Source: Coope 1989.
    """

    longest_step: float = param(0.3, above=0, tune=(0.05, 1), doc="as a share of the ranges")
    tries: int = param(10, low=1, doc="shorter steps after one that fails")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        count, dimension = rows.x.shape
        blank = np.full((count, dimension), np.nan)
        basis = np.zeros((count, dimension, dimension))
        return {"basis": basis, "unfolded": blank, "last_move": blank, "last_slope": blank}

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        tasks = [self._iterate(rows.take([at]), step) for at in range(len(rows))]
        moved = Population.join((yield from step.together(tasks)))
        return moved.with_parent(None) if rows.aligned else moved

    def _iterate(self, row: Population, step: Step) -> Evaluating:
        space, bare = step.space, row.without_traits()
        basis, place, move, old_slope = (
            row.traits[name][0] for name in ("basis", "unfolded", "last_move", "last_slope")
        )

        def tried(places: Array) -> Evaluating:
            copies = bare.take([0] * len(places))
            return step.evaluate(copies.moved_to(_point(places, step)))

        sound = np.linalg.norm(basis, axis=0).all()  # an update can cancel a direction
        fresh = not (sound and np.array_equal(_point(place[None], step), row.x))
        if fresh:  # also when another step has moved the row
            place, basis = unfolded((row.x[0] - space.lower) / space.width), np.eye(len(place))
        size = abs(bare.values.item() if bare.violation.item() == 0 else bare.violation.item())
        if not size < 1e150:
            return row
        lengths = np.linalg.norm(basis, axis=0)
        wanted = _FIRST_PROBE if fresh else math.sqrt(max(_RISE, 1e3 * precision(step)) * size)
        spans = np.clip(wanted * lengths, _SHORTEST_PROBE, _LONGEST_PROBE) / lengths
        probes = yield from tried(place + np.vstack([(basis * spans).T, -(basis * spans).T]))
        rises = step.ranking.excess(probes, bare.take([0] * len(probes)))
        ahead, behind = np.where(abs(rises) < 1e100, rises, 0.0).reshape(2, -1)
        slope, bend = (ahead - behind) / (2 * spans), (ahead + behind) / spans**2
        scales = self._rescaling(slope, bend, lengths, fresh)
        basis, slope = basis * scales, slope * scales
        if not fresh and np.isfinite(move).all():
            basis, slope = _updated(basis, slope, move / scales, slope - old_slope * scales)
        move, best = -slope, bare
        move = move * min(1.0, self.longest_step / (np.linalg.norm(basis @ move) + 1e-300))
        for _ in range(self.tries if move.any() else 0):
            trial = yield from tried((place + basis @ move)[None])
            rise, promised = step.ranking.excess(trial, bare).item(), float(slope @ move)
            if rise < _SUFFICIENT * promised:
                best, place = trial, place + basis @ move
                break
            move = move * min(max(-0.5 * promised / (rise - promised + 1e-300), 0.1), 0.5)
        else:
            move = np.full(len(place), np.nan)
        return row.with_points_of(best).with_traits(
            basis=basis[None], unfolded=place[None], last_move=move[None], last_slope=slope[None]
        )

    def _rescaling(self, slope: Array, bend: Array, lengths: Array, fresh: bool) -> Array:
        """Along a concave or flat direction there is no curvature to go by, so it grows."""
        if fresh:
            least = np.maximum(abs(slope) / self.longest_step, 1e-12 * abs(bend).max() + 1e-100)
            return 1 / np.sqrt(np.maximum(abs(bend), least))
        scales = 1 / np.sqrt(np.maximum(bend, 1 / _MOST_RESCALING))
        return np.clip(scales, 1e-100 / lengths, 1e100 / lengths)


def _point(places: Array, step: Step) -> Array:
    return np.minimum(step.space.lower + folded(places) * step.space.width, step.space.upper)


def _updated(basis: Array, slope: Array, move: Array, change: Array) -> tuple[Array, Array]:
    """The basis after the BFGS update in product form, and the slope in that basis."""
    with np.errstate(all="ignore"):
        along = move @ change
        turn = change / along - move / np.sqrt(along * (move @ move))
        if not (along > 0 and abs(turn).max() * abs(move).max() < 1e8):
            return basis, slope
    return basis - np.outer(basis @ move, turn), slope - turn * (move @ slope)
