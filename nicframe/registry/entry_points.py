"""Finding the installed plugins, whatever state other packages' metadata is in."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import Any

import attrs

from nicframe.core.errors import PluginError
from nicframe.registry.hooks import PROJECT

_HEADING = f"[{PROJECT}]"

_Listing = tuple[Any, Any]
"""A package's parsed entry_points.txt, or the fault in it; and its `entrypoints.Distribution`."""


@attrs.frozen
class EntryPoint:
    name: str
    package: str
    version: str
    load: Callable[[], Any]


def normal_name(package: str) -> str:
    return re.sub(r"[-_.]+", "-", package).lower()


def entry_points() -> list[EntryPoint]:
    """Of two installs of one package, the first on the path counts, as it does for `import`."""
    found: dict[str, list[EntryPoint]] = {}
    for folder in (os.fsdecode(each) for each in sys.path if isinstance(each, str | os.PathLike)):
        for groups, distribution in _listings(folder):
            if isinstance(groups, Exception) or PROJECT in groups:
                package, version = normal_name(distribution.name), _version(distribution, folder)
                found.setdefault(package, list(_points(groups, package, version)))
    return sorted((point for points in found.values() for point in points), key=lambda p: p.name)


def _listings(folder: str) -> list[_Listing]:
    import entrypoints  # a plain worker never needs it

    with suppress(Exception):
        return list(entrypoints.iter_files_distros([folder]))
    # It gives up on a whole folder at any package's bad line, so that one is read file by file.
    with suppress(Exception):
        return list(_listings_of_plugins(folder))
    return []


def _listings_of_plugins(folder: str) -> Iterator[_Listing]:
    """Only the files that name our group are parsed."""
    from importlib.metadata import distributions

    import entrypoints

    for installed in distributions(path=[folder]):
        groups = entrypoints.CaseSensitiveConfigParser(delimiters=("=",), strict=False)
        text = ""
        try:
            text = installed.read_text("entry_points.txt") or ""
            groups.read_string(text if _HEADING in text else "", "entry_points.txt")
        except UnicodeDecodeError as fault:
            groups, text = fault, fault.object.decode(errors="replace")
        except Exception as fault:
            groups = fault
        if _HEADING in text:
            # The folder's name is there even when the metadata is damaged.
            name = getattr(getattr(installed, "_path", None), "name", "")
            stem = PurePath(folder if name == "EGG-INFO" else name).stem
            yield groups, entrypoints.Distribution.from_name_version(stem)


def _version(distribution: Any, folder: str) -> str:
    """An egg's name may lack the version, or go on after it."""
    if distribution.version:
        return distribution.version.partition("-")[0]
    from importlib.metadata import distributions

    with suppress(Exception):
        return next(iter(distributions(name=distribution.name, path=[folder]))).version or ""
    return ""


def _points(groups: Any, package: str, version: str) -> Iterator[EntryPoint]:
    if isinstance(groups, Exception):
        yield EntryPoint(package, package, version, partial(_refuse, groups))
        return
    for name, target in groups.items(PROJECT, raw=True):
        yield EntryPoint(name, package or normal_name(name), version, partial(_load, name, target))


def _load(name: str, target: str) -> Any:
    import entrypoints

    try:
        return entrypoints.EntryPoint.from_string(target, name).load()
    except entrypoints.BadEntryPoint as fault:
        _refuse(fault)


def _refuse(fault: Exception) -> None:
    raise PluginError(f"its entry_points.txt is damaged ({fault})")
