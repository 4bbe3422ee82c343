"""Rows that may not be what they were taken for: passed over, slipped sideways, or totals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from pathlib import Path

from nicframe.core.errors import NicframeWarning, ProblemError
from nicframe.files.cells import (
    SAMPLE,
    UNIT,
    Row,
    key_of,
    uncommented,
    usual_numeric,
    with_words_joined,
    words_of,
)
from nicframe.files.numerals import is_number, readings
from nicframe.files.sheet import Sheet

_PLAIN_TOTALS = {"total", "totals", "sum", "grandtotal", "subtotal"}
_TOTALS = {*_PLAIN_TOTALS, "totale", "totaal", "totalt", "summe", "gesamt", "insgesamt", "suma"}
_TOTALS |= {"summa", "somme", "soma", "razem", "итого", "合计", "合計", "总计", "overall"}
_AVERAGES = {"average", "avg", "mean", "median"}
# Printed totals are rounded.
_SUM_TOLERANCE = 1e-3


def warn(path: Path, doubt: str) -> None:
    warnings.warn(f"{path}: {doubt}", NicframeWarning, stacklevel=2)


def check_layout(sheet: Sheet, path: Path) -> None:
    """Warn of what the layout had to guess, and of rows passed over that look like data."""
    for doubt in (*sheet.doubts, *_passed_over(sheet)):
        warn(path, doubt)


def check_rows(sheet: Sheet, path: Path) -> None:
    """Refuse the rows that are surely not plain data, and warn of those that may not be."""
    _check_widths(sheet, path)
    _check_totals(sheet.body, path)


def is_summary_label(label: str, loosely: bool) -> bool:
    """Whether a cell says `Total` or `mean`; `loosely`, also among other words."""
    words = words_of(label) if loosely else [key_of(UNIT.sub("", label)).rstrip(":")]
    return any(word in _TOTALS or word in _AVERAGES for word in words)


def _passed_over(sheet: Sheet) -> Iterator[str]:
    if not sheet.body:
        return
    usual, spaced = usual_numeric(sheet.body[:SAMPLE]), sheet.separator == " "
    width = len((sheet.header or sheet.body[0]).cells)
    top = sheet.header.number if sheet.header else 0
    comments, titles = [], []
    for row in sheet.passed_over:
        bare = with_words_joined(uncommented(row, spaced)) if spaced else uncommented(row, spaced)
        full = bool(usual) and bare.numeric() >= usual
        if row.comment:
            if spaced:  # where prose is split into cells too
                alike = full and len(bare.cells) == width
            else:
                prose = bool(usual) and row.cells[0].startswith("# ")
                as_wide = top > 0 and len(bare.cells) == width > 1
                alike = bool(bare.numeric() & usual) or (as_wide and not prose)
            if alike and row.number > top:
                comments.append(row)
        elif full or (not top and _may_be_a_name(bare, usual, sheet.body[0])):
            titles.append(row)
    if comments:
        yield (
            f"{_listed(comments)} passed over as a comment, but looks like data. "
            'To keep it, put quotation marks around its first cell, as in "#A1"; or else delete it.'
        )
    if titles:
        yield (
            f"{_listed(titles)} passed over as a title, but may be data. "
            "If it is, complete it and put a header above it; if not, start it with #."
        )


def _may_be_a_name(row: Row, usual: frozenset[int], first: Row) -> bool:
    """Whether it has text where the data has text, and may so be a row that lacks its numbers."""
    texts = (at for at, cell in enumerate(row.cells) if cell and not is_number(cell))
    return any(at not in usual and first.cell(at) for at in texts)


def _listed(rows: list[Row]) -> str:
    return f"{rows[0].shown()}{f', like {len(rows) - 1} more,' * (len(rows) > 1)} is"


def _check_widths(sheet: Sheet, path: Path) -> None:
    first = sheet.header or sheet.body[0]
    width = len(first.cells)
    for row in sheet.body:
        short = sheet.separator == " " and len(row.cells) < width
        if short or any(map(is_number, row.cells[width:])):
            raise ProblemError(
                f"{path}: row {row.number} has {len(row.cells)} cells, but row {first.number} has "
                f"{width}. Name and fill every column, and put quotation marks around a cell that "
                "holds the separator."
            )
    long = [row for row in sheet.body if row.cells[width:] and row.cell(width)[:1] != "#"]
    # A note after a number is plain to see; after text, the row may as well have slipped.
    if 2 * len(long) <= len(sheet.body):
        long = [row for row in long if not is_number(row.cells[width - 1])]
    if long and sheet.header:
        warn(
            path,
            f"{_listed(long)} longer than the header, and the names are matched from the left. "
            "Name every column, also one of row names, and quote a cell that holds the separator.",
        )


def _check_totals(body: list[Row], path: Path) -> None:
    if len(body) < 2:
        return
    labels = [next(filter(None, row.cells)) for row in body]
    last, words = body[-1], set(words_of(labels[-1]))
    sums = _summed_columns(body)
    if key_of(labels[-1]).rstrip(":") in _PLAIN_TOTALS or (words & _TOTALS and sums):
        raise ProblemError(f"{path}: row {last.number} is a row of totals. Remove it.")
    doubtful = [
        row
        for row, label in zip(body, labels, strict=True)
        if not is_number(label) and not _TOTALS.isdisjoint(words_of(label))
    ]
    averages = words & _AVERAGES and labels.count(labels[-1]) == 1
    unlike = _kind(last.cells[0]) not in {_kind(row.cells[0]) for row in body[:-1]}
    if averages or (sums and unlike) or (sum(sums) > 5 and len(sums) > 1):
        doubtful = doubtful or [last]
    if doubtful:
        fault = "taken as data, but looks like totals or averages. Remove it, or else rename it."
        warn(path, f"{_listed(doubtful)} {fault}")


def _kind(cell: str) -> str:
    return "empty" if not cell else "number" if cell.lstrip("+-.")[:1].isdigit() else "text"


def _summed_columns(body: list[Row]) -> list[int]:
    """For each column whose last cell is the sum of two or more above, how many those are."""
    counts = []
    for at, cell in enumerate(body[-1].cells):
        for mark, total in readings(cell).items():
            terms = [term for row in body[:-1] if (term := readings(row.cell(at)).get(mark))]
            if len(terms) > 1 and math.isclose(sum(terms), total, rel_tol=_SUM_TOLERANCE):
                counts.append(len(terms))
                break
    return counts
