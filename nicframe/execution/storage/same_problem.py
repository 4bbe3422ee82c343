"""Checks for `Checkpoint` that a run is resumed with its own problem, by their fingerprints."""

from __future__ import annotations

import os
import warnings
from typing import Any

from nicframe.core.errors import CheckpointError, NicframeWarning
from nicframe.core.problem import Problem
from nicframe.execution.storage.fingerprint import (
    code_of,
    data_of,
    differing,
    named_files,
    scratch_of,
)


def fingerprint_of(problem: Problem) -> dict[str, Any]:
    files = named_files(problem)
    return {"data": data_of(problem), "code": code_of(problem), "files": files, "scratch": []}


def check_same(stored: dict[str, Any] | None, now: dict[str, Any], place: object) -> None:
    """Refuse changed data. Only warn of changed code or files, as the edit may be harmless."""
    if stored is None:
        return
    for name in differing(stored["data"], now["data"], stored["scratch"]):
        raise CheckpointError(
            f"{place} holds another run: {name} differs. Use the same data, or another directory."
        )
    # A file that is gone was temporary, or has moved with its project.
    files = (
        f"the file {path}" if path in now["files"] else f"the name of the file {path}"
        for path, content in stored.get("files", {}).items()
        if now["files"].get(path) != content
        and os.path.isfile(path)
        and path not in stored["scratch"]
    )
    if names := [*differing(stored["code"], now["code"], stored["scratch"]), *files]:
        warnings.warn(
            f"{place}: {names[0]} has changed since the run began, and the values from before are "
            "used as they are. If they no longer hold, use another directory.",
            NicframeWarning,
            stacklevel=1,
        )


def with_scratch(
    stored: dict[str, Any], before: dict[str, Any], problem: Problem
) -> dict[str, Any]:
    """Add to the stored fingerprint what evaluations changed since `before`, to be ignored."""
    after = fingerprint_of(problem)
    kinds = ("data", "code", "files")
    changed = [name for kind in kinds for name in scratch_of(before[kind], after[kind])]
    return stored | {"scratch": sorted({*stored["scratch"], *changed})}
