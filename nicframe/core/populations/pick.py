"""Choosing some rows of a population."""

from __future__ import annotations

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import Ranking

PICKS = ("all", "best", "worst", "random", "chance", "extremes")
NAMED_PICKS = tuple(pick for pick in PICKS if pick != "chance")


@attrs.frozen
class Pick:
    """As a parameter's type: which rows, as a recipe's `on` says.

    Args:
        which: "all", "best", "worst", "random", "chance" or "extremes".
        amount: A count if it is an int, and a share of the rows if it is a float.

    Example:
        ```python
        rows = nicframe.Population(np.eye(3), np.array([5.0, 1.0, 3.0]))
        best = nicframe.Pick("best", 2).positions(rows, nicframe.Ranking(), np.random.default_rng())
        assert sorted(best) == [1, 2]
        ```
    """

    which: str = "all"
    amount: int | float = 1

    @property
    def ranked(self) -> bool:
        """Whether the rows must be evaluated first."""
        return self.which in ("best", "worst", "extremes")

    def positions(self, rows: Population, ranking: Ranking, rng: np.random.Generator) -> Array:
        """Where the picked rows stand among `rows`."""
        total = len(rows)
        if self.which == "all" or total == 0:
            return np.arange(total)
        if self.which == "chance":
            return np.flatnonzero(rng.random(total) < self.amount)
        if self.which == "extremes":
            columns = rows.values.reshape(total, -1).T
            return np.unique([np.lexsort((column, rows.violation))[0] for column in columns])
        count = self.amount if isinstance(self.amount, int) else max(1, round(self.amount * total))
        if self.which == "random":
            return np.sort(rng.permutation(total)[:count])
        order = ranking.order(rows)
        return order[:count] if self.which == "best" else order[::-1][:count]
