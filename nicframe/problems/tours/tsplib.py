"""TSPLIB files of the types TSP and ATSP (Reinelt 1991)."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, suggest
from nicframe.core.spaces.distances import Metric, new_matrix
from nicframe.files.row_checks import warn
from nicframe.problems.tours.cities import Survey, check_count, distances_between

_METRICS = {
    "EUC_2D": Metric.EUC,
    "EUC_3D": Metric.EUC,
    "MAN_2D": Metric.MAN,
    "MAN_3D": Metric.MAN,
    "MAX_2D": Metric.MAX,
    "MAX_3D": Metric.MAX,
    "CEIL_2D": Metric.CEIL,
    "ATT": Metric.ATT,
    "GEO": Metric.GEO,
}

# Whether a layout runs along the rows of the upper triangle, and whether it has the diagonal.
# The columns of one triangle are the rows of the other.
_TRIANGLES = {
    f"{half}_{'DIAG_' * diagonal}{way}": ((half == "UPPER") == (way == "ROW"), diagonal)
    for half in ("UPPER", "LOWER")
    for way in ("ROW", "COL")
    for diagonal in (False, True)
}
_CHOICES: dict[str, Collection[str]] = {
    "TYPE": ("TSP", "ATSP"),
    "EDGE_WEIGHT_TYPE": (*_METRICS, "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": (*_TRIANGLES, "FULL_MATRIX", "FUNCTION"),
}
_REMARKS = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*[:=]?\s*(.*)")
_DATA_SECTION = re.compile(r"^[ \t]*(NODE_COORD|EDGE_WEIGHT)_SECTION", re.MULTILINE | re.IGNORECASE)

Line = tuple[int, str]


def is_tsplib(text: str) -> bool:
    return bool(_DATA_SECTION.search(text))


class Tsplib:
    """A file's keywords and sections, each with the line that it stands on."""

    def __init__(self, text: str, path: Path) -> None:
        self._path = path
        self._keywords: dict[str, Line] = {}
        self._sections: dict[str, list[Line]] = {}
        section: list[Line] | None = None
        for number, line in _lines(text):
            match = _KEYWORD.fullmatch(line)
            if match is None:
                if section is None:
                    raise self._error(number, f"'{line[:40]}' is no keyword, and in no section.")
                section.append((number, line))
            elif (key := match[1].upper()) == "EOF":
                break
            else:
                self._note(number, key, match[2])
                section = None
                if key in _SECTIONS:
                    section = self._sections[key] = [(number, match[2])] if match[2] else []

    def _error(self, line: int, fault: str) -> ProblemError:
        return ProblemError(f"{self._path}: line {line}: {fault}")

    def _note(self, line: int, key: str, value: str) -> None:
        known = (*_CHOICES, *_REMARKS, *_SECTIONS, "DIMENSION")
        if key not in known:
            hint = suggest(key, [each.lower() for each in known], most_listed=0)
            hint = "" if key.endswith("_SECTION") else hint
            raise self._error(line, f"the keyword {key} is not supported.{hint}")
        if key in self._keywords and key not in _REMARKS:
            raise self._error(line, f"{key} was given before, on line {self._keywords[key][0]}.")
        if key in _CHOICES:
            value = "".join(value.upper().split()[:1])  # a remark may follow
            if value not in _CHOICES[key]:
                supported = ", ".join(_CHOICES[key])
                raise self._error(line, f"{key} '{value}' is not supported, only {supported}.")
        if key == "DIMENSION":
            if not re.fullmatch(r"0*[1-9]\d{0,17}", value):
                raise self._error(line, f"DIMENSION must be 1 or more, not '{value[:40]}'.")
            check_count(int(value), f"{self._path}: line {line}: DIMENSION: ")
        self._keywords[key] = line, value

    def _needed(self, key: str) -> Line:
        if key not in self._keywords:
            raise ProblemError(f"{self._path}: {key} is missing.")
        return self._keywords[key]

    def survey(self) -> Survey:
        count, kind = int(self._needed("DIMENSION")[1]), self._needed("EDGE_WEIGHT_TYPE")[1]
        if kind == "EXPLICIT":
            return Survey(self._matrix(count), "distances from a TSPLIB matrix")
        if self._sections.get("EDGE_WEIGHT_SECTION"):
            doubt = f"EDGE_WEIGHT_SECTION is passed over, as EDGE_WEIGHT_TYPE is {kind}."
            warn(self._path, f"{doubt} To use it, write EXPLICIT.")
        places = self._places(count, 3 if kind.endswith("3D") else 2)
        distances = distances_between(places, _METRICS[kind], f"{self._path}: ")
        on_map = None if kind.endswith("3D") else places[:, :: -1 if kind == "GEO" else 1]
        return Survey(distances, f"TSPLIB's rounded {kind} distances", places=on_map)

    def _numbers(self, line: int, text: str) -> Array:
        words = text.split()
        try:
            numbers = np.array(words, dtype=float)
        except ValueError:
            numbers = np.array([_float_or_nan(word) for word in words])
        if not (finite := np.isfinite(numbers)).all():
            raise self._error(line, f"'{words[finite.argmin()][:40]}' is not a finite number.")
        return numbers

    def _miscount(self, section: str, needs: str, found: str) -> ProblemError:
        line, count = self._keywords["DIMENSION"]
        last = (self._sections[section] or [self._keywords[section]])[-1][0]
        return self._error(
            line,
            f"DIMENSION is {count}{needs}, but {section} has {found} and ends on line {last}.",
        )

    def _places(self, count: int, axes: int) -> Array:
        self._needed(section := "NODE_COORD_SECTION")
        lines = self._sections[section]
        if len(lines) != count:
            raise self._miscount(section, "", f"{len(lines)} cities")
        places = np.empty((count, axes))
        seen: dict[int, int] = {}
        for line, text in lines:
            numbers = self._numbers(line, text)
            if len(numbers) != 1 + axes:
                fault = f"a city is its number and {axes} coordinates, not '{text[:60]}'."
                raise self._error(line, fault)
            if (city := int(numbers[0])) != numbers[0] or not 1 <= city <= count:
                fault = f"city {numbers[0]:g} is not one of 1 to DIMENSION, which is {count}."
                raise self._error(line, fault)
            if seen.setdefault(city, line) != line:
                raise self._error(line, f"city {city} was given before, on line {seen[city]}.")
            places[city - 1] = numbers[1:]
        return places

    def _matrix(self, count: int) -> Array:
        line, layout = self._needed("EDGE_WEIGHT_FORMAT")
        if layout == "FUNCTION":
            raise self._error(line, "EXPLICIT weights need a matrix as EDGE_WEIGHT_FORMAT.")
        self._needed(section := "EDGE_WEIGHT_SECTION")
        lines = self._sections[section]
        blocks = [self._numbers(*each) for each in lines]
        weights = np.concatenate([[], *blocks])
        upper, diagonal = _TRIANGLES.get(layout, (None, True))
        needed = count**2 if upper is None else count * (count - 1) // 2 + count * diagonal
        if len(weights) != needed:
            needs = f", for which {layout} takes {needed} numbers"
            raise self._miscount(section, needs, str(len(weights)))
        matrix = new_matrix(count, f"{self._path}: ")
        if upper is None:
            matrix[:] = weights.reshape(count, count)
        else:
            lower = np.tri(count, k=diagonal - 1, dtype=bool)
            matrix[lower.T if upper else lower] = weights
            matrix.T[lower.T if upper else lower] = weights
        np.fill_diagonal(matrix, 0)
        if (least := matrix.min()) < 0:
            line = next(n for (n, _), block in zip(lines, blocks, strict=True) if least in block)
            raise self._error(line, f"the distance {least:g} is negative.")
        return matrix


def _lines(text: str) -> Iterator[Line]:
    """The lines that hold anything, one at a time, so that a huge file is refused early."""
    for number, match in enumerate(re.finditer(r"^.*", text, re.MULTILINE), 1):
        if (line := match[0].strip()) and not line.startswith("#"):
            yield number, line


def _float_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
