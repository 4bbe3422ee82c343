"""`nicframe compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from nicframe.cli import options, studies
from nicframe.core.errors import ProblemError


def compare(
    context: typer.Context,
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY.toml]", help="Options replace its keys.")
    ] = None,
    recipes: Annotated[
        list[str] | None, typer.Option("--recipe", "-r", help="A recipe; repeat it for more.")
    ] = None,
    problems: studies.Problems = None,
    runs: studies.Runs = None,
    budget: studies.Budget = None,
    seed: studies.Seed = None,
    out: studies.Out = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Run each recipe with each of these values."),
    ] = None,
    overrides: options.Overrides = None,
    baseline: Annotated[
        str | None, typer.Option(help="The recipe to test against [default: the first].")
    ] = None,
    bounds: studies.Bounds = None,
    tolerance: studies.Tolerance = None,
    floor: studies.Floor = None,
    alpha: studies.Alpha = None,
    bias: studies.Bias = None,
    indicators: studies.Indicators = None,
    on_error: studies.OnError = None,
    workers: studies.Workers = 1,
    scheduler: options.Scheduler = None,
    retry_failed: studies.RetryFailed = False,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Compare recipes on problems, over many seeds."""
    if study is None and not recipes:
        raise ProblemError("Name recipes with -r and problems with -p, or give a study file.")
    entries = studies.problem_entries(problems, bounds, needed=study is None)
    settings = studies.settings(context.params)

    def carry_out(execution: Any) -> Any:
        from nicframe.study.compare import compared
        from nicframe.study.running.experiment import experiment_of, read_experiment

        options.load_plugins(plugins)
        if study is None:
            return compared(experiment_of(recipes, entries, settings), execution)
        return compared(read_experiment(study, settings, recipes, entries), execution)

    pool = options.workers_for(workers, scheduler)
    studies.conducted(carry_out, out, pool, retry_failed, as_json)
