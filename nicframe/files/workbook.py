"""The rows of Excel and OpenDocument workbooks."""

import io
from pathlib import Path
from typing import Any

from nicframe.core.errors import ProblemError
from nicframe.files.cells import INVISIBLE, Row, row_of
from nicframe.files.memory import has_room
from nicframe.files.numerals import ErrorCell, Exact

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")

# Each cell up to the furthest is held twice by calamine and once by Python, empty or not.
_BYTES_A_CELL, _BYTES_A_ROW = 80, 100


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets_of(data: bytes, path: Path, hidden: bool) -> dict[str, list[Row]]:
    """The sheets that hold anything, by name; `hidden` ones only if asked for."""
    from nicframe.files.error_cells import DAMAGE, valueless_cells

    try:
        import python_calamine as calamine
    except ImportError:
        raise ProblemError(
            f"{path}: workbooks need python-calamine: pip install 'nicframe[spreadsheets]'. "
            "Or save the sheet as CSV."
        ) from None
    try:
        _check_room(data, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids: dict[str, list[list[Any]]] = {
            each.name: book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
            and (hidden or each.visible == calamine.SheetVisibleEnum.Visible)
        }
        valueless = valueless_cells(data, book.sheet_names)
    except (calamine.CalamineError, *DAMAGE) as fault:
        raise ProblemError(
            f"{path}: this is an archive, or a damaged or locked workbook ({fault}). "
            "Save the sheet as CSV."
        ) from None
    sheets = {}
    for name, grid in grids.items():
        for (row, column), cell in valueless.get(name, {}).items():
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = cell
        rows = (
            row_of(number, map(_text, cells), True)
            for number, cells in enumerate(grid, 1)
            if cells.count("") < len(cells)
        )
        if filled := [row for row in rows if row.cells]:
            sheets[name] = filled
    return sheets


def _check_room(data: bytes, path: Path) -> None:
    from nicframe.files.extents import cell_name, extents

    try:
        found = extents(data)
    except MemoryError:
        raise ProblemError(
            f"{path}: the workbook does not fit in the memory at hand. Save the sheet as CSV."
        ) from None
    sizes = {
        name: rows * (_BYTES_A_ROW + columns * _BYTES_A_CELL)
        for name, (rows, columns) in found.items()
    }
    if not has_room(sum(sizes.values())):
        name = max(sizes, key=sizes.__getitem__)
        raise ProblemError(
            f"{path}: the sheet '{name}' reaches to the cell {cell_name(found[name])}, which is "
            "too far for the memory at hand. Delete any stray cells in its last row and its last "
            "column, or copy the table to a new workbook."
        )


def _text(value: object) -> str:
    if isinstance(value, ErrorCell):
        return value
    if isinstance(value, float):
        return Exact(repr(value).removesuffix(".0"))
    return str(value).upper() if isinstance(value, bool) else str(value).translate(INVISIBLE)
