"""What can be seen of a problem without calling it: digests by name, the same in every process.

A difference shows that the problem has changed. No difference proves nothing, since a data file or
a compiled object cannot be seen, so a study also evaluates stored points again.
"""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import math
import os
import re
import site
import sys
import sysconfig
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from numbers import Number
from pathlib import Path, PurePath
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import attrs
import numpy as np

from nicframe.core.problem import Problem
from nicframe.loading.program import Program

Digests = dict[str, str]

FILES = "a file of the program"

_MOST_DEPTH = 12
# A number with more digits was computed, and not typed.
_TYPED_DIGITS = 9
_COLLECTIONS = (list, tuple, set, frozenset, deque, dict)
_AS_ARRAY = ("to_numpy", "tocoo")
_MOST_KEYS = 100
_MOST_BYTES_READ = 2**24
_TIMER = re.compile(r"^_?(t\d?|tic|now)$|time|start|beg[aiu]n|clock|deadline", re.IGNORECASE)


def digest(value: Any, depth: int = 0) -> str:
    """Of plain data: numbers, text, arrays, tables and records of them. The rest counts as one."""
    if hasattr(type(value), "to_numpy"):  # a data frame
        value = [list(getattr(value, "columns", ())), value.to_numpy()]
    elif hasattr(type(value), "tocoo"):  # a sparse matrix
        value = [value.shape, (entries := value.tocoo()).data, entries.row, entries.col]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        whole = np.ascontiguousarray(np.ma.filled(value)).reshape(-1).view(np.uint8)
        return _hashed(f"{value.dtype}{value.shape}{_hashed(whole)}".encode())
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Number | str | bytes | range | PurePath | None):
        return _hashed((hex(value) if isinstance(value, int) else repr(value)).encode())
    if isinstance(value, SimpleNamespace) or _is_record(value):
        value = _attributes(value)
    if not isinstance(value, _COLLECTIONS) or depth > _MOST_DEPTH:
        return ""
    items = value.items() if isinstance(value, dict) else value
    parts = [digest(item, depth + 1) for item in items]
    return _hashed(
        " ".join(parts if isinstance(value, list | tuple | deque) else sorted(parts)).encode()
    )


def data_of(problem: Problem) -> Digests:
    """The plain data that was declared with the problem."""
    found: dict[str, Any] = {"the number of args": len(problem.args)}
    found |= {f"args[{index}]": each for index, each in enumerate(problem.args)}
    for constraint in problem.conditions:
        found[f"the data of {constraint.name}"] = constraint.args or (
            constraint.fun if constraint.linear else ()
        )
    return {name: digest(value) for name, value in found.items()}


def _functions_of(problem: Problem) -> dict[str, Any]:
    functions = {"the objective": problem.fun, "jac": problem.jac, "decode": problem.decode}
    constraints = {each.name: (each.fun, each.args) for each in problem.conditions}
    return functions | constraints | {"args": problem.args}


def named_files(problem: Problem) -> Digests:
    """The files whose paths the problem's functions hold, each by its size and its beginning."""
    seen: dict[Any, Any] = {}
    for value in _functions_of(problem).values():
        list(_walk(value, "", seen, 0))
    found = {}
    for path in (key for key in seen if isinstance(key, str) and os.path.isfile(key)):
        with suppress(OSError), open(path, "rb") as file:
            found[path] = digest([os.path.getsize(path), _hashed(file.read(_MOST_BYTES_READ))])
    return found


def code_of(problem: Problem) -> Digests:
    """The problem's functions, with the data that they name, and its files."""
    found = sources(_functions_of(problem))
    contents = [(path.name, _content(path)) for path in files_of(problem)]
    return found | ({FILES: digest(contents)} if contents else {})


def files_of(problem: Problem) -> list[Path]:
    return problem.fun.files() if isinstance(problem.fun, Program) else []


def sources(named: Mapping[str, Any]) -> Digests:
    seen: dict[int, Any] = {}
    return dict(pair for name, value in named.items() for pair in _walk(value, name, seen, 0))


def differing(stored: Digests, now: Digests, scratch: Iterable[str] = ()) -> list[str]:
    """The names whose digests differ, but for those that calls are known to change."""
    return [
        name for name in now if stored.get(name, now[name]) != now[name] and name not in scratch
    ]


def scratch_of(before: Digests, after: Digests) -> list[str]:
    """What changed while the problem ran: counters, logs and caches, which do not define it."""
    return [name for name in differing(before, after) if name != FILES]


