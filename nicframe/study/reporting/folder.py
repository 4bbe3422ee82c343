"""Writes a report's files for `publish.py` and `page.py`, and removes those of earlier reports."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from nicframe.execution.storage.saving import unwritable, write_atomically

REPORT = "report.html"

# The files that were written last time, so that those of an earlier study do not linger.
_FILE_LIST = ".written"
_OWN_NAME = re.compile(
    r"(plots/)?[\w-]+\.(csv|md|tex|bib|html|svg|pdf|png)|(ioh|coco)/[\w-]+/\w+\.(json|info|t?dat)"
)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as fault:
            raise unwritable(folder / name, fault) from fault
        write_atomically(folder / name, data)


def written(folder: Path) -> list[str]:
    """The files that the last report wrote in this folder."""
    with suppress(OSError, ValueError):
        return list(filter(_OWN_NAME.fullmatch, (folder / _FILE_LIST).read_text("utf-8").split()))
    return []


def remove_stale(folder: Path, current: list[str]) -> None:
    """Remove the files of the last report that are not among the current ones."""
    for name in set(written(folder)) - set(current):
        with suppress(OSError):
            (folder / name).unlink()
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()  # only if it is empty
    write_atomically(folder / _FILE_LIST, "\n".join(current).encode())
