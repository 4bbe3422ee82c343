"""Telling which of some declared choices a cell means, after a spreadsheet has retyped it."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from nicframe.core.result import plain
from nicframe.files.numerals import FIFTEEN_DIGITS, readings

# A spreadsheet shows a truth value in the language that it is set to.
_TRUE = "true wahr vrai verdadero verdadeiro vero waar sant sand sann tosi prawda pravda истина"
_FALSE = "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda ложь"
_TRUTHS = dict.fromkeys(_TRUE.split(), "true") | dict.fromkeys(_FALSE.split(), "false")
_MAY_BE_RETYPED = re.compile(r"\d|^[=+@'#-]|[^ -~]")


class Choices:
    """`texts` has each choice as a table shows it."""

    def __init__(self, choices: Sequence[Any]) -> None:
        self.texts = [str(plain(choice)).strip() for choice in choices]
        self._spellings = [
            {text, str(choice).strip(), *[""] * (choice is None)}
            for text, choice in zip(self.texts, choices, strict=True)
        ]
        self._folded = [
            {_folded(each) for text in spellings for each in (text, _misdecoded(text))}
            for spellings in self._spellings
        ]
        # Only the cell is in doubt about its decimal mark, if the choice is a number itself.
        self.values = [
            _values(text) if isinstance(choice, str) else _values(text, marks=".")
            for text, choice in zip(self.texts, choices, strict=True)
        ]
        self._meant: dict[str, list[int]] = {}

    def spelt(self, cell: str) -> list[int]:
        """The positions of the choices that are written just so."""
        return [at for at, spellings in enumerate(self._spellings) if cell in spellings]

    def meant(self, cell: str) -> list[int]:
        """The positions of all that may have become this cell, as `007` and `7` both become 7."""
        if cell not in self._meant:
            folded, values = _folded(cell), _values(cell)
            alike = self.spelt(cell) or [
                at for at, spellings in enumerate(self._folded) if folded in spellings
            ]
            equal = [
                at
                for at, own in enumerate(self.values)
                if any(math.isclose(a, b, rel_tol=FIFTEEN_DIGITS) for a in own for b in values)
            ]
            self._meant[cell] = sorted({*alike, *equal})
        return self._meant[cell]

    def may_be_retyped(self, at: int) -> bool:
        """Whether a spreadsheet may change it past knowing: to a date, an error or other signs."""
        text = self.texts[at]
        return bool(_MAY_BE_RETYPED.search(text)) or text.casefold() in _TRUTHS


def _folded(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return _TRUTHS.get(text, text)


def _misdecoded(text: str) -> str:
    """What Excel shows for UTF-8 that has no byte-order mark."""
    return text.encode(errors="replace").decode("cp1252", "replace")


def _values(text: str, marks: str = ".,") -> set[float]:
    scale = 100 if text.endswith("%") else 1
    found = readings(text.removesuffix("%").rstrip() if scale > 1 else text)
    return {value / scale for mark, value in found.items() if mark in marks}
