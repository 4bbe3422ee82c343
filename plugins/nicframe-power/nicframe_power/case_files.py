"""Finding a network's case data: a case of PYPOWER's, or a MATPOWER or PYPOWER file."""

import codecs
import importlib
import pkgutil
import re
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nicframe import ProblemError

_MOST_BYTES = 50_000_000
_TABLES = ("bus", "gen", "branch", "gencost", "dcline")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
_TEXT_OR_COMMENT = re.compile(r"""'[^'\n]*'|"[^"\n]*"|[%#].*""")
_FRAME = re.compile(r"[\s;,]+|function\b.*|end\b|return\b")
_FIELD = re.compile(r"\w+\.([\w.]+)\s*=\s*(\[[^][]*\]|\{[^{}]*\}|[^;\n[{]+)[ \t]*(?=[;\n]|\Z)")


def read_case(path: Path) -> Mapping[str, Any]:
    """The fields of a case. A bare name such as `case30` is one of PYPOWER's."""
    if not path.suffix and not path.is_file():
        return _of_pypower(path.name)
    if path.suffix.lower() not in (".m", ".py"):
        raise ProblemError(f"{path}: a case file is MATPOWER's .m or PYPOWER's .py.")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ProblemError(f"{path}: the file is over {_MOST_BYTES // 10**6} MB.")
        data = path.read_bytes()
    except OSError as fault:
        raise ProblemError(f"{path}: {fault.strerror}.") from None
    return _of_python(path) if path.suffix.lower() == ".py" else _of_matlab(_text(data), path)


def _of_pypower(name: str) -> Mapping[str, Any]:
    modules = pkgutil.iter_modules(importlib.import_module("pypower").__path__)
    known = [module.name for module in modules if re.match(r"case\d", module.name)]
    if name not in known:
        raise ProblemError(
            f"PYPOWER has no case '{name}'. Give a .m or .py file, or one of {', '.join(known)}."
        )
    return getattr(importlib.import_module(f"pypower.{name}"), name)()


def _of_python(path: Path) -> Mapping[str, Any]:
    try:
        make = runpy.run_path(str(path)).get(path.stem)
        case = make() if callable(make) else None
    except Exception as fault:
        raise ProblemError(f"{path}: {type(fault).__name__}: {fault}") from fault
    if not isinstance(case, Mapping):
        raise ProblemError(f"{path}: there is no function {path.stem}() that returns a case.")
    return case


def _text(data: bytes) -> str:
    """Only comments and labels hold more than ASCII, so a wrong code page does no harm."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return re.sub(r"\r\n?", "\n", data.decode(encoding, "replace")).rstrip("\x1a")


def _of_matlab(text: str, path: Path) -> dict[str, Any]:
    """Plain assignments only: a file that goes on to compute, say to convert ohms, is refused."""
    text = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = _TEXT_OR_COMMENT.sub(lambda found: "''" if found[0][0] in "'\"" else "", text)
    case: dict[str, Any] = {}
    at = 0
    while at < len(text):
        if not (found := _FRAME.match(text, at) or _FIELD.match(text, at)):
            raise ProblemError(
                f"{path}: line {_line(text, at)} is not a plain assignment to a field of the case, "
                "and code is not run. Write the case out with MATPOWER's savecase."
            )
        if found.re is _FIELD and found[1] in (*_TABLES, "baseMVA"):
            case[found[1]] = _matrix(found[2], f"{path}: line", _line(text, found.start(2)))
        at = found.end()
    return case


def _line(text: str, at: int) -> int:
    return text.count("\n", 0, at) + 1


def _matrix(body: str, where: str, first_line: int) -> list[list[float]]:
    rows: list[list[float]] = []
    cells: list[float] = []
    for number, line in enumerate(body.strip("[]").split("\n"), first_line):
        line, goes_on, _ = line.partition("...")
        for word in re.findall(r"[^\s,;]+|;", line if goes_on else f"{line};"):
            if word != ";":
                cells.append(_number(word, f"{where} {number}, column {len(cells) + 1}"))
            elif cells:
                if rows and len(cells) != len(rows[0]):
                    raise ProblemError(
                        f"{where} {number} has {len(cells)} numbers, "
                        f"but the first row has {len(rows[0])}."
                    )
                rows.append(cells)
                cells = []
    return rows


def _number(word: str, where: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise ProblemError(f"{where}: '{word[:40]}' is not a number.") from None
