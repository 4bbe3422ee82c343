"""Constraints in every accepted form, and the violation that they add up to."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, suggest, whole_number
from nicframe.core.pickles import later_fields_default


@attrs.frozen(kw_only=True)
class Returned:
    """Constraints that the objective returns itself, as `(value, constraints)`.

    Args:
        inequalities: A count or a list of names. These (g <= 0) come first in what is returned.
        equalities: Likewise, for those (h = 0) that follow.

    Example:
        ```python
        limits = nicframe.Returned(inequalities=["stress"])
        beam = lambda x: (x[0], [1 / x[0] - 2])
        nicframe.minimize(beam, [(0.1, 2)], constraints=limits, recipe="de", budget=200)
        ```
    """

    inequalities: int | Sequence[str] = 0
    equalities: int | Sequence[str] = 0


@later_fields_default
@attrs.frozen(eq=False)
class Constraint:
    """low <= fun(x, *args) <= high. With no `fun`, the objective returns the values.

    `kept` is SciPy's `keep_feasible`, if any value has it.
    """

    name: str
    fun: Callable[..., Any] | None
    low: Array
    high: Array
    args: tuple[Any, ...] = ()
    row_names: tuple[str, ...] = ()
    linear: bool = False
    kept: Array | None = None

    def sides(self, values: Array) -> tuple[Array, Array]:
        try:
            width = values.shape[1]
            return np.broadcast_to(self.low, width), np.broadcast_to(self.high, width)
        except ValueError:
            raise ProblemError(
                f"{self.name} returned {values.shape[1]} values a point, "
                f"but its limits have {max(self.low.size, self.high.size)}."
            ) from None

    def row_name(self, row: int, width: int) -> str:
        if self.row_names:
            return self.row_names[row]
        return self.name if width == 1 else f"{self.name}[{row}]"


@attrs.frozen(eq=False)
class _Product:
    matrix: Array

    def __call__(self, x: Array) -> Array:
        # One product a row, so that a row's rounding does not depend on the batch it is in.
        return (x[:, None, :] @ self.matrix.T)[:, 0]


def as_constraints(given: Any, variable_count: int) -> tuple[Constraint, ...]:
    """One constraint, several, or a dict of them by name."""
    if isinstance(given, Mapping) and not isinstance(given.get("type"), str) and "fun" not in given:
        named = [(f"constraint '{name}'", entry) for name, entry in given.items()]
    else:
        entries = given if isinstance(given, list | tuple) else [] if given is None else [given]
        named = [(f"constraint {index}", entry) for index, entry in enumerate(entries)]
    constraints = tuple(_as_constraint(name, entry, variable_count) for name, entry in named)
    if sum(constraint.fun is None for constraint in constraints) > 1:
        raise ProblemError("Give Returned(...) once, with all the constraints that it covers.")
    return constraints


def linear_equalities(constraints: Sequence[Constraint]) -> tuple[Array, Array] | None:
    """The rows of matrix @ x = target among the linear constraints."""
    rows, targets = [], []
    for constraint in constraints:
        if isinstance(product := constraint.fun, _Product):
            low, high = constraint.sides(product.matrix.T)
            equal = (low == high) & np.isfinite(low)
            rows += list(product.matrix[equal])
            targets += list(low[equal])
    return (np.array(rows), np.array(targets)) if rows else None


def _as_constraint(name: str, entry: Any, variable_count: int) -> Constraint:
    if isinstance(entry, Constraint):
        return entry
    if isinstance(entry, Returned):
        return _returned(entry)
    if isinstance(entry, Mapping):
        return _from_scipy_dict(name, entry)
    if hasattr(entry, "lb") and hasattr(entry, "ub"):
        low, high = _limits(name, entry.lb, entry.ub)
        wished = np.array(getattr(entry, "keep_feasible", False), bool)
        kept = wished if (wished & (low < high)).any() else None
        if hasattr(entry, "fun"):
            return Constraint(name, entry.fun, low, high, kept=kept)
        matrix = getattr(entry, "A", None)
        matrix = np.eye(variable_count) if matrix is None else matrix
        matrix = np.array(
            matrix.toarray() if hasattr(matrix, "toarray") else matrix, float, ndmin=2
        )
        if matrix.shape[1] != variable_count:
            raise ProblemError(
                f"{name}: its matrix has {matrix.shape[1]} columns for {variable_count} variables."
            )
        return Constraint(name, _Product(matrix), low, high, linear=True, kept=kept)
    if callable(entry):
        return Constraint(name, entry, *_limits(name, -np.inf, 0))
    raise ProblemError(
        f"{name} is {entry!r}; give a function (g(x) <= 0), a SciPy constraint or Returned(...)."
    )


def _limits(name: str, low: Any, high: Any) -> tuple[Array, Array]:
    try:
        low, high = np.broadcast_arrays(np.array(low, float, ndmin=1), np.array(high, float))
    except (TypeError, ValueError):
        raise ProblemError(f"{name}: its limits must be numbers of matching shape.") from None
    if not (low <= high).all():
        raise ProblemError(f"{name}: the lower limit {low} is not at most the upper {high}.")
    return low.copy(), high.copy()


def _from_scipy_dict(name: str, entry: Mapping[str, Any]) -> Constraint:
    known = {"type", "fun", "jac", "args"}
    for key in entry.keys() - known:
        raise ProblemError(f"{name}: unknown key '{key}'.{suggest(key, known)}")
    kind = str(entry.get("type")).lower()
    if kind not in ("eq", "ineq") or not callable(entry.get("fun")):
        raise ProblemError(f"{name}: a dict needs 'type' ('eq' or 'ineq') and a function 'fun'.")
    limits = _limits(name, 0, 0 if kind == "eq" else np.inf)
    return Constraint(name, entry["fun"], *limits, args=tuple(entry.get("args", ())))


def _returned(entry: Returned) -> Constraint:
    def names(kind: str, given: int | Sequence[str]) -> list[str]:
        if isinstance(given, list | tuple):
            return [f"constraint '{name}'" for name in given]
        return [f"{kind} {i}" for i in range(whole_number(f"The {kind} count", given, 0))]

    inequalities = names("inequality", entry.inequalities)
    row_names = (*inequalities, *names("equality", entry.equalities))
    if not row_names:
        raise ProblemError("Returned(...) needs at least one inequality or equality.")
    low = np.where(np.arange(len(row_names)) < len(inequalities), -np.inf, 0.0)
    return Constraint("the returned constraints", None, low, np.zeros(len(low)), (), row_names)


class Violations:
    """Puts constraint values in the forms g <= 0 and h = 0, and sums what they miss by.

    If the space meets the linear equalities, operators are not shown them: their slopes would be
    rounding errors.
    """

    def __init__(
        self,
        constraints: Sequence[Constraint],
        blocks: Sequence[Array],
        tolerance: float,
        projected: bool = False,
    ) -> None:
        pairs = list(zip(constraints, blocks, strict=True))
        self.widths = [block.shape[1] for block in blocks]
        self._names = [c.row_name(i, b.shape[1]) for c, b in pairs for i in range(b.shape[1])]
        sides = [constraint.sides(block) for constraint, block in pairs]
        low, high = (np.concatenate(side) for side in zip(*sides, strict=True))
        below = np.flatnonzero((low > -np.inf) & (low < high))
        above = np.flatnonzero((high < np.inf) & (low < high))
        equal = np.flatnonzero(low == high)
        self._columns = np.concatenate([below, above, equal])
        self._limits = np.concatenate([low[below], high[above], low[equal]])
        self._signs = np.where(np.arange(len(self._columns)) < len(below), -1.0, 1.0)
        self._inequalities = len(below) + len(above)
        self._tolerance = tolerance
        built_in = np.repeat([projected and c.linear for c in constraints], self.widths)
        self._shown = self._inequalities + np.flatnonzero(~built_in[equal])

    def measures(self, blocks: Sequence[Array]) -> dict[str, Array]:
        residuals = self._residuals(blocks)
        with np.errstate(over="ignore"):
            violation = self._misses(residuals).sum(axis=1)
        return {
            "violation": violation,
            "inequality": residuals[:, : self._inequalities],
            "equality": residuals[:, self._shown],
        }

    def broken(self, blocks: Sequence[Array]) -> list[str]:
        """The names of the constraints that the first point breaks."""
        columns = self._columns[self._misses(self._residuals(blocks))[0] > 0]
        return [self._names[column] for column in np.unique(columns)]

    def names_at(self, positions: Sequence[int]) -> list[str]:
        """The constraints at these positions among the shown inequalities and then equalities."""
        shown = np.concatenate([np.arange(self._inequalities), self._shown])
        return [self._names[column] for column in np.unique(self._columns[shown[list(positions)]])]

    def _residuals(self, blocks: Sequence[Array]) -> Array:
        values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
        with np.errstate(over="ignore"):
            return (values.take(self._columns, 1) - self._limits) * self._signs

    def _misses(self, residuals: Array) -> Array:
        misses = residuals.copy()
        equalities = misses[:, self._inequalities :]
        equalities[:] = abs(equalities) - self._tolerance
        return np.fmin(np.maximum(misses, 0.0), np.inf)  # fmin turns NaN into infinity
