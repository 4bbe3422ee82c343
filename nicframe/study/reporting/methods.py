"""Builds what a paper says of each recipe: pseudocode, parameters and sources.

`publish.py` writes this as recipes.tex, .bib and .csv, and `page.py` shows it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from nicframe.study.analysis.results import Results
from nicframe.study.reporting import formats, references
from nicframe.study.reporting.formats import ReportTable, latex_text
from nicframe.study.reporting.outline import Line, outline_of_stored
from nicframe.study.reporting.references import Work, source_in, works_in

LEGEND = (
    "P is the population and C the candidates. A step may keep traits and memory, and evaluate "
    "points of its own. Every search ends with the budget at the latest."
)
_NOT_STORED = (
    "This was stored without its defaults and comments. The defaults are those of what is "
    "installed now, and the sources those of the operators alone."
)
_PREAMBLE = """\
% For \\input, after \\usepackage{booktabs,longtable}; it cites the entries of recipes.bib.
"""
_DEEPEST_INDENT = 12


@attrs.frozen
class Method:
    name: str
    recipe: Mapping[str, Any]
    lines: Sequence[Line]
    note: str

    @classmethod
    def of(cls, entry: Mapping[str, Any], overridden: bool = False) -> Method:
        """The description of one entry of the manifest's `recipes`."""
        lines = entry.get("outline")
        notes = [_NOT_STORED] * (lines is None)
        notes += ["Some problems override these values; see the setup."] * overridden
        recipe = entry["recipe"]
        return cls(entry["name"], recipe, lines or outline_of_stored(recipe), " ".join(notes))

    @property
    def parameters(self) -> list[dict[str, Any]]:
        return [
            {"recipe": self.name, "line": number, "of": line["name"]}
            | dict(zip(("parameter", "value", "default", "meaning"), parameter, strict=True))
            for number, line in enumerate(self.lines, 1)
            for parameter in line["parameters"]
        ]

    @property
    def works(self) -> list[Work]:
        return [work for line in self.lines for work in _works(line)]

    def parameter_table(self) -> ReportTable:
        rows = [
            [
                str(r["line"]),
                r["of"],
                r["parameter"],
                r["value"] + " *" * r["default"],
                r["meaning"],
            ]
            for r in self.parameters
        ]
        note = f"* is a default. Parameters that have no effect here are left out. {self.note}"
        header = ["line", "of", "parameter", "value", "meaning"]
        return ReportTable(f"Parameters of {self.name}", note.strip(), header, rows)

    def source_table(self) -> ReportTable:
        rows: dict[tuple[str, ...], list[str]] = {}
        for line in self.lines:
            if keys := ", ".join(dict.fromkeys(work.key for work in _works(line))):
                said = " ".join(filter(None, map(source_in, line["sources"])))
                rows.setdefault((line["name"], keys, said), [line["name"], keys, said])
        note = "An entry that begins with unknown- is not in nicframe's bibliography: complete it."
        note *= not all(work.known for work in self.works)
        header = ["of", "BibTeX entries", "as its documentation puts it"]
        return ReportTable(f"Sources of {self.name}", note, header, list(rows.values()))

    def latex(self) -> str:
        """The pseudocode and parameters as longtables, since a hybrid may not fit on one page."""
        code = []
        for number, line in enumerate(self.lines, 1):
            indent = min(line["depth"], _DEEPEST_INDENT)
            text = latex_text(line["text"]).replace("←", r"$\gets$")
            keys = ",".join(dict.fromkeys(work.key for work in _works(line)))
            text += rf"~\cite{{{keys}}}" if keys else ""
            hang = rf"\raggedright\hangindent={indent + 2}em\hspace*{{{indent}em}}"
            code.append(rf"{number} & {hang}{text} \tabularnewline")
        table = self.parameter_table()
        head, *rows = (
            " & ".join(rf"\raggedright {latex_text(str(cell))}" for cell in row[:4])
            + r" \tabularnewline"
            for row in (table.header, *table.rows)
        )
        widths = (0.06, 0.27, 0.22, 0.3)
        columns = "".join(rf"p{{{width}\linewidth}}" for width in widths)
        text = _longtable(r"rp{0.88\linewidth}", f"{self.name}. {LEGEND}", code)
        if rows:
            text += _longtable(columns, f"{table.title}. {table.note}", [head, r"\midrule", *rows])
        return text


def _works(line: Line) -> list[Work]:
    return [work for text in line["sources"] for work in works_in(text)]


def _longtable(columns: str, caption: str, rows: Sequence[str]) -> str:
    top = [rf"{{\small\begin{{longtable}}{{{columns}}}", rf"\caption{{{latex_text(caption)}}} \\"]
    return "\n".join([*top, r"\toprule", *rows, r"\bottomrule", r"\end{longtable}}", ""])


def methods_of(study: Results) -> list[Method]:
    """A Method for each recipe; in an ablation only for the first, which the rest are cut from."""
    entries = study._manifest["recipes"][: 1 if study._kind == "ablate" else None]
    overridden = any(problem["set"] for problem in study._problems)
    return [Method.of(entry, overridden) for entry in entries]


def bibtex(methods: Sequence[Method]) -> str:
    return references.bibtex(work for method in methods for work in method.works)


def files_of(methods: Sequence[Method]) -> dict[str, bytes]:
    rows = [row for method in methods for row in method.parameters]
    texts = {
        "recipes.tex": "\n".join([_PREAMBLE, *(method.latex() for method in methods)]),
        "recipes.bib": bibtex(methods),
    }
    files = {name: text.encode("utf-8", "replace") for name, text in texts.items()}
    return files | ({"recipes.csv": formats.as_csv(rows)} if rows else {})
