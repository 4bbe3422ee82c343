"""A table of the distance from each row's city to each column's: whole, or one triangle."""

from typing import NamedTuple

import numpy as np

from nicframe.core.spaces.distances import new_matrix
from nicframe.files.cells import Row, counts_rows, key_of
from nicframe.files.numerals import is_number, is_quantity, readings
from nicframe.files.row_checks import warn
from nicframe.files.sheet import Sheet
from nicframe.problems.tours import city_coordinates
from nicframe.problems.tours.cities import Survey, check_count, free_leg
from nicframe.tables import Table


class Matrix(NamedTuple):
    sheet: Sheet
    columns: list[int]
    """The column of each row's city."""
    labels_at: int | None
    doubt: str = ""


def find(sheet: Sheet, table: Table) -> Matrix | None:
    """A matrix has the same names across as down, or is square with nothing on its diagonal."""
    if not 1 < len(table) <= len(table.names):
        return None
    if not (found := _crossed(sheet, table) or _square(sheet, table)):
        return None
    if len(_diagonal(found)) > 1:
        doubt = "the diagonal of the matrix is not zero, and is passed over. Has a row slipped?"
        found = found._replace(doubt=doubt)
    body = [_without(row, at) for row, at in zip(sheet.body, found.columns, strict=True)]
    return found._replace(sheet=sheet._replace(body=body))


def _crossed(sheet: Sheet, table: Table) -> Matrix | None:
    keys = [key_of(name) for name in table.names]
    across = {key: at for at, key in enumerate(keys) if key}
    for at in (at for at, cell in enumerate(sheet.body[0].cells) if key_of(cell) in across):
        columns = [across.get(key_of(row.cell(at)), at) for row in sheet.body]
        if at not in columns and len(set(columns)) == len(columns):
            if len(columns) > 2 and _is_worded(sheet, columns[0]):
                continue
            left_out = [each for each in range(len(keys)) if each != at and each not in columns]
            names = ", ".join(f"'{table.names[e]}'" for e in left_out if table.is_numeric(e))
            doubt = f"the matrix has no row for the column {names}, which is left out."
            return Matrix(sheet, columns, at, doubt if names else "")
    return None


def _square(sheet: Sheet, table: Table) -> Matrix | None:
    count, first = len(table), len(table.names) - len(table)
    if count < 3 or any(any(row.cells[: max(first - 1, 0)]) for row in sheet.body):
        return None
    down = [row.cell(first - 1) for row in sheet.body] if first else []
    found = Matrix(sheet, list(range(first, first + count)), first - 1 if any(down) else None)
    # Some write a large number on the diagonal, to bar staying in a city.
    hollow = (values := _diagonal(found)) == {0.0} or (count > 3 and len(values) == 1)
    if not hollow or city_coordinates.are_named(table):
        return None
    # Three cities with a name or a number each make a square too.
    leading, top = [row.cell(first) for row in sheet.body], sheet.body[0].cells[first:]
    if _is_worded(sheet, first) or (count == 3 and counts_rows(leading) and leading != top):
        return None
    if any(table.names[first:]) and any(down) and not all(map(is_number, down)):
        return found._replace(
            doubt="the names across the matrix are not those down it, so both are taken to be in "
            "one order. Make them the same."
        )
    return found


def _is_worded(sheet: Sheet, at: int) -> bool:
    return all(row.cell(at) and not is_quantity(row.cell(at)) for row in sheet.body[1:])


def _diagonal(matrix: Matrix) -> set[float]:
    """The values on it, with 0 for a dash or an empty cell."""
    cells = (row.cell(at) for row, at in zip(matrix.sheet.body, matrix.columns, strict=True))
    return {max(readings(cell).values(), default=0.0) for cell in cells}


def _without(row: Row, at: int) -> Row:
    return row._replace(cells=["" if each == at else cell for each, cell in enumerate(row.cells)])


def survey(matrix: Matrix, table: Table) -> Survey:
    """`table` is that of `matrix.sheet`, whose diagonal `find` has emptied."""
    check_count(count := len(table), f"{table.path}: ")
    distances = new_matrix(count, f"{table.path}: ")
    for city, at in enumerate(matrix.columns):
        distances[:, city] = table.numbers(at, default=np.nan)
    np.fill_diagonal(distances, 0)
    for start, end in np.argwhere(distances < 0)[:1]:
        fault = f"the distance {distances[start, end]:g} is negative."
        raise table.error(start, matrix.columns[end], fault)
    source = "distances from a matrix"
    above = np.triu(np.ones((count, count), bool), 1)
    for half in (above, above.T):
        blank = np.isnan(distances[half]).all()
        zeros = count > 2 and not distances[half].any() and distances.T[half].all()
        if blank or zeros:
            distances[half], source = distances.T[half], "distances from half of a matrix"
            if zeros:
                doubt = "half of the matrix is zeros, and is taken to mirror the other half."
                warn(table.path, f"{doubt} Leave those cells empty, or fill them in.")
            break
    for start, end in np.argwhere(np.isnan(distances))[:1]:
        fault = "the cell is empty. Give the whole matrix, or one triangle of it."
        raise table.error(start, matrix.columns[end], fault)
    if matrix.doubt:
        warn(table.path, matrix.doubt)
    if matrix.labels_at is not None:
        labels = table.texts(matrix.labels_at)
    else:
        labels = [table.names[at] for at in matrix.columns]
    labels = [name or str(at) for at, name in enumerate(labels, 1)]
    if leg := free_leg(distances):
        zero_count = distances.size - np.count_nonzero(distances) - count
        more = f", like {zero_count - 1:,} more," * bool(zero_count > 1)
        warn(
            table.path,
            f"the 0 from {labels[leg[0]]} to {labels[leg[1]]}{more} is taken as a leg that costs "
            "nothing. If it means no road, give a large distance, or list the roads as from, to "
            "and distance with the option detours=true. If it is meant, give a tiny distance.",
        )
    return Survey(distances, source, labels)
