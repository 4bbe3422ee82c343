"""Reads and writes a study's directory: study.json, and every finished run in runs.jsonl.

The runner uses it as a cache of runs, and `reopen.py` reads it for a report.
"""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from nicframe.core.errors import CheckpointError
from nicframe.execution.storage.lock import LOCK_NAME, DirectoryLock
from nicframe.execution.storage.saving import unwritable, write_atomically
from nicframe.execution.storage.snapshot import FORMAT, check_format

MANIFEST, JOURNAL = "study.json", "runs.jsonl"

_SECONDS_BETWEEN_SYNCS = 1.0
_HARMLESS = {LOCK_NAME, f".{MANIFEST}.partial", ".DS_Store"}

Record = dict[str, Any]
"""What is kept of one run. `records.py` lists the fields."""


def read_study(folder: Path) -> dict[str, Any] | None:
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        manifest["kind"], manifest["command"]
        check_format(manifest["format"], folder)
    except (OSError, ValueError, KeyError, TypeError) as fault:
        raise CheckpointError(f"{path} is damaged, or was not written by nicframe.") from fault
    return manifest


def read_runs(folder: Path) -> dict[str, Record]:
    return {entry["key"]: entry for entry in _entries(folder) if "key" in entry}


def _entries(folder: Path) -> Iterator[dict[str, Any]]:
    """The lines of runs.jsonl. A torn or damaged one is skipped."""
    try:
        with (folder / JOURNAL).open("rb") as file:
            for line in file:
                with suppress(ValueError):
                    if isinstance(entry := json.loads(line), dict):
                        yield entry
    except FileNotFoundError:
        pass
    except OSError as fault:
        raise CheckpointError(f"{folder / JOURNAL} cannot be read: {fault.strerror}.") from None


class Store:
    """Holds the records of runs by key. With no folder they are kept in memory only."""

    def __init__(self, folder: Path | None, kind: str, command: dict[str, Any] | None) -> None:
        self.folder = folder
        self.records: dict[str, Record] = {}
        self.problem_versions: dict[str, dict[str, Any]] = {}
        self.earlier: dict[str, list[str]] = {}
        """The keys that the first release gave to the runs of each cell."""
        self.readings: list[float] = []
        """The stored readings of a design's clock, in order."""
        self.previous: dict[str, Any] = {}
        """The manifest as it was when the store was opened."""
        self._by_version: dict[str, dict[str, Record]] = {}
        self._head = {"format": FORMAT, "kind": kind, "command": command}
        self._lock: DirectoryLock | None = None
        self._file: BinaryIO | None = None
        self._synced = time.monotonic()

    def __enter__(self) -> Store:
        if self.folder is None:
            return self
        self._refuse_other_content(self.folder)
        self._lock = DirectoryLock(self.folder)
        try:
            self.previous = self.describe(read_study(self.folder) or {})
            for entry in _entries(self.folder):
                self._take(entry)
            self._open(self.folder / JOURNAL)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *raised: object) -> None:
        if self._file is not None:
            self._file.close()
        if self._lock is not None:
            self._lock.release()

    def _refuse_other_content(self, folder: Path) -> None:
        if folder.exists() and not folder.is_dir():
            raise CheckpointError(f"{folder} is a file; a study needs a directory.")
        manifest = read_study(folder)
        if manifest is None:
            others = sorted(p.name for p in folder.glob("*") if p.name not in _HARMLESS)
            if others:
                raise CheckpointError(
                    f"{folder} is not a study's directory, and holds other things, such as "
                    f"{others[0]}. Use a new or empty directory."
                )
        elif manifest["kind"] != self._head["kind"]:
            raise CheckpointError(
                f"{folder} holds the results of {manifest['kind']}. Use another directory."
            )

    def _open(self, path: Path) -> None:
        try:
            self._file = file = path.open("a+b", buffering=0)
            if file.seek(0, os.SEEK_END):
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # a kill tore the last line
                    file.write(b"\n")
        except OSError as fault:
            raise unwritable(path, fault) from fault

    def describe(self, study: dict[str, Any]) -> dict[str, Any]:
        """Write the study's manifest, and return it."""
        manifest = self._head | study | self._head
        if self.folder is not None:
            write_atomically(self.folder / MANIFEST, json.dumps(manifest).encode())
        return manifest

    def runs_of(self, version: str) -> Iterable[Record]:
        """The runs on one version of a problem, oldest first."""
        return self._by_version.get(version, {}).values()

    def _take(self, entry: dict[str, Any]) -> None:
        if "key" in entry:
            key = entry["key"]
            self.records[key] = self._by_version.setdefault(key.partition(":")[0], {})[key] = entry
        elif "edition" in entry and ("entry" in entry or entry["edition"] in self.problem_versions):
            self.problem_versions.setdefault(entry["edition"], {}).update(entry)
        elif "earlier" in entry:
            self.earlier[entry["earlier"]] = entry["keys"]
        elif "reading" in entry:
            self.readings[entry["reading"] :] = [entry["seconds"]]

    def note(self, entry: dict[str, Any]) -> None:
        """Append a line: a run, a problem's version, a first-release cell or a clock reading."""
        self._take(entry)
        if self._file is None:
            return
        data = json.dumps(entry, separators=(",", ":")).encode() + b"\n"
        try:
            while data:
                data = data[self._file.write(data) :]
            if (now := time.monotonic()) > self._synced + _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = now
        except OSError as fault:
            raise unwritable(Path(self._file.name), fault) from fault
