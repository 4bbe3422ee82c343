"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

FIFTEEN_DIGITS = 1e-14
"""The share by which a number may change when a spreadsheet keeps 15 digits of it."""

_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "d": "e", "D": "e", "E": "e"}
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    mark = re.escape(decimal)
    thousands = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{thousands}(?:{mark}\d*)?)")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TIME = re.compile(
    r"(?:\d+ days?,? )?\d+(?::\d\d){1,2}(?:[.,]\d+)?(?: ?(?:h|min|[ap]m))?"
    r"|\d+ ?h ?\d+(?: ?m(?:in)?)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+)?")
_ANGLE = re.compile(r"[NSEW] ?\d[\d.,]*|[-+]?\d[\d.,]*(?: ?[NSEW]| ?°.*)")


class Exact(str):
    """A number that a workbook holds as a number, so that no decimal mark is in question."""


class ErrorCell(str):
    """A workbook's error, such as #N/A, or a formula that has no stored result."""

    @property
    def fault(self) -> str:
        if not self.startswith("="):
            return f"the cell holds the error {self}. Mend its formula, or type a value over it."
        formula = f"the formula {self[:40]}" if self[1:] else "the cell's formula"
        return (
            f"{formula} has not been calculated. Open the file in a spreadsheet program, "
            "recalculate and save it, or type a value over the formula."
        )


def is_quantity(text: str) -> bool:
    """Whether a cell stands where a number may be meant, though it may not be read as one."""
    return is_number(text) or isinstance(text, ErrorCell) or bool(_TIME.fullmatch(text))


def why_no_number(text: str) -> str | None:
    """The cause and the mend, for the kinds of cell that are known."""
    if _TIME.fullmatch(text):
        return (
            f"'{text}' is a time, not a number. Write times as plain numbers in one unit, such as "
            "90 minutes for 1:30. In a spreadsheet, multiply by 1440 and format as a number."
        )
    if _DATE.fullmatch(text):
        return f"'{text}' is a date, not a number. Format the cell as a number, and type it again."
    if _ANGLE.fullmatch(text):
        return (
            f"'{text[:40]}' is not a number. Write an angle in plain decimal degrees, "
            "with a minus sign for south and west."
        )
    return None


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number.

    12 has the same value under both, 1.5 has one under the point only, and 1.500 has two.
    """
    if text.isdecimal() or (isinstance(text, Exact) and is_number(text)):
        return dict.fromkeys(_GRAMMARS, float(text))
    text = text.translate(_SPELLINGS)
    found = {}
    for mark, grammar in _GRAMMARS.items():
        if match := grammar.fullmatch(text):
            found[mark] = float(text.replace(match["group"] or " ", "").replace(mark, "."))
    return found


def last_digit(text: str, mark: str) -> float:
    """What one unit in a number's last digit is worth, under this decimal mark: 0.01 for 0.00."""
    digits, _, power = text.translate(_SPELLINGS).partition("e")
    decimals = digits.partition("." if isinstance(text, Exact) else mark)[2]
    return float(10 ** min(float(power or 0) - len(decimals), 300))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    return {next(iter(found)) for cell in cells if len(found := readings(cell)) == 1}


def is_number(text: str) -> bool:
    if text.replace(".", "", 1).isdecimal():  # most are, and this is ten times as quick
        return True
    text = text.translate(_SPELLINGS)
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())