def _hashed(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def _content(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _walk(value: Any, name: str, seen: dict[Any, Any], depth: int) -> Iterator[tuple[str, str]]:
    if isinstance(value, str | PurePath):
        seen[str(value)] = value
    if isinstance(value, Number | str | range | date | None):
        yield (
            name,
            ""
            if _varies_by_process(value, name)
            else digest(value if isinstance(value, Number) else repr(value)),
        )
    elif isinstance(value, np.ndarray) or any(hasattr(type(value), n) for n in _AS_ARRAY):
        yield name, digest(value)
    elif isinstance(value, Program):  # without folders, so that a project can be moved
        yield name, digest(re.sub(r"[^'=]*[/\\]", "", repr(value.settings())))
    elif id(value) in seen or depth > _MOST_DEPTH:
        return
    elif isinstance(value, _COLLECTIONS) and not _is_small_table(value):
        seen |= {} if isinstance(value, tuple) else {id(value): value}
        items = list(value.items() if isinstance(value, dict) else value)
        parts = [d for item in items for _, d in _walk(item, "", seen, depth + 1)]
        yield name, digest(sorted(parts) if isinstance(value, set | frozenset) else parts)
    else:
        seen[id(value)] = value
        own, inside = _opened(value)
        yield name, own
        for key, part in inside.items():
            yield from _walk(part, f"{name}: {key}", seen, depth + 1)


def _varies_by_process(value: Any, name: str) -> bool:
    """A temporary folder, an identifier, an address or a time. Evaluating must judge those."""
    if isinstance(value, str):
        return os.sep in value or sum(map(str.isdigit, value)) > _TYPED_DIGITS // 2
    if not isinstance(value, int | float):
        return isinstance(value, datetime)
    computed = abs(value) < math.inf and float(f"{Decimal(value):.{_TYPED_DIGITS}g}") != value
    timelike = abs(value) > 10**_TYPED_DIGITS or _TIMER.search(name.rpartition(": ")[2])
    return value == os.getpid() or bool(computed and timelike)


def _is_small_table(value: Any) -> bool:
    """Its entries count one by one, so that a counter among them does not hide the rest."""
    small = isinstance(value, dict) and len(value) <= _MOST_KEYS
    return small and all(isinstance(key, str) for key in value)


def _opened(value: Any) -> tuple[str, dict[str, Any]]:
    """A digest of the thing itself, and what it leads to."""
    if isinstance(value, dict):
        return digest(list(value)), value
    if isinstance(value, np.ufunc | BuiltinFunctionType):
        return value.__name__, {}
    if isinstance(value, ModuleType):  # a function lists what it takes from one
        return "module", {}
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, MethodType):
        return "method", {"self": value.__self__, "function": value.__func__}
    if isinstance(value, functools.partial):
        return "partial", {"function": value.func, "arguments": value.args} | value.keywords
    if isinstance(value, type):
        classes = [] if _is_library(value.__module__) else value.__mro__[::-1]
        members = {
            k: v for c in classes if not _is_library(c.__module__) for k, v in vars(c).items()
        }
        return value.__name__, {
            key: getattr(member, "__func__", None) or getattr(member, "fget", member)
            for key, member in members.items()
            if not key.startswith("__") or key == "__call__"
        }
    kind, held = type(value), _attributes(value)
    if "__wrapped__" in held:  # numba's and functools' wrappers
        return "wrapper", {"function": held["__wrapped__"]}
    if _is_library(kind.__module__) and not kind.__module__.startswith("nicframe"):
        # Of a library's object, such as a spline, only what is likely to have been given to it.
        given = {k: v for k, v in held.items() if isinstance(v, np.ndarray | FunctionType)}
        return kind.__name__, held if kind is SimpleNamespace else given
    return kind.__name__, {"class": kind} | held


def _function(function: FunctionType) -> tuple[str, dict[str, Any]]:
    code, scope = function.__code__, function.__globals__
    parts = {"defaults": (function.__defaults__, function.__kwdefaults__)}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            parts[name] = cell.cell_contents
    if _is_library(scope.get("__name__")):
        return function.__qualname__, parts
    codes = list(_codes(code))
    names = sorted({name for each in codes for name in each.co_names})
    parts = {name: scope[name] for name in names if name in scope} | parts
    for prefix, module in list(parts.items()):
        if isinstance(module, ModuleType) and not _is_library(module.__name__):
            parts |= {f"{prefix}.{n}": vars(module)[n] for n in names if n in vars(module)}
    return digest([(each.co_code, each.co_consts, each.co_names) for each in codes]), parts


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_record(value: Any) -> bool:
    return attrs.has(type(value)) or dataclasses.is_dataclass(type(value))


def _attributes(value: Any) -> dict[str, Any]:
    slots = [name for name in getattr(type(value), "__slots__", ()) if not name.startswith("__")]
    return {name: getattr(value, name, None) for name in slots} | dict(
        getattr(value, "__dict__", {})
    )


def _is_library(module_name: Any) -> bool:
    module = sys.modules.get(module_name)
    if module is None or module_name == "__main__":
        return False
    return (getattr(module, "__file__", None) or _library_folders()[0]).startswith(
        _library_folders()
    )


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    return tuple(os.path.join(folder, "") for folder in folders)
