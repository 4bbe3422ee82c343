"""Reads known evaluations from arrays, a table or an earlier run's directory, for `known`.

`Optimizer.tell` pairs values with points in the same way, by `values_by_row`.
"""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real as Number
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError
from nicframe.core.problem import Problem
from nicframe.core.spaces.box import Box
from nicframe.core.spaces.coding import in_order_of, values_in_order, without_labels
from nicframe.core.spaces.space import Space
from nicframe.core.spaces.variables import Categorical
from nicframe.evaluation.evaluations import as_block
from nicframe.execution.sheets import PointsSheet, result_names
from nicframe.execution.storage.evaluations import Stored, value_names
from nicframe.files.cells import Row
from nicframe.files.number_column import NumberColumn
from nicframe.files.numerals import FIFTEEN_DIGITS

NOT_OFFERED = -1
"""Stands for the position of a value that is none of a categorical variable's choices."""

_POINTS_AT_A_TIME = 10_000


class GivenPoints(NamedTuple):
    """Known points as they were read, before any check against the bounds.

    `numbers` has the variables' values, with a categorical one as the position of its choice.
    `not_offered` maps a variable's index to the first value that was none of its choices. `label`
    names a row in messages.
    """

    numbers: Array
    not_offered: dict[int, Any]
    results: Array
    label: Callable[[int], str]


def from_pair(source: Any, problem: Problem) -> GivenPoints:
    space = problem.space
    try:
        if isinstance(source, Mapping) or hasattr(source, "columns"):
            raise TypeError
        given, values = source
        iter(values)
        points = given if hasattr(given, "columns") else list(given)
    except (TypeError, ValueError):
        raise ProblemError(
            "known must be (points, values), with an entry for each evaluation in both; or the "
            "path of a table, or of an earlier run's directory."
        ) from None
    rows = list(given.index if hasattr(given, "iloc") else range(len(points)))
    points = without_labels(points, space.names, space.variable_count, "known")
    values = values_by_row(values, rows, problem, "known")
    if len(points) != len(values):
        raise ProblemError(f"known has {len(points)} points and {len(values)} values.")
    label = "known, row {}".format
    results = np.array([_results(value, label(row), problem) for row, value in enumerate(values)])
    return GivenPoints(*_numbers(points, problem.space, label), results, label)


def values_by_row(values: Any, rows: list[Any], problem: Problem, taker: str) -> list[Any]:
    """The values of the points labelled `rows`, as a list. An unclear order is refused."""
    if isinstance(values, set | frozenset | str | bytes):
        raise ProblemError(
            f"{taker} got a {type(values).__name__}. Give a list with a value for each point."
        )
    if isinstance(values, Mapping):
        if Counter(values.keys()) != Counter(rows):
            wanted = f"0 to {len(rows) - 1}" if _is_numbering(rows) else "of the points' index"
            raise ProblemError(
                f"{taker} got a dict, whose keys must then be the rows {wanted}, each once; it "
                f"has {list(values)[:5]}. Nothing was taken."
            )
        values = [values[row] for row in rows]
    names = value_names(len(problem.signs))
    if hasattr(values, "iloc"):  # pandas: iterating gives a table's column names
        _check_index(list(values.index), rows, taker)
        values = (in_order_of(names, values) if values.ndim == 2 else values).to_numpy()
    try:
        return [in_order_of(names, value) for value in values]
    except TypeError:
        return [values]


def _check_index(index: list[Any], rows: list[Any], taker: str) -> None:
    """Refuse values whose labels and positions name different points, as either may be meant."""
    if len(index) != len(rows) or index == rows:
        return
    labels = set(rows)
    if labels != set(index) and (_is_numbering(index) or _is_numbering(rows)):
        return
    if any(own != row and own in labels for own, row in zip(index, rows, strict=True)):
        by_index = "sort_index()" if _is_numbering(rows) else "loc[points.index]"
        raise ProblemError(
            f"{taker} got values whose index has the points' rows in another order. Give "
            f"values.{by_index} to go by the index, or values.to_numpy() to go by position."
        )


def _is_numbering(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))


def _results(value: Any, label: str, problem: Problem) -> Array:
    objectives = len(problem.signs)
    if returned := len(result_names(problem)) - objectives:
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise ProblemError(
                f"{label}: give (value, constraints), as the objective returns them."
            )
        blocks = (
            as_block(value[0], label, None, objectives),
            as_block(value[1], label, None, returned),
        )
        return np.hstack(blocks)[0]
    if problem.residuals and np.size(value) > 1:
        value = np.square(value).sum()
    return as_block(value, f"{label}: the objective", None, objectives)[0]


