"""Digests of code and data, so that stored runs are served only for what made them.

The user's functions count by their bytecode and all that it refers to, so a comment or another
function in the same file changes nothing. Installed code counts by its name, file and version.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import os
import random
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

from nicframe.loading.program import Program

_MOST_DEPTH = 100
_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, PurePath, np.dtype)
# Their state differs in every process, and says nothing about what is computed.
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def fingerprint(value: Any) -> str:
    return _Walk().digest(value, 0)


def _hashed(data: Any) -> str:
    return hashlib.blake2b(data, digest_size=10).hexdigest()


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    return tuple(os.path.join(folder, "") for folder in folders)


def _installed(module_name: Any) -> bool:
    module = sys.modules.get(module_name)
    if module is None or module_name == "__main__":
        return False
    path = vars(module).get("__file__")
    return path is None or not path.endswith(".py") or path.startswith(_library_folders())


@functools.cache
def _module_digest(name: str) -> str:
    """Of the package's version, and the file as first seen, which is nearest to what runs."""
    path = getattr(sys.modules.get(name), "__file__", None)
    return _version(name.partition(".")[0]) + (
        _file_digest(path) if path and path.endswith(".py") else ""
    )


@functools.cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        return ""


def _file_digest(path: str) -> str:
    try:
        return _hashed(Path(path).read_bytes()) if os.path.isfile(path) else ""
    except OSError:
        return ""


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class _Walk:
    def __init__(self) -> None:
        # The object is kept beside its digest, so that its id is not used again.
        self._seen: dict[int, tuple[Any, str]] = {}

    def digest(self, value: Any, depth: int) -> str:
        if isinstance(value, _ATOMS):
            return _hashed((hex(value) if type(value) is int else repr(value)).encode())
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"
            pieces = self._pieces(value, depth + 1) if depth < _MOST_DEPTH else []
            text = " ".join([type(value).__name__, *(self.digest(p, depth + 1) for p in pieces)])
            self._seen[id(value)] = value, _hashed(text.encode())
        return self._seen[id(value)][1]

    def _pieces(self, value: Any, depth: int) -> list[Any]:
        if isinstance(value, np.ndarray | np.generic):
            if value.dtype.hasobject:
                return [value.tolist()]
            return [value.dtype, value.shape, _hashed(value.tobytes())]
        if isinstance(value, list | tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(_Walk().digest(item, depth) for item in value)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, FunctionType):
            return _of_function(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, type):
            return _of_class(value)
        if isinstance(value, ModuleType):
            return [value.__name__, str(vars(value).get("__version__"))]
        if isinstance(value, Program):
            return [attrs.astuple(value), *map(_file_digest, value.command)]
        return [] if isinstance(value, _GENERATORS) else _of_object(value)


def _of_function(function: FunctionType) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            cells.append(None)
    carried = [function.__defaults__, function.__kwdefaults__, cells]
    home = function.__globals__.get("__name__")
    if _installed(home):
        return [home, function.__qualname__, _module_digest(home), *carried]
    codes = list(_codes(function.__code__))
    steps = [step for code in codes for step in dis.get_instructions(code)]
    names = sorted({name for code in codes for name in code.co_names})
    # A module that is imported inside the function may not be loaded yet, so go by its file.
    folder = Path(function.__code__.co_filename).parent
    imported = [step.argval.replace(".", "/") for step in steps if step.opname == "IMPORT_NAME"]
    used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    referred = [function.__globals__.get(name) for name in sorted(used)]
    modules = [item for item in referred + cells if isinstance(item, ModuleType)]
    for module in modules:  # grows with the user's submodules
        if not _installed(module.__name__):
            members = [vars(module)[name] for name in names if name in vars(module)]
            modules += [m for m in members if isinstance(m, ModuleType) and m not in modules]
            referred += members
    files = [_file_digest(f"{folder / name}.py") for name in imported]
    return [function.__code__, referred, files, *carried]


def _of_class(cls: type) -> list[Any]:
    if _installed(cls.__module__):
        return [cls.__module__, cls.__qualname__, _module_digest(cls.__module__)]
    members = {
        name: getattr(member, "__func__", None) or getattr(member, "fget", member)
        for name, member in vars(cls).items()
        if not name.startswith(("__", "_abc_")) or name in ("__call__", "__init__")
    }
    # What attrs generates holds the module's name, which changes with any edit of a loaded file.
    if attrs.has(cls):
        members["__init__"] = [(field.name, field.default) for field in attrs.fields(cls)]
    return [cls.__qualname__, cls.__bases__, members]


def _of_object(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [dict(value)]
    wrapped = getattr(value, "__dict__", {}).get("__wrapped__")  # numba's and functools' wrappers
    if wrapped is not None:
        return [wrapped]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # an open file, a lock, a connection: the objects around it still count
        return [type(value)]
    if isinstance(reduced, str):
        return [reduced]
    return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
