"""Keeping a second process out of a directory."""

import sys
from pathlib import Path
from typing import BinaryIO

from nicframe.core.errors import CheckpointError
from nicframe.execution.archive import unwritable

LOCK_NAME = "lock"


class DirectoryLock:
    """Held through an open file, so the system lets go of it however the process ends."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file: BinaryIO = (folder / LOCK_NAME).open("ab")
        except OSError as fault:
            raise unwritable(folder, fault) from fault
        try:
            self._set(True)
        except OSError:
            self._file.close()
            raise CheckpointError(
                f"{folder} is in use by another run. Wait for it to end, or use another directory."
            ) from None

    def release(self) -> None:
        self._set(False)  # closing would not do, if a forked child shares the file
        self._file.close()

    def _set(self, locked: bool) -> None:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)
