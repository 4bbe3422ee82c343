"""An external program as the objective."""

from __future__ import annotations

import contextlib
import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from nicframe.core.errors import ProblemError, WorkerError, suggest
from nicframe.core.space import Space
from nicframe.core.text import decode

_PLACEHOLDER = re.compile(r"\{([^\W\d][\w.-]*)\}")
_ALL_VARIABLES = "{x}"
_TAIL_BYTES = 1_000_000
_SHOWN_CHARACTERS = 500


@attrs.frozen
class Program:
    """Runs a command, with no shell, in a fresh folder for each point, and reads its numbers."""

    command: tuple[str, ...]
    names: tuple[str, ...]
    timeout: float | None
    output: str | None
    objectives: int
    returns_constraints: bool

    @classmethod
    def from_table(
        cls, table: dict[str, Any], folder: Path, space: Space, objectives: int, constraints: bool
    ) -> Program:
        known = ("command", "timeout", "output")
        for key in table.keys() - set(known):
            raise ProblemError(f"program: unknown key '{key}'.{suggest(key, known)}")
        command, timeout, output = (table.get(key) for key in known)
        if not isinstance(command, list) or not command:
            raise ProblemError(
                'program.command must be a list, such as ["./simulate", "{x}"]; no shell is used.'
            )
        if timeout is not None and not (
            isinstance(timeout, int | float) and 0 < timeout < math.inf
        ):
            raise ProblemError(f"program.timeout must be a positive number, not {timeout!r}.")
        names = space.names or tuple(f"x{index}" for index in range(space.variable_count))
        words = [_anchored(str(word), folder) for word in command]
        for word in (word for word in words if word != _ALL_VARIABLES):
            for name in set(_PLACEHOLDER.findall(word)) - set(names):
                raise ProblemError(f"program.command: no variable '{name}'.{suggest(name, names)}")
        if shutil.which(words[0]) is None:
            raise ProblemError(f"program.command: '{command[0]}' is not found, or not executable.")
        return cls(tuple(words), names, timeout, output and str(output), objectives, constraints)

    def __call__(self, point: Any) -> Any:
        values = list(point.values()) if isinstance(point, Mapping) else point.tolist()
        texts = dict(zip(self.names, map(str, values), strict=True))
        with tempfile.TemporaryDirectory(prefix="nicframe-") as scratch:
            streams, work = Path(scratch), Path(scratch, "work")
            work.mkdir()
            (streams / "in").write_text("".join(f"{text}\n" for text in texts.values()), "utf-8")
            self._run(self._arguments(texts), work, streams)
            numbers = self._numbers(work / self.output if self.output else streams / "out")
        if not self.returns_constraints:
            return numbers
        return numbers[: self.objectives], numbers[self.objectives :]

    def _arguments(self, texts: dict[str, str]) -> list[str]:
        arguments: list[str] = []
        for word in self.command:
            if word == _ALL_VARIABLES and "x" not in texts:
                arguments += texts.values()
            else:
                arguments.append(_PLACEHOLDER.sub(lambda match: texts[match[1]], word))
        return arguments

    def _run(self, arguments: list[str], work: Path, streams: Path) -> None:
        # Files, not pipes: a grandchild that kept a pipe open would hang the read.
        with (
            (streams / "in").open("rb") as stdin,
            (streams / "out").open("wb") as stdout,
            (streams / "err").open("wb") as stderr,
        ):
            try:
                process = subprocess.Popen(
                    arguments,
                    cwd=work,
                    stdin=stdin,
                    stdout=stdout,
                    stderr=stderr,
                    start_new_session=True,
                )
            except OSError as fault:
                raise WorkerError(f"{self._title} could not start: {fault.strerror}.") from None
        timed_out = threading.Event()

        def time_out() -> None:
            timed_out.set()
            _kill(process)

        # wait(timeout) polls, and so would add up to 50 ms to each call.
        alarm = threading.Timer(self.timeout or 0, time_out)
        try:
            if self.timeout:
                alarm.start()
            status = process.wait()
        finally:
            alarm.cancel()
            _kill(process)
            process.wait()
        if timed_out.is_set():
            raise WorkerError(f"{self._title} ran past its time-out of {self.timeout:g} s.")
        if status:
            said = _tail(streams / "err").strip()[-_SHOWN_CHARACTERS:]
            raise WorkerError(f"{self._title} ended with status {status}. {said}".strip())

    def _numbers(self, path: Path) -> list[float]:
        if not path.is_file():
            raise WorkerError(f"{self._title} wrote no file {self.output}.")
        last = _tail(path).strip().rpartition("\n")[2]
        words = filter(None, re.split(r"[\s,;]+", last))
        with contextlib.suppress(ValueError):
            # Fortran writes exponents with a D.
            if numbers := [float(word.lower().replace("d", "e")) for word in words]:
                return numbers
        raise WorkerError(
            f"{self._title} must end its output with a line of numbers, "
            f"but that line is {last[:_SHOWN_CHARACTERS]!r}."
        )

    @property
    def _title(self) -> str:
        return f"The program {Path(self.command[0]).name}"


def _anchored(word: str, folder: Path) -> str:
    """A file beside the problem file gets its full path, as the program runs elsewhere."""
    beside = folder / word
    return str(beside) if os.path.isfile(beside) and not os.path.isabs(word) else word


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End the program and all that it started."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        data = file.read()
    try:
        return decode(data, path, WorkerError)
    except WorkerError:  # a log in some other code page; the numbers are ASCII all the same
        return data.decode("ascii", "replace").replace("\r", "\n")
