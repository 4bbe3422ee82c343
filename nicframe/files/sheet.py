"""Laying out a file as a table: which separator or which sheet, and then header and body."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from nicframe.core.errors import ProblemError, suggest
from nicframe.files.cells import INVISIBLE, SAMPLE, Row, split_rows, with_words_joined
from nicframe.files.header import Wanted, find_top
from nicframe.files.numerals import ErrorCell, is_number
from nicframe.files.text import decode_data, read_unpacked
from nicframe.files.workbook import is_workbook, sheets_of

MAX_TABLE_BYTES = 50_000_000

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\1* *', re.IGNORECASE)
_LINE = re.compile("^.*$", re.MULTILINE)
# What is left of neighbouring cells when a row is split at the wrong character.
_UNSPLIT = re.compile(r"\t|\d *[;|]|[;|] *[-+]?\d|^[-+]?[\d.,]+(?:[eE][-+]?\d+)?[ ,]+[-+]?[\d.]")


class Sheet(NamedTuple):
    separator: str
    header: Row | None
    body: list[Row]
    passed_over: list[Row]
    """Titles and comments."""
    doubts: tuple[str, ...] = ()
    name: str = ""
    """Which of a workbook's sheets it is."""


def read_sheet(
    path: Path, wanted: Wanted, encoding: str | None, name: str | None
) -> tuple[Sheet, bool]:
    """The table in a text file or a workbook, and whether its code page was guessed."""
    data = read_unpacked(path, ProblemError, MAX_TABLE_BYTES)
    if is_workbook(data):
        return _of_workbook(data, wanted, name, path, "the option sheet"), False
    if name is not None:
        raise ProblemError(f"{path}: this is not a workbook, so leave out the option sheet.")
    text, guessed = decode_data(data, path, ProblemError, encoding)
    return sheet_of(text, wanted, path), guessed


def stream_sheet(
    path: Path, wanted: Wanted, name: str | None, option: str | None
) -> tuple[Sheet, Iterator[Row]]:
    """A table's layout, and every row below its header, comments too, made one at a time.

    `option` is how the user can give the `name` of a workbook's sheet, if there is a way.
    """
    data = read_unpacked(path, ProblemError, MAX_TABLE_BYTES)
    if is_workbook(data):
        sheet = _of_workbook(data, wanted, name, path, option)
        rows = iter(sorted([*sheet.body, *sheet.passed_over]))
    elif name is not None:
        raise ProblemError(f"{path}: this is not a workbook, so leave out {option}.")
    else:
        text = decode_data(data, path, ProblemError)[0]
        sheet = sheet_of(text, wanted, path, SAMPLE)
        rows = split_rows(_lines(text), sheet.separator, path)
    if not sheet.header and not sheet.body:
        raise ProblemError(f"{path}: there are no rows of data.")
    top, width = (sheet.header.number, len(sheet.header.cells)) if sheet.header else (0, 0)
    below = (row for row in rows if row.number > top)
    return sheet, (_fitted(row, width, sheet.separator) for row in below)


def _lines(text: str) -> Iterator[str]:
    """One at a time. A first line that declares the separator is given as blank."""
    lines = (line[0].translate(INVISIBLE) for line in _LINE.finditer(text))
    yield "" if _DECLARED_SEPARATOR.fullmatch(first := next(lines)) else first
    yield from lines


def sheet_of(text: str, wanted: Wanted, source: object, most_rows: int | None = None) -> Sheet:
    """The layout that shows most of the `wanted` columns, and then has most well-formed rows."""
    first = next(_LINE.finditer(text))[0].translate(INVISIBLE)
    if declared := _DECLARED_SEPARATOR.fullmatch(first):
        separators = [declared[1]]
    else:
        separators = [*(mark for mark in "\t;,|" if mark in text), " "]

    def laid_out(separator: str, most: int | None) -> Sheet:
        rows = split_rows(_lines(text), separator, source)
        return _sheet(list(islice(rows, most)), separator, wanted)

    def merit(separator: str) -> tuple[int, int]:
        try:
            return _merit(laid_out(separator, SAMPLE), wanted)
        except ProblemError:
            return 0, 0

    return laid_out(max(separators, key=merit), most_rows)


def _of_workbook(
    data: bytes, wanted: Wanted, name: str | None, path: Path, option: str | None
) -> Sheet:
    sheets = sheets_of(data, path, hidden=name is not None)
    lost = {each: [row for row in rows if _has_no_value(row)] for each, rows in sheets.items()}
    filled = {
        each: [row for row in rows if not _has_no_value(row)] for each, rows in sheets.items()
    }
    # Under a header alone, such rows are the data, and reading them tells what is wrong.
    kept = {each: rows if len(rows) > 1 else sheets[each] for each, rows in filled.items()}
    sheet = _chosen_sheet(kept, wanted, name, path, option)
    if (rows := lost[sheet.name]) and len(filled[sheet.name]) > 1:
        cell = next(cell for cell in rows[0].cells if isinstance(cell, ErrorCell))
        more = f", like {len(rows) - 1} more," * (len(rows) > 1)
        doubt = f"row {rows[0].number}{more} is passed over as blank, but {cell.fault}"
        return sheet._replace(doubts=(*sheet.doubts, doubt))
    return sheet


def _has_no_value(row: Row) -> bool:
    return all(isinstance(cell, ErrorCell) for cell in row.cells if cell)


def _chosen_sheet(
    sheets: dict[str, list[Row]], wanted: Wanted, name: str | None, path: Path, option: str | None
) -> Sheet:
    """The sheet so named, or else the first that shows most of the `wanted` columns."""
    if name is not None and name not in sheets:
        raise ProblemError(f"{path}: no sheet '{name}' holds anything.{suggest(name, sheets)}")
    if not sheets:
        raise ProblemError(f"{path}: there are no rows of data.")
    names = list(sheets) if name is None else [name]
    found = [_sheet(sheets[each], "\t", wanted)._replace(name=each) for each in names]
    merits = [(bool(each.body), wanted.shown_by(each.header)) for each in found]
    first, *rivals = (each for each, m in zip(found, merits, strict=True) if m == max(merits))
    if not rivals:
        return first
    others = ", ".join(f"'{each.name}'" for each in rivals)
    remedy = f"Give {option}, or save" if option else "Save"
    doubt = (
        f"the sheet '{first.name}' is read, and not {others}. {remedy} the one that you mean alone."
    )
    return first._replace(doubts=(doubt, *first.doubts))


def _sheet(rows: list[Row], separator: str, wanted: Wanted) -> Sheet:
    header, start, doubt = find_top(rows, separator, wanted)
    width = len(header.cells) if header else 0
    body = [_fitted(row, width, separator) for row in rows[start:] if not row.comment]
    above = rows[: start - (header is not None)]
    passed_over = [*above, *(row for row in rows[start:] if row.comment)]
    return Sheet(separator, header, body, passed_over, (doubt,) if doubt else ())


def _fitted(row: Row, width: int, separator: str) -> Row:
    return with_words_joined(row) if separator == " " and len(row.cells) > width else row


def _merit(sheet: Sheet, wanted: Wanted) -> tuple[int, int]:
    most = len(sheet.header.cells) if sheet.header else math.inf
    tidy = sum(
        max(row.numeric(), default=most) < most and not any(map(_is_unsplit, row.cells))
        for row in sheet.body
    )
    return wanted.shown_by(sheet.header), tidy


def _is_unsplit(cell: str) -> bool:
    return bool(_UNSPLIT.search(cell)) and not is_number(cell)
