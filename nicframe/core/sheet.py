"""Finding the cells in a table's text: what parts them, and where the header and the data are."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from nicframe.core.errors import ProblemError
from nicframe.core.numerals import is_number

# The rows that decide the layout.
_SAMPLE = 100
_END = "\0"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\1* *', re.IGNORECASE)
# What is left of neighbouring cells when a row is split at the wrong character.
_UNSPLIT = re.compile(r"\t|\d *[;|]|[;|] *[-+]?\d|^[-+]?[\d.,]+(?:[eE][-+]?\d+)?[ ,]+[-+]?[\d.]")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class Row(NamedTuple):
    number: int
    cells: list[str]
    """Trimmed, and with no empty ones at the end."""
    comment: bool = False


class Wanted(NamedTuple):
    required: Sequence[str]
    optional: Sequence[str]


class Sheet(NamedTuple):
    separator: str
    header: Row | None
    body: list[Row]


def key_of(name: str) -> str:
    """A column's name without its letter case, spaces and joining marks."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def positions_of(name: str, names: Sequence[str]) -> list[int]:
    """The columns that bear a name: as it is, or else loosely, or else with a unit after it."""
    key = key_of(name)
    return (
        [at for at, each in enumerate(names) if each == name]
        or [at for at, each in enumerate(names) if key_of(each) == key]
        or [at for at, each in enumerate(names) if key_of(_UNIT.sub("", each)) == key]
    )


def sheet_of(text: str, wanted: Wanted, source: object) -> Sheet:
    """The layout that shows most of the `wanted` columns, and then has most well-formed rows."""
    lines = text.translate(_INVISIBLE).split("\n")
    if declared := _DECLARED_SEPARATOR.fullmatch(lines[0]):
        lines[0], separators = "", [declared[1]]
    else:
        separators = [*(mark for mark in "\t;,|" if mark in text), " "]

    def merit(separator: str) -> tuple[int, int]:
        try:
            sample = list(islice(_rows(lines, separator, source), _SAMPLE))
        except ProblemError:
            return 0, 0
        return _merit(_sheet(sample, separator, wanted), wanted)

    separator = max(separators, key=merit)
    return _sheet(list(_rows(lines, separator, source)), separator, wanted)


def _rows(lines: list[str], separator: str, source: object) -> Iterator[Row]:
    """The rows that hold anything, numbered as a spreadsheet shows them."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    records = csv.reader(
        (f"{line}\n" for line in (*lines, _END)), delimiter=separator, skipinitialspace=True
    )
    number = 0
    try:
        for number, record in enumerate(records, 1):
            if record == [_END]:
                return
            if record and _END in record[-1]:
                number -= 1
                break
            cells = [_trimmed(cell) for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells, _is_comment(cells, separator))
    except csv.Error:  # a cell over the module's size limit
        pass
    raise ProblemError(f"{source}: row {number + 1} opens a quotation mark and never closes it.")


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    # Spreadsheets keep a number as text by writing ="12" or '12.
    if cell.startswith(('="', "'")) and is_number(bare := cell.strip("=\"'")):
        return bare
    return cell


def _is_comment(cells: list[str], separator: str) -> bool:
    """`#1` before numbers is a label, and `#N/A` is a bad value: neither hides its row."""
    if not cells[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#{3,}", cells[0]):
        return False
    return not (re.match(r"#\d", cells[0]) and any(map(is_number, cells[1:])))


def _sheet(rows: list[Row], separator: str, wanted: Wanted) -> Sheet:
    spaced = separator == " "
    top = [_as_header(row, spaced) for row in rows[:_SAMPLE]]
    at = _named_header(top, wanted)
    if at is None:
        rows = [_with_words_joined(row) for row in rows] if spaced else rows
        at, start = _unnamed_header(top, rows, spaced)
    else:
        start = at + 1
    body = [row for row in rows[start:] if not row.comment]
    if at is None:
        return Sheet(separator, None, body)
    header = top[at]
    if spaced:
        wide = len(header.cells)
        body = [_with_words_joined(row) if len(row.cells) > wide else row for row in body]
    return Sheet(separator, header, body)


def _as_header(row: Row, spaced: bool) -> Row:
    """The names in a row, were it the header, as in `# x (km) y (km)`."""
    cells = list(row.cells)
    if row.comment and (spaced or cells[0] != "#"):
        cells[0] = cells[0].lstrip("# ")
    if spaced:
        for at in range(len(cells) - 1, 0, -1):
            if _UNIT.fullmatch(cells[at]):
                cells[at - 1] += f" {cells.pop(at)}"
        cells = [cell for cell in cells if cell]
    return row._replace(cells=cells)


def _with_words_joined(row: Row) -> Row:
    """Between spaces, the words of `New York 40.7 -74.0` are one cell."""
    cells: list[str] = []
    for numeric, run in groupby(row.cells, is_number):
        alike = list(run)
        cells += alike if numeric else [" ".join(alike)]
    return row._replace(cells=cells)


def _shown(row: Row | None, names: Sequence[str]) -> int:
    return 0 if row is None else sum(bool(positions_of(name, row.cells)) for name in names)


def _numeric(row: Row) -> frozenset[int]:
    return frozenset(at for at, cell in enumerate(row.cells) if is_number(cell))


def _named_header(top: list[Row], wanted: Wanted) -> int | None:
    """The first row with most of the wanted names; of two such, the one that numbers follow."""
    best, found = (0, True), None
    for at, row in enumerate(top):
        shown = _shown(row, wanted.required)
        if not _numeric(row) or 0 < shown == len(wanted.required):
            followed = any(map(_numeric, top[at + 1 : at + 2]))
            merit = (shown + _shown(row, wanted.optional), followed)
            if merit > best:
                best, found = merit, at
    return found


def _unnamed_header(top: list[Row], rows: list[Row], spaced: bool) -> tuple[int | None, int]:
    """Where the header is and where the data starts, going by where the numbers stand.

    A row with a number where the data has numbers is passed over only above a header, so that
    a faulty first row is reported and not taken for a title.
    """
    found = [frozenset() if row.comment else _numeric(row) for row in rows[:_SAMPLE]]
    if not any(found):
        return (0, 1) if rows else (None, 0)
    usual = Counter(filter(None, reversed(found))).most_common(1)[0][0]
    full = next(at for at, numeric in enumerate(found) if numeric >= usual)
    width = len(rows[full].cells)
    headers = [
        at
        for at, row in enumerate(top[:full])
        if not _numeric(row)
        and sum(map(bool, row.cells)) >= len(usual)
        and (len(row.cells) == width or (len(row.cells) > width and not spaced and not row.comment))
    ]
    if headers:
        at = headers[-1] if spaced or top[headers[0]].comment or width == 1 else headers[0]
        return at, at + 1
    start = next(at for at, numeric in enumerate(found) if numeric & usual or len(numeric) > 1)
    counts_rows = len(usual) > 1 and rows[start].cells == [str(len(rows) - start - 1)]
    return None, start + counts_rows


def _merit(sheet: Sheet, wanted: Wanted) -> tuple[int, int]:
    most = len(sheet.header.cells) if sheet.header else math.inf
    tidy = sum(
        max(_numeric(row), default=most) < most and not any(map(_is_unsplit, row.cells))
        for row in sheet.body
    )
    return _shown(sheet.header, [*wanted.required, *wanted.optional]), tidy


def _is_unsplit(cell: str) -> bool:
    return bool(_UNSPLIT.search(cell)) and not is_number(cell)