def from_table(path: Path, problem: Problem) -> GivenPoints:
    sheet, rows = PointsSheet(path, problem), array("L")
    not_offered: dict[int, Any] = {}
    columns = [(index, at, NumberColumn()) for index, at in sheet.variable_columns.items()]
    for row in sheet.filled_rows():
        rows.append(row.number)
        for index, at, column in columns:
            if index in sheet.choices:
                column.add_value(position := _choice_in(sheet, row, index))
                if position == NOT_OFFERED:
                    not_offered.setdefault(index, row.cell(at))
            elif not column.add(row.cell(at), row.number):
                raise sheet.no_number(row, at, "Mend it, or start the row with # to pass it over.")
    if not rows:
        hint = (hint := sheet.misplaced_results()) and f" But {hint}"
        raise ProblemError(f"{path}: no row has a result, so nothing is known.{hint}")
    marks = sheet.result_marks.union(*(column.marks for *_, column in columns))
    variables = getattr(problem.space, "variables", [None] * len(columns))
    ends = [(getattr(v, "low", 0), getattr(v, "high", math.inf)) for v in variables]
    numbers = np.column_stack([sheet.settled(c, at, marks, ends[i]) for i, at, c in columns])
    return GivenPoints(
        numbers, not_offered, sheet.results(marks), lambda row: f"{path}: row {rows[row]}"
    )


def _choice_in(sheet: PointsSheet, row: Row, index: int) -> int:
    choices, at = sheet.choices[index], sheet.variable_columns[index]
    meant = choices.meant(cell := row.cell(at))
    if len(meant) > 1 and not (meant := choices.spelt(cell)[:1]):
        candidates = " or ".join(choices.texts[each] for each in choices.meant(cell))
        raise sheet.error(
            row.number, at, f"'{cell}' may be {candidates}. Write it as it is declared."
        )
    if not meant and not cell:
        raise sheet.no_number(row, at, f"Write one of {', '.join(choices.texts)}.")
    return meant[0] if meant else NOT_OFFERED


def from_run(
    folder: Path, stored: Stored, earlier: tuple[Array, Array] | None, problem: Problem
) -> GivenPoints:
    """Read a stored run's evaluations, and the known ones that it was given as `earlier`."""
    pairs = [(stored.x, stored.results)] * bool(len(stored.x)) + ([earlier] if earlier else [])
    wanted = result_names(problem)
    for _, results in pairs:
        if results.shape[1] != len(wanted):
            raise ProblemError(
                f"{folder} has {results.shape[1]} results a point, not {', '.join(wanted)}."
            )

    def label(row: int) -> str:
        own = row < len(stored.x)
        place = f"evaluation {stored.numbers[row]}" if own else f"known row {row - len(stored.x)}"
        return f"{folder}, {place}"

    def points() -> Iterator[Any]:
        for x, _ in pairs:
            for start in range(0, len(x), _POINTS_AT_A_TIME):
                yield from stored.space.points(x[start : start + _POINTS_AT_A_TIME])

    results = np.vstack([np.empty((0, len(wanted))), *(results for _, results in pairs)])
    return GivenPoints(*_numbers(points(), problem.space, label), results, label)


def _numbers(
    points: Iterable[Any], space: Space, label: Callable[[int], str]
) -> tuple[Array, dict[int, Any]]:
    listed = (p if isinstance(p, Mapping | list | tuple | np.ndarray) else [p] for p in points)
    if not isinstance(space, Box):
        rows = [space.encode([point], label(row))[0] for row, point in enumerate(listed)]
        return np.array(rows), {}
    numbers = array("d")
    not_offered: dict[int, Any] = {}
    for row, point in enumerate(listed):
        values = values_in_order(point, space.names or (), space.variable_count, label(row))
        for index, (variable, value) in enumerate(zip(space.variables, values, strict=True)):
            if isinstance(variable, Categorical):
                numbers.append(_position(value, variable.choices))
                if numbers[-1] == NOT_OFFERED:
                    not_offered.setdefault(index, value)
            elif isinstance(value, Number) and abs(float(value)) < math.inf:
                numbers.append(float(value))
            else:
                raise ProblemError(
                    f"{label(row)}: {space.label(index)} is {value!r}, not a finite number."
                )
    return np.frombuffer(numbers).reshape(-1, space.variable_count), not_offered


def _position(value: Any, choices: tuple[Any, ...]) -> int:
    if value in choices:
        return choices.index(value)
    for at, choice in enumerate(choices if isinstance(value, float) else ()):
        if isinstance(choice, float) and math.isclose(value, choice, rel_tol=FIFTEEN_DIGITS):
            return at
    return NOT_OFFERED
