"""The part of a local search that moves whole numbers, while its other steps move the real ones."""

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.population import Population


@operator(stage="operate", spaces={"real"}, needs={"stalls"})
class WholeSteps:
    """Once a row has stalled, try one step either way in each discrete variable.

    The row goes to the best neighbour if that is better, and on in that direction with steps that
    double for as long as they gain.
    """

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        stalled = np.flatnonzero(rows.traits["stalls"] == 1).tolist()
        if not (len(stalled) and step.space.resolution.any()):
            return rows
        moved = yield from step.together([self._walk(rows.take([at]), step) for at in stalled])
        merged = rows.replaced(stalled, Population.join(moved))
        return merged.with_parent(None) if rows.aligned else merged

    @staticmethod
    def _walk(row: Population, step: Step) -> Evaluating:
        space, best = step.space, row.without_traits()
        steps = np.diag(space.resolution)[space.resolution > 0]
        moves = np.concatenate([steps, -steps])
        while len(moves := moves[(space.clip(best.x + moves) == best.x + moves).all(axis=1)]):
            tried = yield from step.evaluate(best.take([0] * len(moves)).moved_to(best.x + moves))
            at = step.ranking.best(tried)
            if not step.ranking.better(tried.take([at]), best)[0]:
                break
            best, moves = tried.take([at]), moves[[at]] * [[2], [1]]
            row = row.with_points_of(best).with_traits(stalls=np.zeros(1, np.intp))
        return row
