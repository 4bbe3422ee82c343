"""`nicframe.compare` and its result: recipes against each other on the same problems.

The command line and `ablate` call `compared` with an experiment that they have built.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from nicframe.core.errors import ProblemError
from nicframe.study.analysis.results import Results
from nicframe.study.reporting.findings import findings
from nicframe.study.reporting.tables import overview
from nicframe.study.running.bias_checks import bias_checks_of
from nicframe.study.running.experiment import Experiment, experiment_of, read_experiment
from nicframe.study.steps import ExecutionOptions, check_fit, open_study, run_and_report

Kind = TypeVar("Kind", bound="Comparison")


class Comparison(Results):
    """What `compare` returns. Printed, it gives the tables and the findings.

    `runs`, `summary`, `tests`, `ranks`, `bias` and `ert` are lists of dicts, as in the CSV files
    with those names, so `pandas.DataFrame(comparison.runs)` is a table of the runs. `made` and
    `kept` count the runs that this call made, and those that it found in the directory.
    """

    @property
    def findings(self) -> list[str]:
        """What the study shows, in sentences."""
        return findings(self)

    def __repr__(self) -> str:
        return "\n".join([overview(self), *self._remarks])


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
    execution = ExecutionOptions(out, workers, progress, retry_failed)
    if problems is not None:
        return compared(experiment_of(recipes, problems, settings), execution)
    if not (isinstance(recipes, str | os.PathLike) and Path(recipes).suffix):
        raise ProblemError("compare takes recipes and problems, or the path of a study file.")
    return compared(read_experiment(Path(recipes), settings, None, None), execution)


def compared(
    study: Experiment,
    execution: ExecutionOptions,
    kind: type[Kind] = Comparison,  # type: ignore[assignment]
    extra: Mapping[str, Any] | None = None,
) -> Kind:
    check_fit(study)
    bias_checks = bias_checks_of(study)
    with open_study(kind._kind, study, bias_checks, execution) as (store, runner):
        return run_and_report(study, bias_checks, store, runner, kind, extra or {})
