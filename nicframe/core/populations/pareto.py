"""Ranking by several objectives."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import Ranking

# moocore sorts by no more objectives than this.
_MOST_COMPILED_OBJECTIVES = 255


class ParetoRanking(Ranking):
    """Less violation wins, then Pareto dominance; within a front, the less crowded row."""

    def fronts(self, rows: Population) -> Array:
        """Each row's front: 0 if nothing beats it. Infeasible and non-finite rows come last."""
        violation, values = self.keys(rows)
        return non_dominated_ranks(values, violation)

    def order(self, rows: Population) -> Array:
        fronts = self.fronts(rows)
        return np.lexsort((-crowding(self.keys(rows)[1], fronts), fronts))

    def best(self, rows: Population) -> int:
        return int(self.order(rows)[0])

    def costs(self, rows: Population) -> Array:
        return self.fronts(rows).astype(float)

    def _beats(self, values: Array, rival_values: Array) -> Array:
        finite, rival_finite = np.isfinite(values).all(1), np.isfinite(rival_values).all(1)
        dominates = (values <= rival_values).all(1) & (values < rival_values).any(1)
        return np.asarray(finite & (dominates | ~rival_finite))


def non_dominated_ranks(values: Array, violation: Array | None = None) -> Array:
    """Each row's front, from 0, for values of shape (rows, objectives) that are minimised.

    Infeasible rows follow in the order of their violation, and non-finite ones come last.

    Args:
        values: The objectives, one point a row.
        violation: By how much each row breaks the constraints.

    Returns:
        A whole number for each row.

    Example:
        ```python
        values = np.array([[0.0, 1], [1, 0], [2, 2]])
        assert nicframe.toolbox.non_dominated_ranks(values).tolist() == [0, 0, 1]
        ```
    """
    unfit = np.zeros(len(values)) if violation is None else violation
    unfit = np.where(np.isfinite(values).all(axis=1), unfit, np.inf)
    fit = unfit == 0
    fronts = np.zeros(len(values), dtype=np.intp)
    if fit.any():
        ranks = _ranks(values[fit])
        fronts[fit] = ranks - ranks.min()
    if not fit.all():
        first = fronts.max() + fit.any()
        fronts[~fit] = first + np.unique(unfit[~fit], return_inverse=True)[1]
    return fronts


def _ranks(values: Array) -> Array:
    if values.shape[1] <= _MOST_COMPILED_OBJECTIVES:
        import moocore

        return moocore.pareto_rank(values)
    ranks = np.zeros(len(values), dtype=np.intp)
    for row in np.lexsort(values.T):  # in this order, a row follows all that dominate it
        better = (values <= values[row]).all(axis=1) & (values < values[row]).any(axis=1)
        ranks[row] = ranks[better].max(initial=-1) + 1
    return ranks


def undominated(values: Array) -> Array:
    """A mask of the rows that no other dominates. Of equal rows, it has the first."""
    if values.shape[1] <= _MOST_COMPILED_OBJECTIVES:
        import moocore

        return moocore.is_nondominated(values)
    first = np.unique(values, axis=0, return_index=True)[1]
    return np.isin(np.arange(len(values)), first[_ranks(values[first]) == 0])


def crowding(values: Array, fronts: Array) -> Array:
    """NSGA-II's crowding distance within each front; infinite at a front's ends, never NaN.

    Args:
        values: The objectives, one point a row.
        fronts: Each row's front, from `non_dominated_ranks`.

    Returns:
        A distance for each row; the larger, the lonelier.

    Example:
        ```python
        values = np.array([[0.0, 2], [1, 1], [2, 0]])
        assert np.isinf(nicframe.toolbox.crowding(values, np.zeros(3, int))[[0, 2]]).all()
        ```
    """
    values = np.where(np.isfinite(values), values / 2, 0.0)  # halved, so no span overflows
    distance = np.zeros(len(values))
    for column in values.T:
        order = np.lexsort((column, fronts))
        ordered = column[order]
        starts = np.flatnonzero(np.diff(fronts[order], prepend=-1))
        ends = np.append(starts[1:], len(order)) - 1
        span = np.repeat(ordered[ends] - ordered[starts], ends - starts + 1)
        gap = np.zeros(len(order))
        gap[1:-1] = ordered[2:] - ordered[:-2]
        gap[starts] = gap[ends] = np.inf
        distance[order] += np.divide(gap, span, out=np.zeros(len(order)), where=span > 0)
    return distance
