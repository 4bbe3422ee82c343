"""Cities from a file: TSPLIB, or a table of coordinates."""

import re
from pathlib import Path
from typing import Literal

import numpy as np

from nicframe import tables
from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError
from nicframe.core.problem import Problem
from nicframe.core.text import read_data
from nicframe.problems.cities import (
    MAX_CITIES,
    check_count,
    distances_between,
    euclidean,
    tour_problem,
)
from nicframe.problems.tsplib import Tsplib, is_tsplib

_MAX_BYTES = 1_000_000_000
_MEAN_EARTH_RADIUS = 6371.0088
_ROW_OF_DATA = re.compile(r"^[^#\n\d]*\d", re.MULTILINE)

_TSPLIB_ENDINGS = (".tsp", ".atsp")
_ENDINGS = (*_TSPLIB_ENDINGS, ".csv", ".tsv", ".txt")

_LATITUDES = ("latitude", "lat")
_LONGITUDES = ("longitude", "lon", "long", "lng")
_LABELS = ("name", "city", "town", "place", "label", "stop", "id", "node", "no", "nr", "index", "#")


def tour(
    file: Path, *, decimal: Literal["point", "comma"] | None = None, encoding: str | None = None
) -> Problem:
    """The shortest round trip through the cities of a TSPLIB file or a table of coordinates.

    The file's path alone does as well, unless its ending is unusual or it needs the options.
    """
    text, _ = read_data(file, ProblemError, _MAX_BYTES, encoding)
    plain = Path(re.sub(r"(?i)\.gz$", "", file.name))
    if plain.suffix.lower() in _TSPLIB_ENDINGS or is_tsplib(text):
        tsplib = Tsplib(text, file)
        return tour_problem(tsplib.distances(), plain.stem, places=tsplib.places())
    if (rows := len(_ROW_OF_DATA.findall(text))) > 2 * MAX_CITIES:  # spare it the long parse
        check_count(rows, f"{file}: about ")
    names = ("x", "y", *_LATITUDES, *_LONGITUDES)
    mark = {"point": ".", "comma": ",", None: None}[decimal]
    table = tables.read(file, optional=names, decimal=mark, encoding=encoding)
    check_count(len(table), f"{file}: ")
    angles = [_first_present(table, names) for names in (_LATITUDES, _LONGITUDES)]
    on_globe = None not in angles and not ("x" in table and "y" in table)
    axes = [at for at in angles if at is not None] if on_globe else _axes(table)
    places = np.column_stack([table.numbers(at) for at in axes])
    if on_globe:
        _check_angles(table, axes, places)
    distances = distances_between(places, _great_circle if on_globe else euclidean, f"{file}: ")
    unit, on_map = (" km", places[:, ::-1]) if on_globe else ("", places)
    return tour_problem(distances, plain.stem, _labels(table, axes), unit, places=on_map)


def _first_present(table: tables.Table, names: tuple[str, ...]) -> int | None:
    return next((table.position(name) for name in names if name in table), None)


def _axes(table: tables.Table) -> list[int]:
    """The columns of the coordinates: those so named, or else the only two that can be."""
    if any(name in table for name in ("x", "y")):
        return [table.position(name) for name in ("x", "y", *["z"] * ("z" in table))]
    labelling = [table.position(name) for name in _LABELS if name in table]
    axes = [at for at in range(len(table.names)) if at not in labelling and table.is_numeric(at)]
    if len(axes) == 3 and _counts_rows(table.texts(axes[0])):
        del axes[0]
    if len(axes) != 2:
        raise ProblemError(
            f"{table.path}: cities take two columns of numbers, and this has {len(axes)}. A header "
            "row can name them: x and y (and z), or latitude and longitude."
        )
    if len(table) > 2 and _counts_rows(table.texts(axes[0])) and axes[1] + 1 < len(table.names):
        table.numbers(axes[1] + 1)  # numbered cities, whose second coordinate is faulty
    return axes


def _counts_rows(cells: list[str]) -> bool:
    numbers = sorted(int(cell) if cell.isdecimal() else -1 for cell in cells)
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def _labels(table: tables.Table, axes: list[int]) -> list[str] | None:
    at = _first_present(table, _LABELS)
    if at is None:
        others = [at for at in range(len(table.names)) if at not in axes]
        worded = [at for at in others if not table.is_numeric(at)]
        at = next(iter(worded or [at for at in others if at == 0]), None)
    if at is None:
        return None
    return [label or str(number) for number, label in enumerate(table.texts(at), 1)]


def _check_angles(table: tables.Table, axes: list[int], places: Array) -> None:
    for at, angles, most in zip(axes, places.T, (90, 360), strict=True):
        if abs(angles).max() > most:
            index = int(abs(angles).argmax())
            raise table.error(index, at, f"{angles[index]:g} is beyond {most} degrees.")


def _great_circle(some: Array, places: Array) -> Array:
    """Kilometres between latitudes and longitudes in degrees, by the haversine formula."""
    some, places = np.radians(some), np.radians(places)
    north, east = (np.sin(abs(some[:, a, None] - places[:, a]) / 2) ** 2 for a in (0, 1))
    haversine = north + np.cos(some[:, :1]) * np.cos(places[:, 0]) * east
    return 2 * _MEAN_EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


PROBLEMS = {"tour": tour}
READERS = {ending + packed: tour for ending in _ENDINGS for packed in ("", ".gz")}
