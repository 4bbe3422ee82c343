"""Which row is better."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.populations.population import Population


class Ranking:
    """Deb's rules: less violation wins, then the lower value. Rows with no value are refused.

    A subclass that only rescores rows overrides `keys`; everything else follows from it.

    Example:
        ```python
        rows = nicframe.Population(np.eye(3), np.array([5.0, 1.0, 3.0]))
        assert nicframe.Ranking().order(rows).tolist() == [1, 2, 0]
        ```
    """

    def keys(self, rows: Population) -> tuple[Array | None, Array]:
        """The violation (None without constraints) and the value to compare rows by."""
        return rows.measures.get("violation"), rows.known_values

    def better(self, rows: Population, rivals: Population) -> Array:
        """A mask of where a row strictly beats the rival in the same position."""
        violation, values = self.keys(rows)
        rival_violation, rival_values = self.keys(rivals)
        wins = self._beats(values, rival_values)
        if violation is None or rival_violation is None:
            return wins
        return np.where(violation == rival_violation, wins, violation < rival_violation)

    def order(self, rows: Population) -> Array:
        """Positions from best to worst. Ties keep their order."""
        violation, values = self.keys(rows)
        if violation is None:
            return values.argsort(kind="stable")
        return np.lexsort((values, violation))

    def best(self, rows: Population) -> int:
        """The position of the best row."""
        violation, values = self.keys(rows)
        return int(values.argmin() if violation is None else self.order(rows)[0])

    def ranks(self, rows: Population) -> Array:
        """Each row's place in `order`: 0 for the best."""
        ranks = np.empty(len(rows), dtype=np.intp)
        ranks[self.order(rows)] = np.arange(len(rows))
        return ranks

    def excess(self, rows: Population, rivals: Population) -> Array:
        """By how much each row is worse than its rival: negative if better, never NaN.

        Between infeasible rows it is the difference in violation, and between a feasible and
        an infeasible row it is infinite.
        """
        violation, values = self.keys(rows)
        rival_violation, rival_values = self.keys(rivals)
        excess = _difference(values, rival_values)
        if excess.ndim > 1:
            excess = excess.max(axis=1)
        if violation is None or rival_violation is None:
            return excess
        gap = _difference(violation, rival_violation)
        gap = np.where((violation > 0) & (rival_violation > 0), gap, np.copysign(np.inf, gap))
        return np.where(violation == rival_violation, excess, gap)

    def costs(self, rows: Population) -> Array:
        """One finite number a row, lower if better, for operators that weigh rows by quality.

        An infeasible row costs the worst feasible value plus its violation, and an infinite
        cost is cut to the finite range. Costs from different calls are not comparable.
        """
        violation, values = self.keys(rows)
        if violation is not None:
            feasible = values[(violation == 0) & np.isfinite(values)]
            worst = feasible.max() if len(feasible) else 0.0
            with np.errstate(over="ignore"):
                values = np.where(violation > 0, worst + violation, values)
        finite = values[np.isfinite(values)]
        if len(finite) == len(values):
            return values
        return values.clip(finite.min(), finite.max()) if len(finite) else np.zeros(len(values))

    def _beats(self, values: Array, rival_values: Array) -> Array:
        return values < rival_values


class ValueRanking(Ranking):
    """The same answers, sooner, for one objective with no constraints."""

    def better(self, rows: Population, rivals: Population) -> Array:
        return rows.known_values < rivals.known_values

    def order(self, rows: Population) -> Array:
        return rows.known_values.argsort(kind="stable")

    def best(self, rows: Population) -> int:
        return int(rows.known_values.argmin())

    def excess(self, rows: Population, rivals: Population) -> Array:
        return _difference(rows.known_values, rivals.known_values)


def _difference(first: Array, second: Array) -> Array:
    if len(first) == 1 == first.size == second.size:  # plain floats do not warn
        one, other = first.item(), second.item()
        return np.array([0.0 if one == other else one - other])
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(first == second, 0.0, first - second)
