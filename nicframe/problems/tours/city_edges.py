"""A table with two cities and the distance between them in each row."""

import math
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError
from nicframe.core.spaces.distances import new_matrix, row_blocks
from nicframe.files.cells import counts_rows, key_of, words_of
from nicframe.files.numerals import ErrorCell, is_number
from nicframe.files.row_checks import warn
from nicframe.files.sheet import Sheet
from nicframe.problems.tours import one_way, units
from nicframe.problems.tours.cities import Survey, check_count, free_leg
from nicframe.tables import Table

_STARTS = {"from", "source", "origin", "start"}
_ENDS = {"to", "target", "destination", "dest", "end"}
_LENGTHS = {"distance", "dist", "length", "len", "weight", "cost", "km", "miles"}


class Options(NamedTuple):
    distance: str | None
    detours: bool

    def refuse(self, file: Path) -> None:
        if self.distance is not None or self.detours:
            raise ProblemError(
                f"{file}: distance and detours are for lists of edges; this is none."
            )


def with_ends_parted(sheet: Sheet) -> Sheet:
    """Between spaces, the `A B` of `A B 10` has been taken for one name."""
    if sheet.separator != " " or sheet.header:
        return sheet
    if any(len(row.cells) != 2 or row.cells[0].count(" ") != 1 for row in sheet.body):
        return sheet
    body = [row._replace(cells=[*row.cells[0].split(), row.cells[1]]) for row in sheet.body]
    above = [row for row in sheet.passed_over if not row.comment]
    header = above[-1] if above and len(above[-1].cells) == 3 else None
    passed_over = [row for row in sheet.passed_over if row is not header]
    return sheet._replace(header=header, body=body, passed_over=passed_over)


def find_ends(table: Table) -> tuple[int, int] | None:
    """The columns named as in `from city` and `to city`; or the first two, by what they hold."""
    words = [set(words_of(name)) for name in table.names]
    starts, ends = ([at for at, w in enumerate(words) if w & side] for side in (_STARTS, _ENDS))
    for start, end in product(starts, ends):
        if start != end and words[start] - _STARTS == words[end] - _ENDS:
            cities = set(table._cells(start)), set(table._cells(end))
            # Cities with a time window have a start and an end too.
            if "start" not in words[start] or not any(map(is_number, set.union(*cities))):
                return start, end
    filled = [at for at in range(len(table.names)) if any(table._cells(at))]
    measures = [at for at in filled[2:] if table._holds_quantities(at)]
    if len(measures) > 1:
        directions = one_way.columns(table)
        measures = [at for at in measures if at not in directions]
    # Times count only where there are no numbers, since cities may have opening hours.
    numeric = [table._cells(at) for at in [*filter(table.is_numeric, measures)] or measures]
    if numeric and _are_ends(table._cells(filled[0]), table._cells(filled[1]), numeric):
        return filled[0], filled[1]
    return None


def _are_ends(starts: list[str], ends: list[str], numeric: list[list[str]]) -> bool:
    """Whether two columns are the ends of edges, and not coordinates or a region and a name."""
    first, second, alone = set(starts), set(ends), len(numeric) == 1
    rows, cities = list(zip(starts, ends, numeric[0], strict=True)), first | second
    worded = not any(map(is_number, cities))
    if not (worded or all(map(str.isdecimal, cities))):
        return False
    if any(start == end and length.strip("0.,:") for start, end, length in rows):
        return False
    pairs = {frozenset((start, end)) for start, end, _ in rows if start != end}
    repeated = len(first) < len(starts)
    if len(pairs) == math.comb(len(cities), 2) > 1 and (worded or repeated):
        return True
    # The first hundred edges may all leave one city.
    if 3 * len(first & second) < len(first) and not (len(first) == 1 and alone):
        return False
    return (alone or (repeated and len(second) < len(ends))) if worded else alone and repeated


def survey(table: Table, ends: tuple[int, int], options: Options) -> Survey:
    """An edge holds both ways, unless it is marked as one-way or the way back is given too."""
    labels, edges = _edges(table, ends)
    check_count(count := len(labels), f"{table.path}: ")
    at = _length_column(table, ends, options.distance)
    lengths = table.numbers(at)
    for row in np.flatnonzero(lengths < 0)[:1]:
        raise table.error(row, at, f"the distance {lengths[row]:g} is negative.")
    units.doubt_a_column_of_units(table)
    ways = one_way.ways(table, (*ends, at))
    given: dict[tuple[int, int], float] = {}
    backs: dict[tuple[int, int], float] = {}
    for row, ((start, end), length) in enumerate(zip(edges, lengths.tolist(), strict=True)):
        way = ways[row] if ways else one_way.BOTH
        edge = (end, start) if way == one_way.BACKWARD else (start, end)
        if given.setdefault(edge, length) != length:
            fault = f"this edge was given before, as {given[edge]:g}. Keep one of them."
            raise table.error(row, at, fault)
        if way == one_way.BOTH:
            backs[end, start] = length
    _doubt_the_ways_back(given, backs, bool(ways), labels, table.path)
    distances = _matrix(backs | given, labels, options.detours, table.path)
    for block in row_blocks(count):
        for start, end in np.argwhere(np.isinf(distances[block]))[:1]:
            fault = _no_way(distances, block.start + start, end, labels, options.detours)
            raise ProblemError(f"{table.path}: {fault}")
    column = f"'{table.names[at]}'" if table.names[at] else at + 1
    source = (
        f"{'shortest paths along' if options.detours else 'distances from'} {len(given):,} edges"
    )
    return Survey(distances, f"{source} by column {column}", labels)


