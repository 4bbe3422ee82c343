"""Finding a table's header, and the row where its data starts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from nicframe.core.errors import suggest
from nicframe.files.cells import (
    SAMPLE,
    UNIT,
    Row,
    counts_rows,
    key_of,
    positions_of,
    uncommented,
    usual_numeric,
    with_words_joined,
    words_of,
)
from nicframe.files.numerals import is_number, is_quantity

_MOST_TITLES = 10
_NO_VALUE = re.compile(
    r"\W*|#?n[./]?a\.?|nan|null|none|nil|tb[acd]|unknown|missing|[-+]?inf|#.*[!?]|=.*|"
    r"[-+(~<>]?[\d.,].*",
    re.IGNORECASE,
)
_TITLES = {"id", "no", "nr", "number", "index", "name", "label", "node", "city", "town", "unit"}
_COUNTERS = {*_TITLES, "n", "i", "hour", "bus"}


class Wanted(NamedTuple):
    required: Sequence[str]
    optional: Sequence[str]

    def shown_by(self, row: Row | None) -> int:
        return 0 if row is None else _shown(row, [*self.required, *self.optional])


class Top(NamedTuple):
    header: Row | None
    start: int
    """The index of the first row of data."""
    doubt: str = ""


def find_top(rows: list[Row], separator: str, wanted: Wanted) -> Top:
    spaced = separator == " "
    if crossed := _crossed_header(rows):
        return crossed
    heads = [_as_header(row, spaced) for row in rows[:SAMPLE]]
    at = _named_header(heads, wanted)
    if at is None:
        top = _unnamed_header(heads, [_joined(row, spaced) for row in rows[:SAMPLE]], spaced)
    else:
        top = Top(heads[at], at + 1)
    body = [row for row in rows[top.start :] if not row.comment]
    if top.header is None:
        return _numeric_header(rows, top.start, body)
    return _above_row_names(top.header, top.start, body, separator) or top


def column_fault(name: str, count: int, header: Row | None) -> str:
    """What to say of a column that the header has `count` times, and not once."""
    if header is None:
        return f"no header row names the column '{name}'. Add one."
    where = f"row {header.number}, the header,"
    if count:
        return f"{where} has the column '{name}' {count} times. Keep one."
    names = [each for each in header.cells if each]
    hint = suggest(name, [each.lower() for each in names], most_listed=0)
    return f"{where} has no column '{name}', only {', '.join(names)}.{hint}"


def _joined(row: Row, spaced: bool) -> Row:
    return with_words_joined(row) if spaced else row


def _as_header(row: Row, spaced: bool) -> Row:
    """The names in a row, were it the header, as in `# x (km) y (km)`."""
    cells = uncommented(row, spaced).cells
    if spaced:
        for at in range(len(cells) - 1, 0, -1):
            if UNIT.fullmatch(cells[at]):
                cells[at - 1] += f" {cells.pop(at)}"
    return row._replace(cells=cells)


def _shown(row: Row, names: Sequence[str]) -> int:
    return sum(bool(positions_of(name, row.cells)) for name in names)


def _crossed_header(rows: list[Row]) -> Top | None:
    """The header of a matrix repeats the first column, so it is known even if it is numbers."""
    margin = next((at for at, cell in enumerate(rows[-1].cells) if cell), 0) if rows else 0
    for at, row in enumerate(rows[:_MOST_TITLES]):
        labels = [key_of(each.cell(margin)) for each in rows[at + 1 :] if not each.comment]
        if not 1 < len(labels) == len(set(labels)) or len(row.cells) < len(labels):
            continue
        corner, names = row.cells[: -len(labels)], row.cells[-len(labels) :]
        fits = len(corner) in (margin, margin + 1) and not any(map(is_number, corner))
        if fits and set(map(key_of, names)) == set(labels):
            if len(corner) == margin:  # no corner: it is only a header if the rows are longer
                if max(len(each.cells) for each in rows[at + 1 :]) <= len(row.cells):
                    continue
                corner.append("")
            return Top(row._replace(cells=[*corner, *names]), at + 1)
    return None


def _named_header(heads: list[Row], wanted: Wanted) -> int | None:
    """The first row with most of the wanted names; of two such, the one that numbers follow."""
    best, found = (0, True), None
    for at, row in enumerate(heads):
        if row.numeric() and not wanted.required:
            continue
        shown = _shown(row, wanted.required)
        if not row.numeric() or shown == len(wanted.required):
            followed = any(each.numeric() for each in heads[at + 1 : at + 2])
            merit = (shown + _shown(row, wanted.optional), followed)
            if merit > best:
                best, found = merit, at
    return found


def _unnamed_header(heads: list[Row], rows: list[Row], spaced: bool) -> Top:
    """Going by where the numbers stand.

    A row with a number where the data has numbers is passed over only above a header, so that
    a faulty first row is reported and not taken for a title.
    """
    if not (usual := usual_numeric(rows)):
        return Top(heads[0], 1) if rows else Top(None, 0)
    found = [frozenset() if row.comment else row.numeric() for row in rows]
    full = next(at for at, numeric in enumerate(found) if numeric >= usual)
    width = len(rows[full].cells)
    headers = [
        at
        for at, row in enumerate(heads[:full])
        if not row.numeric()
        and sum(map(bool, row.cells)) >= len(usual)
        and (len(row.cells) == width or (len(row.cells) > width and not spaced and not row.comment))
    ]
    if headers:
        at = headers[-1] if spaced or heads[headers[0]].comment or width == 1 else headers[0]
        return Top(heads[at], at + 1, _doubt_of_names(heads[at], usual))
    start = next(
        at
        for at, numeric in enumerate(found)
        if numeric & usual
        or len(numeric) > 1
        or (numeric and len(rows[at].cells) > 1 and all(map(is_quantity, rows[at].cells)))
    )
    return Top(None, start)


def _doubt_of_names(header: Row, numeric: frozenset[int]) -> str:
    names = [header.cell(at) for at in numeric if at or header.cell(at) not in ("", "#")]
    if header.comment or not (any(map(_NO_VALUE.fullmatch, names)) or len(set(names)) < len(names)):
        return ""
    return (
        f"{header.shown()} is taken as the header, but may be data that lacks its numbers. "
        "Fill them in, or put a row of names above it."
    )


def _numeric_header(rows: list[Row], start: int, body: list[Row]) -> Top:
    """A first row of numbers may count the rows, or be the `0,1` that pandas writes as names."""
    if len(body) < 2:
        return Top(None, start)
    first, rest = body[0], body[1:]
    if first.cells == [str(len(rest))] and len(usual_numeric(rest[:SAMPLE])) > 1:
        return Top(None, start + 1)
    if key_of(first.cells[0]) in _TITLES:
        doubt = "is taken as data, but may be a header. If so, use names that are not numbers."
        return Top(None, start, f"{first.shown()} {doubt}")
    indexed = not first.cells[0]
    count = len(first.cells) - indexed
    if count < 2 or first.cells[indexed:] != [str(at) for at in range(count)]:
        return Top(None, start)
    if (indexed and all(row.cells[0] for row in rest)) or (count > 2 and _is_hollow(rest)):
        return Top(first, start + 1)
    if _is_hollow(body) or (count > 2 and counts_rows([row.cells[0] for row in body])):
        return Top(None, start)
    if any(not any(row.cell(at).lstrip("-").isdecimal() for row in rest) for at in range(count)):
        doubt = "is taken as the header that pandas writes. If it is data, put a row of names above"
        return Top(first, start + 1, f"{first.shown()} {doubt} it; if not, give it names.")
    doubt = "is taken as data, but may be the header that pandas writes. If so, give it names"
    return Top(None, start, f"{first.shown()} {doubt}; if not, put a row of names above it.")


def _is_hollow(rows: list[Row]) -> bool:
    """Whether the rows are a square with zeros on its diagonal."""
    return all(
        len(row.cells) == len(rows) and not row.cells[at].strip("0.,e+")
        for at, row in enumerate(rows)
    )


def _above_row_names(header: Row, start: int, body: list[Row], separator: str) -> Top | None:
    """R writes a name before each row, and nothing above those names."""
    if not body or any(len(row.cells) != len(header.cells) + 1 for row in body):
        return None
    firsts, quoted = [row.cells[0] for row in body], all(row.quoted for row in body)
    # Otherwise the extra cell may come of a decimal comma, or of a name in two words.
    if len(set(firsts)) < len(firsts) or (separator == "," and not quoted):
        return None
    numbered = counts_rows(firsts) and _COUNTERS.isdisjoint(words_of(header.cells[0]) or ["no"])
    named = (quoted or separator != " ") and not any(map(is_number, firsts))
    if not numbered and not (named and all(is_number(row.cells[-1]) for row in body)):
        if separator == " " and len(body) > 1 and all(map(str.isdecimal, firsts)):
            doubt = (
                "is one cell short of every row. If those start with their names, name that too."
            )
            return Top(header, start, f"the header, row {header.number}, {doubt}")
        return None
    doubt = (
        f"the header, row {header.number}, is one cell short, so the first cell of each row is "
        "taken as the row's name, as R writes it. Give every column a name."
    )
    # Quoted row numbers beside plain numbers leave no doubt.
    sure = numbered and quoted and header.quoted and separator == " "
    return Top(header._replace(cells=["", *header.cells]), start, "" if sure else doubt)
