"""Telling apart the optima among the rows that a run still holds."""

import numpy as np

from nicframe.core.population import Population
from nicframe.core.ranking import Ranking
from nicframe.core.space import Space

MAX_OPTIMA = 100

# Two points are one optimum if no variable differs by more than this share of its range.
_SAME_OPTIMUM = 0.02


def distinct(rows: Population, space: Space) -> Population:
    """The feasible, finite rows that have no better row beside them, best first."""
    rows = rows.take((rows.violation == 0) & np.isfinite(rows.values))
    rows = rows.take(Ranking().order(rows)[: 10 * MAX_OPTIMA])
    reach = np.where(space.resolution > 0, 0.5, _SAME_OPTIMUM * space.width)
    x = np.where(space.resolution > 0, np.rint(rows.x), rows.x)
    kept = [i for i in range(len(x)) if not (abs(x[:i] - x[i]) <= reach).all(axis=1).any()]
    return rows.take(kept[:MAX_OPTIMA])