def _doubt_the_ways_back(
    given: dict[tuple[int, int], float],
    backs: dict[tuple[int, int], float],
    marked: bool,
    labels: list[str],
    path: Path,
) -> None:
    if marked:
        for (start, end), length in backs.items():
            if (end, start) not in backs and given.get((start, end), length) != length:
                doubt = (
                    f"{labels[start]} to {labels[end]} is taken as {given[start, end]:g}, by its "
                    f"one-way edge, and not as {length:g}, by the two-way one."
                )
                warn(path, f"{doubt} Mark both as one-way, or keep one of them.")
                return
        return
    lone = next((edge for edge in given if edge not in backs), None)
    if lone and any(start != end and (start, end) in backs for start, end in given):
        first, last = (labels[city] for city in lone)
        doubt = f"some edges are given both ways, but not {first} to {last}, which is taken to hold"
        warn(path, f"{doubt} both ways. Mark one-way roads with yes in a column named oneway.")


def _no_way(distances: Array, start: int, end: int, labels: list[str], detours: bool) -> str:
    kind = "path" if detours else "edge"
    if np.isinf(distances[end, start]):
        fault = f"no {kind} joins {labels[start]} and {labels[end]}."
    else:
        fault = f"no {kind} leads from {labels[start]} to {labels[end]}, only the other way."
    if detours:
        return f"{fault} Add an edge."
    return f"{fault} Add it, or give the option detours=true to go by others."


def _edges(table: Table, ends: tuple[int, int]) -> tuple[list[str], list[tuple[int, int]]]:
    """The cities in the order of their numbers, or else of their first mention; and each row's."""
    for at in ends:
        for row, name in enumerate(table._cells(at)):
            if not name or isinstance(name, ErrorCell):
                raise table.error(row, at, "the cell is empty.")
    columns = [[normalize("NFC", name) for name in table.texts(at)] for at in ends]
    pairs = list(zip(*columns, strict=True))
    labels = list(dict.fromkeys(name for pair in pairs for name in pair))
    if all(map(str.isdecimal, labels)):
        labels.sort(key=float)
    spellings: dict[str, str] = {}
    for label in labels:
        if (other := spellings.setdefault(key_of(label).rstrip("."), label)) != label:
            warn(table.path, f"'{other}' and '{label}' are taken as two cities.")
    index = {label: city for city, label in enumerate(labels)}
    return labels, [(index[start], index[end]) for start, end in pairs]


def _length_column(table: Table, ends: tuple[int, int], name: str | None) -> int:
    if name is not None:
        return table.position(name)
    taken = {*ends, *one_way.columns(table)}
    others = [at for at in range(len(table.names)) if at not in taken]
    numeric = [at for at in others if table.is_numeric(at)]
    times = [at for at in others if at not in numeric and table._holds_quantities(at)]
    measures = [at for at in numeric if at > min(ends) or not counts_rows(table._cells(at))]
    named = [at for at in others if _LENGTHS & set(words_of(table.names[at]))]
    found = [at for at in named if at in numeric] or named or measures + times or numeric
    if not found:
        raise ProblemError(f"{table.path}: these edges have no column of distances. Add one.")
    if len(found) > 1:
        first, *rest = (f"'{table.names[at]}'" if table.names[at] else str(at + 1) for at in found)
        doubt = f"the edges' distances are taken from column {first}, and not {', '.join(rest)}."
        warn(table.path, f"{doubt} Choose with the option distance.")
    return found[0]


def _matrix(
    edges: dict[tuple[int, int], float], labels: list[str], detours: bool, path: Path
) -> Array:
    """Infinite where there is no way."""
    distances = new_matrix(count := len(labels), f"{path}: ")
    distances.fill(np.inf)
    starts, ends = np.array(list(edges), np.int32).T
    distances[starts, ends] = list(edges.values())
    np.fill_diagonal(distances, 0)
    if 0 in edges.values() and (leg := free_leg(distances)):
        doubt = f"the 0 from {labels[leg[0]]} to {labels[leg[1]]} is taken as a leg that costs"
        mend = "If it means no road, remove the row. If it is meant, give a tiny distance."
        warn(path, f"{doubt} nothing. {mend}")
    if detours:
        from scipy.sparse import csgraph, csr_array

        roads = csr_array((list(edges.values()), (starts, ends)), (count, count))
        for block in row_blocks(count):
            distances[block] = csgraph.dijkstra(roads, indices=np.arange(count)[block])
        if all(edges.get((end, start)) == length for (start, end), length in edges.items()):
            for block in row_blocks(count):  # sums in the two directions round differently
                distances[block] = np.minimum(distances[block], distances[:, block].T)
    return distances
