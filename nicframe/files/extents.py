"""How far a workbook's sheets reach, found without loading them.

Calamine lays out every cell up to the furthest, and aborts the process if memory runs out.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import iterparse

from nicframe.files.error_cells import attributes, column_number, xls_sheets, xls_stream, xlsx_parts

Extent = tuple[int, int]
"""The last row and the last column that hold anything, from 1."""

_FILLED_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
# These records hold a formula, a number, a text or a truth value, and start with its place.
_XLS_CELLS = {0x6, 0xBD, 0xFD, 0x203, 0x204, 0x205, 0x27E}


def extents(data: bytes) -> dict[str, Extent]:
    """For each sheet by its name, or in an .xls by its number. May raise any of `DAMAGE`."""
    if not data.startswith(b"PK"):
        return {
            str(number): _furthest(_xls_places(records))
            for number, records in enumerate(xls_sheets(xls_stream(data)), 1)
        }
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if "content.xml" in book.namelist():
            return dict(_of_ods(book.read("content.xml")))
        return {name: _furthest(_xlsx_places(book.read(part))) for name, part in xlsx_parts(book)}


def cell_name(extent: Extent) -> str:
    """`AD7` for row 7 and column 30."""
    (row, column), letters = extent, ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _furthest(places: Iterable[Extent]) -> Extent:
    rows = columns = 0
    for row, column in places:
        rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _xlsx_places(text: bytes) -> Iterator[Extent]:
    for cell in _FILLED_XLSX_CELL.finditer(text):
        yield int(cell[2]), column_number(cell[1].decode())


def _xls_places(records: Iterable[tuple[int, bytes]]) -> Iterator[Extent]:
    for kind, body in records:
        if kind in _XLS_CELLS:
            row, column = struct.unpack_from("<HH", body)
            yield row + 1, column + 1


def _of_ods(text: bytes) -> Iterator[tuple[str, Extent]]:
    extent, row = (0, 0), 0
    for _, element in iterparse(io.BytesIO(text)):
        if element.tag.endswith("}table"):
            yield attributes(element).get("name", ""), extent
            extent, row = (0, 0), 0
        elif element.tag.endswith("}table-row"):
            row, column = row + int(attributes(element).get("number-rows-repeated", 1)), 0
            for cell in element:
                said = attributes(cell)
                column += int(said.get("number-columns-repeated", 1))
                if len(cell) or "value-type" in said or "formula" in said:
                    extent = row, max(extent[1], column)
            element.clear()
