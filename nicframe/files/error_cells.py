"""A workbook's errors and uncalculated formulas, which calamine gives as empty cells or zeros."""

from __future__ import annotations

import io
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from nicframe.files.numerals import ErrorCell

Cells = dict[tuple[int, int], ErrorCell]
"""By row and column, from 0."""

DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, struct.error, LookupError, ValueError)

_XLSX_SIGNS = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]""")
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_BOF, _EOF, _SHEET, _FORMULA, _BOOL_OR_ERROR = 0x809, 0xA, 0x85, 0x6, 0x205


def valueless_cells(data: bytes, names: list[str]) -> dict[str, Cells]:
    """For each sheet; `names` are those of all sheets, in order. May raise any of `DAMAGE`."""
    if not data.startswith(b"PK"):
        return dict(zip(names, _of_xls(xls_stream(data)), strict=False))
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if "content.xml" in book.namelist():
            return dict(zip(names, _of_ods(book.read("content.xml")), strict=False))
        return dict(_of_xlsx(book))


def attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def xlsx_parts(book: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and the file in the archive that holds its cells."""
    if "xl/workbook.xml" not in book.namelist():
        return
    top = fromstring(book.read("xl/workbook.xml"))
    links = fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {name.casefold(): name for name in book.namelist()}
    for sheet in map(attributes, top.iterfind("{*}sheets/{*}sheet")):
        target = posixpath.join("/xl", targets.get(sheet.get("id"), ""))
        if part := parts.get(posixpath.normpath(target)[1:].casefold()):
            yield sheet["name"], part


def column_number(letters: str) -> int:
    """30 for `AD`."""
    return sum((ord(each) - 64) * 26**at for at, each in enumerate(reversed(letters.upper())))


def _of_xlsx(book: zipfile.ZipFile) -> Iterator[tuple[str, Cells]]:
    for name, part in xlsx_parts(book):
        if _XLSX_SIGNS.search(text := book.read(part)):
            settings = fromstring(book.read("xl/workbook.xml")).iterfind("{*}calcPr")
            unsettled = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
            yield name, _of_xlsx_sheet(text, unsettled)


def _of_xlsx_sheet(text: bytes, unsettled: bool) -> Cells:
    found: Cells = {}
    zeros: Cells = {}
    for place, cell in _xlsx_cells(text):
        formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
        if cell.get("t") == "e" and value:
            found[place] = ErrorCell(value)
        elif formula is None or cell.find("{*}is") is not None:
            continue
        elif value is None or (not value and cell.get("t") != "str"):  # "" is a result too
            found[place] = ErrorCell(f"={formula}")
        elif value == "0":
            zeros[place] = ErrorCell(f"={formula}")
        else:
            unsettled = False
    # XlsxWriter stores 0 for every formula, and asks that they be worked out on opening.
    return found | zeros if unsettled else found


def _xlsx_cells(text: bytes) -> Iterator[tuple[tuple[int, int], Element]]:
    number = 0
    for _, row in iterparse(io.BytesIO(text)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            yield (number - 1, column - 1), cell
        row.clear()


def _of_ods(text: bytes) -> Iterator[Cells]:
    if b":formula=" not in text:  # an error is always a formula's
        return
    found: Cells = {}
    top = 0
    for _, element in iterparse(io.BytesIO(text)):
        if element.tag.endswith("}table"):
            yield found
            found, top = {}, 0
        elif element.tag.endswith("}table-row"):
            rows = range(top, top + int(attributes(element).get("number-rows-repeated", 1)))
            left, top = 0, rows.stop
            for cell in element:
                width = int(attributes(cell).get("number-columns-repeated", 1))
                if lost := _ods_cell(cell):
                    found |= {(row, left + at): lost for row in rows for at in range(width)}
                left += width
            element.clear()


def _ods_cell(cell: Element) -> ErrorCell | None:
    if (formula := attributes(cell).get("formula")) is None:
        return None
    kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
    shown = "".join(cell.itertext()).strip()
    if "error" in kinds or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|Err:\d+", shown):
        return ErrorCell(shown or "#N/A")
    # A result of "" has no type either, but it has a paragraph.
    return None if kinds or len(cell) else ErrorCell(f"={formula.partition('=')[2]}")


def xls_sheets(stream: bytes) -> Iterator[Iterator[tuple[int, bytes]]]:
    """The records of each sheet, as their kind and their content."""
    for start in (body[:4] for kind, body in _records(stream, 0) if kind == _SHEET):
        yield _records(stream, int.from_bytes(start, "little"))


def _of_xls(stream: bytes) -> Iterator[Cells]:
    for records in xls_sheets(stream):
        found: Cells = {}
        for kind, body in records:
            if kind == _BOOL_OR_ERROR and body[7]:
                code = body[6]
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                code = body[8]
            else:
                continue
            found[struct.unpack_from("<HH", body)] = ErrorCell(_XLS_ERRORS.get(code, "#N/A"))
        yield found


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that starts here. A chart is a part within a sheet's."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if not (depth := depth + (kind == _BOF) - (kind == _EOF)):
            return
        yield kind, stream[at + 4 : (at := at + 4 + size)]


def xls_stream(data: bytes) -> bytes:
    """An .xls is a small file system, in which tables chain each file's sectors."""
    size = 1 << data[30]
    directory, _, least, small_table, _, more = struct.unpack_from("<6I", data, 48)
    sectors = [data[at : at + size] for at in range(size, len(data), size)]
    listed = _integers(data[76:512])
    while more < len(sectors) and len(listed) < len(sectors):
        *further, more = _integers(sectors[more])
        listed += further
    table = _integers(b"".join(sectors[at] for at in listed if at < len(sectors)))
    entries = _chain(sectors, table, directory)
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if name.casefold() in ("workbook", "book"):
            first, length = struct.unpack_from("<II", entries, at + 116)
            if length < least:  # small files share one chain, in sectors of their own
                shared = _chain(sectors, table, struct.unpack_from("<I", entries, 116)[0])
                table = _integers(_chain(sectors, table, small_table))
                sectors = [shared[each : each + 64] for each in range(0, len(shared), 64)]
            return _chain(sectors, table, first)[:length]
    return b""


def _integers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: list[bytes], table: list[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < len(sectors) and len(parts) < len(sectors):
        parts.append(sectors[at])
        at = table[at]
    return b"".join(parts)
