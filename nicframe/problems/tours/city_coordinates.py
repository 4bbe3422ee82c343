"""A table with a city and its coordinates in each row."""

import math

import numpy as np

from nicframe.core.errors import ProblemError
from nicframe.core.spaces.distances import Metric
from nicframe.files.cells import counts_rows, words_of
from nicframe.files.row_checks import warn
from nicframe.problems.tours import hemispheres, units
from nicframe.problems.tours.cities import Survey, check_count, distances_between
from nicframe.tables import Table

_LATITUDES = ("latitude", "lat")
_LONGITUDES = ("longitude", "lon", "long", "lng")
NAMES = ("x", "y", *_LATITUDES, *_LONGITUDES)

_LATITUDE_WORDS = {*_LATITUDES, "latitud", "latitudine", "lattitude", "latdd", "latdeg"}
_LATITUDE_WORDS |= {"breitengrad", "breedtegraad", "szerokość", "широта", "纬度", "緯度", "위도"}
_LONGITUDE_WORDS = {*_LONGITUDES, "longitud", "longitudine", "longtitude", "londd", "londeg"}
_LONGITUDE_WORDS |= {"längengrad", "lengtegraad", "długość", "долгота", "经度", "経度", "경도"}
_ANGLE_WORDS = {*_LATITUDE_WORDS, *_LONGITUDE_WORDS, "deg", "degree", "degrees", "gps", "wgs"}
_ANGLE_WORDS |= {"breite", "phi", "φ"}
_RADIANS = {"rad", "radian", "radians"}
_LABELS = ("name", "city", "town", "place", "label", "stop", "id", "node", "no", "nr", "index", "#")


def are_named(table: Table) -> bool:
    return bool(_angles(table) or all(_with_word(table, {axis}) for axis in "xy"))


def survey(table: Table) -> Survey:
    check_count(len(table), f"{table.path}: ")
    if angles := _angles(table):
        axes, metric, unit, source = angles, Metric.GREAT_CIRCLE, " km", "great-circle km"
        places = _on_the_globe(table, axes)
    else:
        axes, metric = _axes(table), Metric.STRAIGHT
        source = f"straight lines by columns {', '.join(_called(table, at) for at in axes)}"
        places = np.column_stack([table.numbers(at) for at in axes])
        factors, common = units.common_scale(table, axes)
        places, unit = places * factors, common and f" {common}"
        source += common and f", converted to {common}"
        units.doubt_a_column_of_units(table)
        _doubt_the_plane(table, axes)
    labels = _labels(table, axes)
    if unused := table.unused():
        source += f" (not by {', '.join(unused)})"
    distances = distances_between(places, metric, f"{table.path}: ")
    return Survey(distances, source, labels, unit, places[:, ::-1] if angles else places)


def _called(table: Table, at: int) -> str:
    return f"'{table.names[at]}'" if table.names[at] else str(at + 1)


def _first_present(table: Table, names: tuple[str, ...]) -> int | None:
    return next((table.position(name) for name in names if name in table), None)


def _with_word(table: Table, words: set[str]) -> list[int]:
    named = [at for at, name in enumerate(table.names) if not words.isdisjoint(words_of(name))]
    return [at for at in named if table.is_numeric(at)] or named


def _angles(table: Table) -> list[int]:
    """The columns of latitude and longitude, unless other columns are x and y."""
    found = [
        _with_word(table, words) if (at := _first_present(table, names)) is None else [at]
        for names, words in ((_LATITUDES, _LATITUDE_WORDS), (_LONGITUDES, _LONGITUDE_WORDS))
    ]
    angles = [at for columns in found for at in columns]
    if not all(found) or found[0] == found[1]:
        return []
    if "x" in table and "y" in table and set(angles) != set(map(table.position, "xy")):
        return []
    if len(angles) > 2:
        raise ProblemError(
            f"{table.path}: the columns {', '.join(_called(table, at) for at in angles)} may all "
            "be angles. Name the two that place the cities latitude and longitude."
        )
    return angles


