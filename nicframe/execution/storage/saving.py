"""Writes files so that a crash or power cut cannot corrupt them, for checkpoints and studies."""

import itertools
import os
import time
import warnings
from contextlib import suppress
from pathlib import Path

from nicframe.core.errors import CheckpointError, NicframeWarning

# nicframe never reads these back, so they may be saved under another name.
_FOR_PEOPLE = {".csv", ".html", ".md", ".pdf", ".png", ".svg", ".tex", ".tour", ".txt", ".xlsx"}
# Virus scanners and indexers hold a file for a moment.
_SECONDS_BETWEEN_TRIES = (0.01, 0.05, 0.2)
_HELD_OPEN = "is probably open in another program, such as Excel"


def write_atomically(path: Path, data: bytes) -> None:
    """Either all of `data` is at `path` afterwards, or what was there before.

    Windows cannot replace a file that is open. A table or report then goes beside it, and a
    warning says where.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _put_in_place(partial, path)
    except OSError as fault:
        raise unwritable(path, fault) from fault
    finally:
        with suppress(OSError):
            partial.unlink()
    sync_directory(path.parent)


def _put_in_place(partial: Path, path: Path) -> None:
    for seconds in _SECONDS_BETWEEN_TRIES:
        with suppress(PermissionError):
            os.replace(partial, path)
            return
        time.sleep(seconds)
    try:
        os.replace(partial, path)
    except PermissionError as fault:
        if not path.is_file():
            raise
        if path.suffix not in _FOR_PEOPLE:
            raise CheckpointError(
                f"{path} cannot be replaced ({fault.strerror}): it {_HELD_OPEN}. "
                "Close it and try again. What was saved before is intact."
            ) from fault
        names = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
        beside = next(name for name in names if not name.exists())
        os.rename(partial, beside)
        warnings.warn(
            f"{path} {_HELD_OPEN}, and is now out of date. The new one is '{beside.name}'.",
            NicframeWarning,
            stacklevel=3,
        )


def sync_directory(folder: Path) -> None:
    """Make new names in `folder` survive a power cut, on the systems that offer this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def unwritable(path: Path, fault: OSError) -> CheckpointError:
    return CheckpointError(
        f"{path} cannot be written: {fault.strerror}. What was saved before is intact."
    )
