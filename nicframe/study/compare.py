"""`nicframe.compare`, and the course that every kind of study takes."""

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
from nicframe.study.comparison import Comparison
from nicframe.study.reporting.outline import outline
from nicframe.study.reporting.publish import publish
from nicframe.study.running.design import Case, Design, design, read_design
from nicframe.study.running.inherit import KEY_SCHEME
from nicframe.study.running.jobs import Job, Runner
from nicframe.study.running.probes import Probe, probes_of
from nicframe.study.running.problem_facts import facts_of, scenery_of
from nicframe.study.running.store import Store

Kind = TypeVar("Kind", bound=Comparison)


@attrs.frozen
class Conduct:
    """How a study is carried out. None of this changes its results."""

    out: str | os.PathLike[str] | None = None
    workers: Any = 1
    progress: bool = False
    retry_failed: bool = False
    command: dict[str, Any] | None = None
    """What was typed, and where, so that `nicframe resume` can do it again."""

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "workers", checked_workers(self.workers))
        if not isinstance(self.out, str | os.PathLike | None):
            raise ProblemError(f"out must be a path, not {self.out!r}.")


def compare(
    recipes: Any,
    problems: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: Any = 1,
    progress: bool = False,
    retry_failed: bool = False,
    **settings: Any,
) -> Comparison:
    """Run each recipe on each problem with several seeds, and test the differences.

    Args:
        recipes: A list of recipes, or a dict of them by name. Or, alone, a study file.
        problems: A list of names, files or Problems, or a dict of them by name.
        out: A directory for the tables and the report. Runs that it holds are not made again.
        workers: A number of processes (-1 for one a core), or else as for `minimize`.
        progress: Show a progress bar on stderr, if that is a terminal.
        retry_failed: Make again the runs that are stored as failed.
        settings: The keys of a study file: `runs`, `budget`, `seed`, `sweep`, `set`,
            `baseline`, `tolerance`, `relative`, `floor`, `alpha`, `bias`, `on_error`,
            `indicators`, `name` and `description`.

    Returns:
        A study, which prints as its tables and findings. Its `runs`, `summary`, `tests`, `ranks`,
        `bias` and `ert` are lists of dicts, as in the CSV files with those names.

    Example:
        ```python
        study = nicframe.compare(["de", "pso"], ["sphere:2,shift=1"], runs=3, budget=200)
        print(study)
        ```
    """
    conduct = Conduct(out, workers, progress, retry_failed)
    if problems is not None:
        return compared(design(recipes, problems, settings), conduct)
    if not (isinstance(recipes, str | os.PathLike) and Path(recipes).suffix):
        raise ProblemError("compare takes recipes and problems, or the path of a study file.")
    return compared(read_design(Path(recipes), settings, None, None), conduct)


def compared(
    study: Design,
    conduct: Conduct,
    kind: type[Kind] = Comparison,  # type: ignore[assignment]
    extra: Mapping[str, Any] | None = None,
) -> Kind:
    check(study)
    probes = probes_of(study)
    with session(kind._kind, study, probes, conduct) as (store, runner):
        return carry_out(study, probes, store, runner, kind, extra or {})


def check(study: Design) -> None:
    """Refuse a recipe that does not fit a problem before anything is run or written."""
    for case in study.cases:
        for entrant in study.entrants:
            case.fitted(entrant)


@contextmanager
def session(
    kind: str, study: Design, probes: Sequence[Probe], conduct: Conduct
) -> Iterator[tuple[Store, Runner]]:
    folder = None if conduct.out is None else Path(conduct.out).absolute()
    with (
        Store(folder, kind, conduct.command) as store,
        Runner(
            [*study.cases, *(case for probe in probes for case in (probe.centred, *probe.moved))],
            store,
            settings=study.settings,
            workers=conduct.workers,
            progress=conduct.progress,
            retry=conduct.retry_failed,
        ) as runner,
    ):
        yield store, runner


def carry_out(
    study: Design,
    probes: Sequence[Probe],
    store: Store,
    runner: Runner,
    kind: type[Kind],
    extra: Mapping[str, Any],
) -> Kind:
    grid = [_cells(study, case, runner) for case in study.cases]
    checks = [_probe_cells(study, probe, runner) for probe in probes]
    manifest = store.describe(
        {
            "versions": versions(),
            "keyed_by": KEY_SCHEME,
            "settings": attrs.asdict(study.settings),
            "recipes": [
                {"name": e.name, "recipe": e.recipe.to_dict(), "outline": outline(e, study.cases)}
                for e in study.entrants
            ],
            "problems": [
                _described(case) | scenery_of(case.problem) | {"keys": _keys(cells)}
                for case, cells in zip(study.cases, grid, strict=True)
            ],
            "bias": [
                _described(probe.case) | {"centred": _keys(centred), "moved": _keys(moved)}
                for probe, (centred, moved) in zip(probes, checks, strict=True)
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


def _warn_of_idle_sweeps(study: Design, grid: list[list[list[Job]]], runner: Runner) -> None:
    """Whatever the cause, settings that all give the very same runs have compared nothing."""
    courses: dict[str, list[str]] = {}
    for at, entrant in enumerate(study.entrants):
        if entrant.swept is not None:
            runs = runner.records(job for cells in grid for job in cells[at])
            course = [[run.get(key) for key in ("fun", "x", "curve", "error")] for run in runs]
            courses.setdefault(entrant.swept, []).append(repr(course))
    for name, found in courses.items():
        if len(found) > 1 == len(set(found)):
            warnings.warn(
                f"The sweep of '{name}' had no effect: all its settings gave the same runs.",
                NicframeWarning,
                stacklevel=1,
            )


def _seeds(study: Design, own: int | None, count: int) -> range:
    first = study.settings.seed if own is None else own
    return range(first, first + count)


def _cells(study: Design, case: Case, runner: Runner) -> list[list[Job]]:
    seeds = [_seeds(study, each.seed, study.settings.runs) for each in study.entrants]
    return runner.cells(study.entrants, case, seeds)


def _probe_cells(
    study: Design, probe: Probe, runner: Runner
) -> tuple[list[list[Job]], list[list[Job]]]:
    seeds = [_seeds(study, each.seed, len(probe.moved)) for each in study.entrants]
    by_place = [
        runner.cells(study.entrants, case, [own[place : place + 1] for own in seeds], False)
        for place, case in enumerate(probe.moved)
    ]
    moved = [[job for (job,) in cells] for cells in zip(*by_place, strict=True)]
    return runner.cells(study.entrants, probe.centred, seeds, False), moved


def _keys(cells: list[list[Job]]) -> list[list[str]]:
    return [[job.key for job in cell] for cell in cells]


def _described(case: Case) -> dict[str, Any]:
    own = {"name": case.name, "budget": case.budget, "target": case.target}
    return own | {"set": plain(case.overrides)} | facts_of(case.problem)
