"""Reads `run.json`, which says which run a directory holds, for all that reopens a run."""

import json
from pathlib import Path
from typing import Any

from nicframe.core.errors import CheckpointError
from nicframe.execution.storage import snapshot

MANIFEST = "run.json"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        snapshot.check_format(manifest["format"], folder)
        manifest["setup"]["recipe"]
    except (OSError, ValueError, KeyError, TypeError) as fault:
        raise CheckpointError(f"{path} is damaged, or was not written by nicframe.") from fault
    return manifest
