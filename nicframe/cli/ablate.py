"""`nicframe ablate`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from nicframe.cli import options, studies


def ablate(
    context: typer.Context,
    recipe: studies.RecipeArgument = None,
    recipe_option: studies.RecipeOption = None,
    problems: studies.Problems = None,
    runs: studies.Runs = None,
    budget: studies.Budget = None,
    seed: studies.Seed = None,
    out: studies.Out = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Drop only this step, or this part and those in it."),
    ] = None,
    overrides: options.Overrides = None,
    bounds: studies.Bounds = None,
    tolerance: studies.Tolerance = None,
    floor: studies.Floor = None,
    alpha: studies.Alpha = None,
    bias: studies.Bias = None,
    on_error: studies.OnError = None,
    workers: studies.Workers = 1,
    scheduler: options.Scheduler = None,
    retry_failed: studies.RetryFailed = False,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Drop each part of a recipe in turn, and say which ones matter."""
    source = studies.one_recipe(recipe, recipe_option)
    entries = studies.problem_entries(problems, bounds)
    settings = studies.settings(context.params)

    def carry_out(execution: Any) -> Any:
        from nicframe.study.ablate import ablated

        options.load_plugins(plugins)
        return ablated(source, entries, only or (), settings, execution)

    pool = options.workers_for(workers, scheduler)
    studies.conducted(carry_out, out, pool, retry_failed, as_json)
