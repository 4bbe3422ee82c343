"""The steps that every study takes: check it, open its directory, make its runs and report.

`compare`, `ablate`, `tune` and `design` call them in that order.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import attrs

from nicframe.core.errors import NicframeWarning, ProblemError
from nicframe.core.result import plain
from nicframe.execution.storage.outputs import versions
from nicframe.execution.workers import checked_workers
from nicframe.study.analysis.results import Results
from nicframe.study.reporting.outline import outline
from nicframe.study.reporting.publish import publish
from nicframe.study.running.bias_checks import BiasCheck
from nicframe.study.running.experiment import Case, Experiment
from nicframe.study.running.older_runs import KEY_SCHEME
from nicframe.study.running.problem_facts import facts_of, map_data_of
from nicframe.study.running.runner import Job, Runner
from nicframe.study.running.store import Store

Kind = TypeVar("Kind", bound=Results)


@attrs.frozen
class ExecutionOptions:
    """How a study is carried out. None of this changes its results."""

    out: str | os.PathLike[str] | None = None
    workers: Any = 1
    progress: bool = False
    retry_failed: bool = False
    command: dict[str, Any] | None = None
    """The command line and its directory, so that `nicframe resume` can repeat it."""

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "workers", checked_workers(self.workers))
        if not isinstance(self.out, str | os.PathLike | None):
            raise ProblemError(f"out must be a path, not {self.out!r}.")


def check_fit(study: Experiment) -> None:
    """Refuse a recipe that does not fit a problem before anything is run or written."""
    for case in study.cases:
        for algorithm in study.algorithms:
            case.fitted(algorithm)


@contextmanager
def open_study(
    kind: str, study: Experiment, bias_checks: Sequence[BiasCheck], execution: ExecutionOptions
) -> Iterator[tuple[Store, Runner]]:
    folder = None if execution.out is None else Path(execution.out).absolute()
    with (
        Store(folder, kind, execution.command) as store,
        Runner(
            [
                *study.cases,
                *(case for check in bias_checks for case in (check.centred, *check.moved)),
            ],
            store,
            settings=study.settings,
            workers=execution.workers,
            progress=execution.progress,
            retry=execution.retry_failed,
        ) as runner,
    ):
        yield store, runner


def run_and_report(
    study: Experiment,
    bias_checks: Sequence[BiasCheck],
    store: Store,
    runner: Runner,
    kind: type[Kind],
    extra: Mapping[str, Any],
) -> Kind:
    """Make the runs that the store lacks, and publish them. `extra` goes into the manifest."""
    grid = [_cells(study, case, runner) for case in study.cases]
    checks = [_bias_cells(study, check, runner) for check in bias_checks]
    manifest = store.describe(
        {
            "versions": versions(),
            "keyed_by": KEY_SCHEME,
            "settings": attrs.asdict(study.settings),
            "recipes": [
                {"name": e.name, "recipe": e.recipe.to_dict(), "outline": outline(e, study.cases)}
                for e in study.algorithms
            ],
            "problems": [
                _described(case) | map_data_of(case.problem) | {"keys": _keys(cells)}
                for case, cells in zip(study.cases, grid, strict=True)
            ],
            "bias": [
                _described(check.case) | {"centred": _keys(centred), "moved": _keys(moved)}
                for check, (centred, moved) in zip(bias_checks, checks, strict=True)
            ],
            **extra,
        }
    )
    # Seed by seed, so that a study that is stopped has as many runs of each recipe.
    rounds = zip(*(cell for cells in grid for cell in cells), strict=True)
    runner.run((job for jobs in rounds for job in jobs), kind._kind)
    sides = (side for pair in checks for side in pair)
    runner.run((job for side in sides for cell in side for job in cell), "centre bias")
    _warn_of_idle_sweeps(study, grid, runner)
    results = kind(manifest, store.records)
    results.made, results.kept = runner.made, runner.kept
    results._remarks = runner.remarks()
    if store.folder is not None:
        publish(results, store.folder)
    return results


def _warn_of_idle_sweeps(study: Experiment, grid: list[list[list[Job]]], runner: Runner) -> None:
    """Warn of a sweep whose settings all gave the very same runs, since it compared nothing."""
    courses: dict[str, list[str]] = {}
    for at, algorithm in enumerate(study.algorithms):
        if algorithm.swept is not None:
            runs = runner.records(job for cells in grid for job in cells[at])
            course = [[run.get(key) for key in ("fun", "x", "curve", "error")] for run in runs]
            courses.setdefault(algorithm.swept, []).append(repr(course))
    for name, found in courses.items():
        if len(found) > 1 == len(set(found)):
            warnings.warn(
                f"The sweep of '{name}' had no effect: all its settings gave the same runs.",
                NicframeWarning,
                stacklevel=1,
            )


def _seeds(study: Experiment, own: int | None, count: int) -> range:
    first = study.settings.seed if own is None else own
    return range(first, first + count)


def _cells(study: Experiment, case: Case, runner: Runner) -> list[list[Job]]:
    seeds = [_seeds(study, each.seed, study.settings.runs) for each in study.algorithms]
    return runner.cells(study.algorithms, case, seeds)


def _bias_cells(
    study: Experiment, check: BiasCheck, runner: Runner
) -> tuple[list[list[Job]], list[list[Job]]]:
    seeds = [_seeds(study, each.seed, len(check.moved)) for each in study.algorithms]
    by_place = [
        runner.cells(study.algorithms, case, [own[place : place + 1] for own in seeds], False)
        for place, case in enumerate(check.moved)
    ]
    moved = [[job for (job,) in cells] for cells in zip(*by_place, strict=True)]
    return runner.cells(study.algorithms, check.centred, seeds, False), moved


def _keys(cells: list[list[Job]]) -> list[list[str]]:
    return [[job.key for job in cell] for cell in cells]


def _described(case: Case) -> dict[str, Any]:
    own = {"name": case.name, "budget": case.budget, "target": case.target}
    return own | {"set": plain(case.overrides)} | facts_of(case.problem)
