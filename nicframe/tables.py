"""Tables as spreadsheets and people save them: workbooks, CSV, or columns of plain text."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.csv_text import csv_bytes
from nicframe.core.errors import NicframeWarning, ProblemError
from nicframe.files.cells import counts_rows, positions_of
from nicframe.files.header import Wanted, column_fault
from nicframe.files.numerals import (
    ErrorCell,
    decimal_marks,
    is_number,
    is_quantity,
    readings,
    why_no_number,
)
from nicframe.files.row_checks import check_layout, check_rows
from nicframe.files.sheet import Sheet, read_sheet

__all__ = ["Table", "read", "write"]


def read(
    path: str | os.PathLike[str],
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    r"""Read a table from a text file or a workbook.

    Where a row or a column is taken on a guess, a `NicframeWarning` says so.

    Args:
        path: The file.
        required: The columns that it must have. They also tell the header from titles above it.
        optional: Further names that serve for that.
        decimal: "." or ",". It is worked out unless given, and so are the next two.
        encoding: That of a text file.
        sheet: The name of a workbook's sheet.

    Returns:
        The rows below the header.

    Raises:
        ProblemError: For any fault in the file.

    Example:
        ```python
        with open("units.csv", "w") as file:
            file.write("Name;Cost (EUR)\nNorth;16,5\nSouth;17\n")
        assert len(nicframe.tables.read("units.csv", required=["cost"])) == 2
        ```
    """
    if decimal not in (None, ".", ","):
        raise ProblemError(f"decimal must be '.' or ',', not {decimal!r}.")
    wanted = Wanted(*([each] if isinstance(each, str) else each for each in (required, optional)))
    found, guessed = read_sheet(Path(path), wanted, encoding, sheet)
    table = Table(Path(path), found, decimal, guessed)
    for name in wanted.required:
        table.position(name)
    check_layout(found, table.path)
    check_rows(found, table.path)
    return table


def write(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[Any]]
) -> None:
    """Write a CSV file as nicframe writes its own, which a spreadsheet shows as it was meant.

    Text that would be taken for a formula gets an apostrophe before it, which `read` takes off.
    The file is UTF-8, with a byte-order mark unless it is all ASCII.

    Args:
        path: The file.
        header: The columns' names.
        rows: The cells of each row.

    Example:
        ```python
        nicframe.tables.write("doses.csv", ["additive", "dose"], [["+salt", 1.5]])
        assert nicframe.tables.read("doses.csv").texts("additive") == ["+salt"]
        ```
    """
    Path(path).write_bytes(csv_bytes(header, rows))


class Table:
    r"""The rows below the header, as `read` found them. A column is a name or a position from 0.

    `names` has an entry for each column, which is empty where the file gives no name.

    Example:
        ```python
        with open("units.csv", "w") as file:
            file.write("Name;Cost (EUR)\nNorth;16,5\nSouth;17\n")
        table = nicframe.tables.read("units.csv")
        assert table.numbers("cost").tolist() == [16.5, 17]
        assert table.texts("name") == ["North", "South"]
        ```
    """

    def __init__(self, path: Path, sheet: Sheet, decimal: str | None, guessed: bool) -> None:
        self.path = path
        self._separator, self._header, self._body = sheet.separator, sheet.header, sheet.body
        self._used: set[int] = set()
        self._decimal, self._code_page_guessed = decimal, guessed
        if not self._body:
            raise ProblemError(f"{path}: there are no rows of data.")
        named = self._header.cells if self._header else []
        width = max(len(row.cells) for row in self._body)
        self.names = (*named, *[""] * (width - len(named)))

    def __len__(self) -> int:
        return len(self._body)

    def __contains__(self, name: str) -> bool:
        return bool(name and positions_of(name, self.names))

    def __repr__(self) -> str:
        return f"Table({self.path}, {len(self)} rows, names={list(self.names)})"

    def position(self, column: str | int) -> int:
        """Where a column stands. Letter case, spaces, `_`, `-` and a unit in brackets aside."""
        if not isinstance(column, str):
            if not -len(self.names) <= column < len(self.names):
                raise ProblemError(
                    f"{self.path}: there are {len(self.names)} columns, so no column {column + 1}."
                )
            return column % len(self.names)
        found = positions_of(column, self.names)
        if len(found) == 1:
            return found[0]
        raise ProblemError(f"{self.path}: {column_fault(column, len(found), self._header)}")

    def numbers(
        self, column: str | int, default: float | None = None, *, limit: float = math.inf
    ) -> Array:
        """A column as finite floats. `default` stands for empty cells, or for a missing column.

        No number may be further from zero than `limit`, which can also settle what `48.856` means.
        """
        if default is not None and isinstance(column, str) and column not in self:
            return np.full(len(self), float(default))
        at = self.position(column)
        self._used.add(at)
        cells = self._cells(at)
        mark = self._decimal or _agreed_mark(cells) or self._table_mark
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            blank = not cell and default is not None
            values[index] = default if blank else self._number(cell, mark, limit, index, at)
        return values

    def texts(self, column: str | int) -> list[str]:
        """A column's cells as they are written, less the space around them.

        A workbook's error or uncalculated formula is an empty text, with a warning.
        """
        at = self.position(column)
        self._used.add(at)
        cells = self._cells(at)
        if lost := [index for index, cell in enumerate(cells) if isinstance(cell, ErrorCell)]:
            doubt = f"{self.error(lost[0], at, '')} It is taken as empty."
            warnings.warn(doubt, NicframeWarning, stacklevel=2)
            cells = ["" if isinstance(cell, ErrorCell) else cell for cell in cells]
        if self._code_page_guessed and not all(map(str.isascii, cells)):
            index = next(index for index, cell in enumerate(cells) if not cell.isascii())
            doubt = f"'{cells[index]}' was read as Windows-1252. If it is wrong, save as UTF-8."
            warnings.warn(str(self.error(index, at, doubt)), UnicodeWarning, stacklevel=2)
        return list(map(str, cells))

    def is_numeric(self, column: str | int) -> bool:
        """Whether at least half of the cells in a column are numbers, or formulas that lack one."""
        cells = self._cells(self.position(column))
        return 2 * sum(is_number(c) or isinstance(c, ErrorCell) for c in cells) >= len(self)

    def unused(self) -> list[str]:
        """The columns of numbers that nothing has read yet, but for one that counts the rows."""
        return [
            self._label(at)
            for at in range(len(self.names))
            if at not in self._used and self.is_numeric(at) and not counts_rows(self._cells(at))
        ]

    def error(self, index: int, column: str | int, fault: str) -> ProblemError:
        """An error to raise about the cell at `index`, from 0, that names file, row and column.

        For a workbook's error or uncalculated formula, that is given in place of `fault`.
        """
        at, row = self.position(column), self._body[index]
        if isinstance(cell := row.cell(at), ErrorCell):
            fault = cell.fault
        return ProblemError(f"{self.path}: row {row.number}, column {self._label(at)}: {fault}")

    def _holds_quantities(self, at: int) -> bool:
        return 2 * sum(map(is_quantity, self._cells(at))) >= len(self)

    def _label(self, at: int) -> str:
        return f"'{self.names[at]}'" if self.names[at] else str(at + 1)

    def _cells(self, at: int) -> list[str]:
        return [row.cell(at) for row in self._body]

    @cached_property
    def _table_mark(self) -> str | None:
        """The decimal mark that the whole table shows, or else that its separator implies."""
        marks = decimal_marks(cell for row in self._body for cell in row.cells)
        if not marks and self._separator in ", ":
            return "implied"
        return marks.pop() if len(marks) == 1 else None

    def _number(self, cell: str, mark: str | None, limit: float, index: int, at: int) -> float:
        found = readings(cell)
        if self._decimal is not None:
            found = {each: value for each, value in found.items() if each == self._decimal}
        if mark == "implied" and "," not in cell:
            mark = "."
        values = {found[mark]} if mark in found else set(found.values())
        values = {value for value in values if abs(value) <= limit} or values
        if len(values) > 1:
            small, large = sorted(values, key=abs)
            raise self.error(
                index,
                at,
                f"'{cell}' may mean {small:g} or {large:g}, and no other cell settles it. "
                f"Write {cell}0 or {large:g}, or give the option decimal.",
            )
        if not values:
            marked = f" with the decimal mark '{self._decimal}'" if self._decimal else ""
            fault = f"'{cell[:40]}' is not a number{marked}." if cell else "the cell is empty."
            raise self.error(index, at, why_no_number(cell) or fault)
        if not math.isfinite(value := values.pop()):
            raise self.error(index, at, f"'{cell[:40]}' is too large.")
        if abs(value) > limit:
            raise self.error(index, at, f"{value:g} is beyond {limit:g}.")
        return value


def _agreed_mark(cells: Iterable[str]) -> str | None:
    marks = decimal_marks(cells)
    return marks.pop() if len(marks) == 1 else None
