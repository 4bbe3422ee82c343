"""The best value against the evaluations, for `result.history`. The recorder fills it.

Its memory grows only with the logarithm of the run's length.
"""

from collections.abc import Sequence

import numpy as np

from nicframe.core.arrays import Array

# A row is kept for good once it lies this factor past the one before it.
_SPACING = 1.002


class History:
    """Rows of (nfev, *columns). The newest row is always there; older ones are thinned."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = tuple(columns)
        self.rows: list[tuple[float, ...]] = []

    def add(self, row: tuple[float, ...]) -> None:
        rows = self.rows
        if rows and (
            row[0] == rows[-1][0] or (len(rows) > 1 and rows[-1][0] < rows[-2][0] * _SPACING)
        ):
            rows[-1] = row
        else:
            rows.append(row)

    def table(self, last: tuple[float, ...] | None) -> Array:
        rows = self.rows
        if last is not None and (not rows or rows[-1][0] < last[0]):
            rows = [*rows, last]
        fields = [("nfev", np.int64), *((name, np.float64) for name in self.columns)]
        return np.array(rows, dtype=fields).view(np.recarray)
