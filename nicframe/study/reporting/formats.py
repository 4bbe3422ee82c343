"""Renders the tables of a report as text, Markdown, LaTeX and CSV, escaping the names in them.

`tables.py` and `methods.py` build the tables, and `publish.py` writes them.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from nicframe.core.csv_text import csv_bytes

# A longer table would run off a page, so it is set as a longtable.
_MOST_ROWS_ON_A_PAGE = 38
_MOST_COLUMNS_AT_FULL_SIZE = 6

_FITTED = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \\ or a rule, these would be read as its option.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "(": "{(}",
    "`": r"\textasciigrave{}",
}
_LATEX_MARKS = {"+": "$+$", "-": "$-$", "~": r"$\sim$"}


@attrs.frozen
class NumberCell:
    """A number as it is shown, with a test's mark after it; `best` ones are set in bold."""

    text: str
    mark: str = ""
    best: bool = False

    def __str__(self) -> str:
        return f"{self.text} {self.mark}".rstrip()


@attrs.frozen
class ReportTable:
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | NumberCell]]

    @property
    def numeric(self) -> list[bool]:
        columns = zip(self.header, *self.rows, strict=True)
        return [any(isinstance(cell, NumberCell) for cell in column) for column in columns]


def as_text(table: ReportTable) -> str:
    lines = [list(table.header), *([str(cell) for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    rows = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([table.title, *rows])


def markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", text.replace("&", "&amp;"))
    text = re.sub(r"^(\d*)([-+=.)])(?= |$)", r"\1\\\2", text)
    return text.replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: ReportTable) -> str:
    def cell(item: str | NumberCell) -> str:
        if isinstance(item, str):
            return markdown_text(item)
        return str(attrs.evolve(item, text=f"**{item.text}**" if item.best else item.text))

    rule = ["---:" if numeric else "---" for numeric in table.numeric]
    lines = [map(cell, table.header), rule, *(map(cell, row) for row in table.rows)]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"## {markdown_text(table.title)}\n\n{body}\n{markdown_text(table.note)}\n"


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")


def _latex_cell(item: str | NumberCell) -> str:
    if isinstance(item, str):
        return latex_text(item)
    if found := re.fullmatch(r"(-?[\d.]+)(?:e([-+]\d+))?", item.text):
        text = found[1] + (rf"{{\times}}10^{{{int(found[2])}}}" if found[2] else "")
        text = rf"$\mathbf{{{text}}}$" if item.best else f"${text}$"
    else:
        text = latex_text(item.text)
    return f"{text} {_LATEX_MARKS[item.mark]}" if item.mark else text


def as_latex(table: ReportTable) -> str:
    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    head, *rows = (
        " & ".join(map(_latex_cell, row)) + r" \\" for row in (table.header, *table.rows)
    )
    caption = rf"\caption{{{latex_text(f'{table.title}. {table.note}')}}}"
    if len(rows) > _MOST_ROWS_ON_A_PAGE:
        wide = len(columns) > _MOST_COLUMNS_AT_FULL_SIZE
        size = r"\scriptsize\setlength{\tabcolsep}{3pt}" if wide else r"\small"
        top = [rf"{{{size}", rf"\begin{{longtable}}{{{columns}}}", rf"{caption} \\"]
        rule = [r"\toprule", head, r"\midrule"]
        lines = [*top, *rule, r"\endfirsthead", *rule, r"\endhead", *rows]
        lines += [r"\bottomrule", r"\end{longtable}}"]
    else:
        lines = [r"\begin{table}[htbp]", r"\centering\small", rf"{caption}\smallskip", _FITTED]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *rows]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def as_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return csv_bytes(rows[0], (row.values() for row in rows))
