"""Reading text and TOML files however an editor saved them."""

import codecs
from pathlib import Path
from typing import Any

from nicframe.core.errors import NicframeError

MAX_TOML_BYTES = 1_000_000

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: object, error: type[NicframeError]) -> str:
    """The text in `data`, with no byte-order mark and with plain newlines."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) > 1 and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as fault:
        line = data.count(b"\n", 0, fault.start) + 1
        raise error(
            f"{name}: line {line} is not {encoding.upper()} text "
            f"(byte {data[fault.start]:#04x}). Save the file as UTF-8."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, error: type[NicframeError], max_bytes: int | None = None) -> str:
    """The decoded content of a file; any fault is raised as `error`."""
    try:
        with path.open("rb") as file:
            data = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as fault:
        raise error(f"{path}: cannot be read: {fault.strerror}.") from None
    if max_bytes is not None and len(data) > max_bytes:
        raise error(f"{path}: the file is over the limit of {max_bytes / 1e6:g} MB.")
    return decode(data, path, error)


def parse_toml(text: str, name: object, error: type[NicframeError]) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except ValueError as fault:
        raise error(f"{name}: not valid TOML: {fault}.") from None
    except RecursionError:
        raise error(f"{name}: nesting is over the limit of 32 levels.") from None


def read_toml(path: Path, error: type[NicframeError]) -> dict[str, Any]:
    return parse_toml(read_text(path, error, MAX_TOML_BYTES), path, error)


def parse_value(text: str) -> Any:
    """A value typed on a command line: TOML where it parses as such, or else plain text."""
    try:
        return parse_toml(f"value = {text}", "", NicframeError)["value"]
    except NicframeError:
        pass
    try:
        return float(text)  # .5 and 5. are numbers to people, though not to TOML
    except ValueError:
        return text
