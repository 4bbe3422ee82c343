"""Splitting a table's text into rows of cells, and matching the names of columns."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby
from typing import NamedTuple

from nicframe.core.csv_text import unescaped
from nicframe.core.errors import ProblemError
from nicframe.files.numerals import is_number

SAMPLE = 100
"""How many rows decide the layout."""

UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))

_END = "\0"
_GREEK = {
    code: unicodedata.name(chr(code)).split()[-1].lower().replace("lamda", "lambda")
    for code in range(ord("\N{GREEK SMALL LETTER ALPHA}"), ord("\N{GREEK SMALL LETTER OMEGA}") + 1)
}


class Row(NamedTuple):
    number: int
    cells: list[str]
    """Trimmed, and with no empty ones at the end."""
    comment: bool = False
    quoted: bool = False
    """Whether the first cell is marked as text."""

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""

    def numeric(self) -> frozenset[int]:
        return frozenset(at for at, cell in enumerate(self.cells) if is_number(cell))

    def shown(self) -> str:
        """The row as a message quotes it."""
        text = ", ".join(filter(None, self.cells))
        return f"row {self.number} ('{text[:40]}{'...' * (len(text) > 40)}')"


def key_of(name: str) -> str:
    """A column's name without its letter case, spaces and joining marks, and with Greek spelt."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold()).translate(_GREEK)


def words_of(name: str) -> list[str]:
    """The words in `stop_lat`, `Lat. (°)` or `decimalLatitude`, in lower case."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", parted.casefold())


def positions_of(name: str, names: Sequence[str]) -> list[int]:
    """The columns that bear a name: as it is, or else loosely, or else with a unit after it."""
    key = key_of(name)
    return (
        [at for at, each in enumerate(names) if each == name]
        or [at for at, each in enumerate(names) if key_of(each) == key]
        or [at for at, each in enumerate(names) if key_of(UNIT.sub("", each)) == key]
    )


def columns_named(names: Sequence[str], titles: Sequence[str]) -> dict[str, list[int]]:
    """The columns that bear each name. A column goes to the one name that it is closest to.

    So `id` and `I_d` each find their own, though either would loosely match the other's.
    """
    found: dict[str, list[int]] = {name: [] for name in names}
    free = dict(enumerate(titles))
    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str.strip, str.strip),
        (str.casefold, str.casefold),
        (key_of, key_of),
        (str.strip, _without_unit),
        (lambda name: key_of(name.lstrip("#")), lambda title: key_of(_without_unit(title))),
    ]
    for of_name, of_title in spellings:
        seeking: dict[str, list[str]] = {}
        for name in (name for name, columns in found.items() if not columns):
            seeking.setdefault(of_name(name), []).append(name)
        for at, title in list(free.items()):
            if title and len(rivals := seeking.get(of_title(title), [])) == 1:
                found[rivals[0]].append(at)
                del free[at]
    return found


def _without_unit(title: str) -> str:
    return UNIT.sub("", title)


def usual_numeric(rows: Iterable[Row]) -> frozenset[int]:
    """Where most rows have their numbers; of two layouts that are as common, the later."""
    found = [numeric for row in rows if not row.comment and (numeric := row.numeric())]
    return Counter(reversed(found)).most_common(1)[0][0] if found else frozenset()


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells number their rows from 0 or 1, in any order."""
    numbers = sorted(int(cell) if cell.isdecimal() and len(cell) < 20 else -1 for cell in cells)
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def split_rows(lines: Iterable[str], separator: str, source: object) -> Iterator[Row]:
    """The rows that hold anything, numbered as a spreadsheet shows them."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    of_record: list[str] = []

    def fed() -> Iterator[str]:
        for line in chain(lines, [_END]):
            of_record.append(line)
            yield f"{line}\n"

    records, number = csv.reader(fed(), delimiter=separator, skipinitialspace=True), 0
    try:
        for number, record in enumerate(records, 1):
            if record == [_END]:
                return
            if record and _END in record[-1]:
                number -= 1
                break
            row = row_of(number, record, of_record[0].lstrip(" ").startswith('"'))
            of_record.clear()
            if row.cells:
                yield row
    except csv.Error:  # a cell over the module's size limit
        pass
    raise ProblemError(f"{source}: row {number + 1} opens a quotation mark and never closes it.")


def row_of(number: int, record: Iterable[str], quoted: bool) -> Row:
    cells = [_trimmed(cell) for cell in record]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, bool(cells) and _is_comment(cells, quoted), quoted)


def _trimmed(cell: str) -> str:
    if (bare := cell.strip()) != cell:
        cell = bare
    if not cell.startswith(('="', "'")):
        return cell
    # Spreadsheets keep a cell as text by writing ="12" or '12.
    if is_number(bare := cell.strip("=\"'")) or (cell == f'="{bare}"' and '"' not in bare):
        return bare
    return unescaped(cell).strip()


def _is_comment(cells: list[str], quoted: bool) -> bool:
    """`#1` or `"#A"` before numbers is a label, and `#N/A` is a bad value: none hides its row."""
    if not cells[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#{3,}", cells[0]):
        return False
    return not ((quoted or re.match(r"#\d", cells[0])) and any(map(is_number, cells[1:])))


def uncommented(row: Row, spaced: bool) -> Row:
    cells = list(row.cells)
    if row.comment and (spaced or cells[0] != "#"):
        cells[0] = cells[0].lstrip("# ")
    return row._replace(cells=[cell for cell in cells if cell or not spaced])


def with_words_joined(row: Row) -> Row:
    """Between spaces, the words of `New York 40.7 -74.0` are one cell, unless they are quoted."""
    if row.quoted:
        return row
    cells: list[str] = []
    for numeric, run in groupby(row.cells, is_number):
        alike = list(run)
        cells += alike if numeric else [" ".join(alike)]
    return row._replace(cells=cells)