def _on_the_globe(table: Table, axes: list[int]) -> np.ndarray:
    sides, columns = hemispheres.find(table, axes), []
    for axis, (at, side, limit) in enumerate(zip(axes, sides, (90, 360), strict=True)):
        degrees, words = _degrees(table, at, limit), set(words_of(table.names[at]))
        if side is not None:
            degrees = hemispheres.signed(table, degrees, side, axis)
        elif words & {"w", "west", "s", "south"} and not words & {"e", "east", "n", "north"}:
            degrees = -degrees
        else:
            hemispheres.doubt_the_rest(table, degrees, axis, sides)
        columns.append(degrees)
    return np.column_stack(columns)


def _degrees(table: Table, at: int, limit: float) -> np.ndarray:
    if _RADIANS.intersection(words_of(table.names[at])):
        return np.degrees(table.numbers(at, limit=math.radians(limit) * 1.001))
    return table.numbers(at, limit=limit)


def _axes(table: Table) -> list[int]:
    """The columns of the coordinates: those so named, or else the only two that can be."""
    if any(name in table for name in ("x", "y")):
        return [table.position(name) for name in ("x", "y", *["z"] * ("z" in table))]
    x, y, z = (_with_word(table, {axis}) for axis in "xyz")
    if len(x) == len(y) == 1 and len(z) < 2 and x != y:
        return [*x, *y, *filter(table.is_numeric, z)]
    labelling = [table.position(name) for name in _LABELS if name in table]
    axes = [at for at in range(len(table.names)) if at not in labelling and table.is_numeric(at)]
    if len(axes) == 3 and counts_rows(numbers := table.texts(axes[0])):
        if sorted(numbers) == sorted(table.texts(axes[1])):
            doubt = "the rows are taken as numbered cities, but may be a ring of edges."
            warn(table.path, f"{doubt} Name the columns id, x and y, or from, to and distance.")
        del axes[0]
    if len(axes) < 2:
        for at in range(len(table.names)):
            if at not in labelling and table._holds_quantities(at):
                table.numbers(at)  # times, which the error then names
    if len(axes) != 2:
        raise ProblemError(
            f"{table.path}: cities take two columns of numbers, and this has {len(axes)}. A header "
            "row can name them: x and y (and z), or latitude and longitude. A list of edges has "
            "from, to and distance, and a matrix the same names across as down."
        )
    if len(table) > 2 and counts_rows(table.texts(axes[0])):
        if axes[1] + 1 < len(table.names):
            table.numbers(axes[1] + 1)  # numbered cities, whose second coordinate is faulty
        if len(table) > 3:
            doubt = f"column {_called(table, axes[0])} counts the rows, but is taken as x."
            warn(table.path, f"{doubt} If that is right, name the columns x and y.")
    return axes


def _doubt_the_plane(table: Table, axes: list[int]) -> None:
    names = [table.names[at] for at in axes]
    paired = all(part in "/".join(names).casefold() for part in ("lat", "lon"))
    for name in names:
        if paired or "°" in name or not _ANGLE_WORDS.isdisjoint(words_of(name)):
            doubt = f"'{name}' may be an angle, but distances are measured on a flat plane."
            warn(table.path, f"{doubt} Name the columns latitude and longitude, or just x and y.")
            return
    for pair in (axes[:2], axes[1::-1]):
        if None not in (sides := hemispheres.find(table, pair)):
            listed = " and ".join(_called(table, at) for at in sides if at is not None)
            doubt = f"the columns {listed} may give hemispheres, but are passed over on a plane."
            warn(table.path, f"{doubt} Name the coordinates latitude and longitude, or sign them.")
            return


def _labels(table: Table, axes: list[int]) -> list[str] | None:
    at = _first_present(table, _LABELS)
    if at is None:
        others = [at for at in range(len(table.names)) if at not in axes]
        worded = [at for at in others if not table.is_numeric(at) and any(table._cells(at))]
        at = next(iter(worded or [at for at in others if at == 0]), None)
    if at is None:
        return None
    return [label or str(number) for number, label in enumerate(table.texts(at), 1)]
