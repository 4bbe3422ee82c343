"""Matches the citations in docstrings and recipe comments to entries of references.bib.

`outline.py` and `methods.py` use this to list a recipe's sources.
"""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from importlib.resources import files

import attrs

from nicframe.study.reporting.formats import latex_text

UNKNOWN = "Not in nicframe's bibliography; to be completed"

# A small letter comes second, so that "CEC 2013" is no author.
_NAME = r"(?:(?:[Dd]e|[Vv][ao]n) )?[A-ZÀ-ÞČŠŽ][^\W\dA-Z_][\w-]*"
_BETWEEN = r",? and |, | & "
_CITATION = re.compile(
    rf"\b({_NAME}(?:(?:{_BETWEEN}){_NAME})*)( et al\.?| and others)?(?:'s|,)? \(?((?:19|20)\d\d)\b"
)


@attrs.frozen
class Work:
    key: str
    entry: str
    surnames: Sequence[str] = ()
    year: str = ""
    cited_as: str = ""
    """The words by which docstrings cite this work, if they give no year."""

    @property
    def known(self) -> bool:
        return bool(self.surnames)


@functools.cache
def bibliography() -> list[Work]:
    works = []
    text = (files("nicframe") / "references.bib").read_text("utf-8")
    for entry in re.finditer(r"^@\w+\{(\w+),\n.*?^\}\n", text, re.DOTALL | re.MULTILINE):
        fields = dict(re.findall(r"^  (\w+) = \{(.*)\},$", entry[0], re.MULTILINE))
        surnames = [_folded(name.partition(",")[0]) for name in fields["author"].split(" and ")]
        bare = re.sub(r"  citedas = .*\n", "", entry[0])
        works.append(Work(entry[1], bare, surnames, fields["year"], fields.get("citedas", "")))
    return works


def _folded(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def source_in(text: str) -> str:
    """What follows "Source:" in a docstring, on one line."""
    found = re.search(r"\bSources?:(.*?)(?:\n\s*\n|\Z)", text, re.DOTALL)
    return " ".join(found[1].split()) if found else ""


def works_in(text: str) -> list[Work]:
    """The works that a text cites. One that references.bib lacks gets an entry marked unknown."""
    found, source = _cited(" ".join(text.split())), source_in(text)
    return [*found, _unknown(source)] if source and not _cited(source) else found


def _cited(text: str) -> list[Work]:
    found = [work for work in bibliography() if work.cited_as and work.cited_as in text]
    for citation in _CITATION.finditer(text):
        names, more = [_folded(name) for name in re.split(_BETWEEN, citation[1])], citation[2]
        fitting = [
            work
            for work in bibliography()
            if work.year == citation[3]
            and work.surnames[: len(names)] == names
            and (len(work.surnames) > len(names)) == bool(more)
        ]
        said = f"{citation[1]}{more or ''} {citation[3]}"
        found.append(fitting[0] if len(fitting) == 1 else _unknown(said))
    return found


def _unknown(said: str) -> Work:
    key = f"unknown-{_folded(said)[:60] or said.encode().hex()[:60]}"
    # BibTeX counts braces even where they are escaped.
    title = latex_text(said.replace("{", "(").replace("}", ")"))
    fields = f"  key = {{{key}}},\n  title = {{{{{title}}}}},\n  note = {{{UNKNOWN}}},\n"
    return Work(key, f"@misc{{{key},\n{fields}}}\n")


def bibtex(works: Iterable[Work]) -> str:
    entries = {work.key: work.entry for work in works}
    return "\n".join(entries[key] for key in sorted(entries))
