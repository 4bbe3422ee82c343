"""Round trips through cities, given by their distances or their places."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.problem import Problem
from nicframe.core.spaces.distances import Measured, Metric
from nicframe.core.spaces.permutation import Permutation

MAX_CITIES = 15_000
TOUR_FILE = "best.tour"

# An ant builds a whole tour and a kick mends a few edges, so on large problems kicks get further.
_MOST_FOR_ANTS = 2_000
# A matrix of this many takes 200 MB. Beyond, distances are worked out when they are needed.
_MOST_FOR_A_MATRIX = 5_000


class Survey(NamedTuple):
    """What a file says of its cities."""

    distances: Array | Measured
    source: str
    """Where the distances come from, in a few words."""
    labels: Sequence[str] | None = None
    unit: str = ""
    places: Array | None = None


def check_count(count: int, where: str) -> None:
    if count > MAX_CITIES:
        raise ProblemError(f"{where}{count:,} cities are over the limit of {MAX_CITIES:,}.")


def free_leg(distances: Array) -> tuple[int, int] | None:
    """Two cities with a zero between them, whose other distances do not put them in one place."""
    for city, row in enumerate(distances):
        zeros = np.flatnonzero(row == 0)
        for other in zeros[zeros != city][:1]:
            ours, theirs = (np.append(distances[at], distances[:, at]) for at in (city, other))
            known = np.isfinite(ours) & np.isfinite(theirs)
            # Where all roads are equally long, equal rows show nothing.
            plain = known.all() and len(np.unique(ours)) < 3
            if plain or (ours != theirs)[known].any():
                return city, int(other)
    return None


def distances_between(
    places: Array, metric: Metric = Metric.STRAIGHT, where: str = ""
) -> Array | Measured:
    check_count(len(places), where)
    measured = Measured(places, metric)
    if not measured.is_finite():
        raise ProblemError(f"{where}the coordinates are too large to measure distances by.")
    return measured if len(places) > _MOST_FOR_A_MATRIX else measured.matrix()


@attrs.frozen(eq=False)
class Cities:
    """Called with a tour, or with rows of tours, it gives the length."""

    distances: Array | Measured
    labels: Sequence[str]
    title: str
    unit: str
    places: Array | None = None
    """Where to draw the cities, if that is known."""

    def __call__(self, x: Array) -> Array:
        x = np.asarray(x)
        if isinstance(self.distances, Measured):
            return self.distances[x, np.roll(x, -1, axis=-1)].sum(axis=-1)
        edges = x * len(self.distances)
        edges[..., :-1] += x[..., 1:]
        edges[..., -1] += x[..., 0]
        return self.distances.take(edges).sum(axis=-1)

    def explain(self, x: Array) -> str:
        stops = " -> ".join(self.labels[city] for city in [*_from_first(x), 0])
        return f"A round trip of length {self(x):.12g}{self.unit}:\n{stops}"

    def export(self, x: Array, folder: Path) -> None:
        """Write a TSPLIB tour file, in which cities count from 1."""
        lines = [
            f"NAME : {self.title}.tour",
            f"COMMENT : Length {self(x):.12g}{self.unit}",
            "TYPE : TOUR",
            f"DIMENSION : {len(x)}",
            "TOUR_SECTION",
            *(str(city + 1) for city in _from_first(x)),
            "-1",
            "EOF\n",
        ]
        (folder / TOUR_FILE).write_text("\n".join(lines), "utf-8")


def _from_first(x: Array) -> list[int]:
    return np.roll(x, -int(np.argmin(x))).tolist()


def tour_problem(
    distances: Array | Measured,
    title: str,
    labels: Sequence[str] | None = None,
    unit: str = "",
    optimum: float | None = None,
    places: Array | None = None,
    source: str = "",
) -> Problem:
    count = len(distances)
    space = Permutation(count, distances)
    assert space.between is not None
    labels = labels or [str(number) for number in range(1, count + 1)]
    cities = Cities(space.between, labels, title, unit, places)
    summary = f"{count:,} {'city' if count == 1 else 'cities'}, {source}"
    if source and not space.symmetric:
        summary += ", differing by direction"
    return Problem(
        cities,
        space,
        vectorized=True,
        optimum=optimum,
        recipe="acs-2opt" if count <= _MOST_FOR_ANTS and space.symmetric else "ils-tour",
        budget=min(300 * count, 30_000),
        explain=cities.explain,
        export=cities.export,
        summary=summary if source else "",
    )


def random_cities(cities: int = 100, *, seed: int = 0) -> Problem:
    """The shortest round trip through points drawn uniformly in the unit square."""
    check_count(count := whole_number("The number of cities", cities, 1), "")
    places = np.random.default_rng([whole_number("seed", seed, 0), 3]).random((count, 2))
    return tour_problem(distances_between(places), "random-cities", places=places)


PROBLEMS = {"random-cities": random_cities}
