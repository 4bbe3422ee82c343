"""`nicframe.problem`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import attrs

from nicframe.core.errors import ProblemError
from nicframe.core.problem import Problem
from nicframe.loading import catalogue, functions, problem_file
from nicframe.registry.default import default_registry


def problem(source: str | os.PathLike[str] | Problem, /, **options: Any) -> Problem:
    """The problem that a catalogue name, a file, or `model.py:function` stands for.

    Args:
        source: A name, perhaps with options as in `rastrigin:10,shift=1`; a problem file; a
            file of cities; or a function in a file.
        options: A catalogue problem's own. A function takes `bounds` and the other arguments of
            `Problem`.

    Returns:
        A Problem, for `minimize` or a study.

    Example:
        ```python
        assert nicframe.problem("rastrigin:10", shift=1).optimum == 0
        ```
    """
    return catalogue.single(source, problem_or_suite(source, options))


def problem_or_suite(source: Any, options: dict[str, Any]) -> Problem | list[Problem]:
    if isinstance(source, Problem):
        return _without_options(source, options)
    if not isinstance(source, str | os.PathLike):
        raise ProblemError(f"A problem is a name, a path or a Problem, not {source!r}.")
    text = os.fspath(source)
    if functions.names_a_file(text):
        return functions.function_problem(text, options)
    path = Path(text)
    if text.lower().endswith(".toml"):
        return _without_options(problem_file.read_problem(path), options)
    readers = [e for e in default_registry().entries("reader") if text.lower().endswith(e.name)]
    # In `tour:stops.csv`, the ending belongs to an option of a catalogue problem.
    if readers and (os.path.isfile(text) or not catalogue.offers(text)):
        ending = max((entry.name for entry in readers), key=len)
        read = default_registry().find("reader", ending, ProblemError).value(path)
        return _without_options(read if read.name else attrs.evolve(read, name=path.name), options)
    if os.path.isfile(text) and not catalogue.offers(text):
        endings = [".toml", *(entry.name for entry in default_registry().entries("reader"))]
        raise ProblemError(
            f"{text}: no reader takes this file. Known endings: {', '.join(endings)}."
            + default_registry().failures()
        )
    return catalogue.offered(text, options)


def _without_options(found: Problem, options: dict[str, Any]) -> Problem:
    if options:
        raise ProblemError(
            f"{found.name or 'The problem'} takes no option '{next(iter(options))}'."
        )
    return found
