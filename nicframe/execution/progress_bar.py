"""The progress bar that `drive` shows for a run, and a study for its jobs."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_UPDATES = 0.1

Update = Callable[[int, Callable[[], str]], None]
"""Takes the amount done, and a function for the text beside the bar."""


@contextmanager
def progress_bar(title: str, total: int, wanted: bool) -> Iterator[Update | None]:
    """A bar on stderr that is cleared at the end; None if unwanted or not on a terminal."""
    if not wanted or not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[text]}", markup=False),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total, text="")
        due = 0.0

        def update(done: int, text: Callable[[], str]) -> None:
            nonlocal due
            if (now := time.monotonic()) >= due:
                due = now + _SECONDS_BETWEEN_UPDATES
                bar.update(task, completed=done, text=text())

        yield update
