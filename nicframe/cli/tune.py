"""`nicframe tune`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from nicframe.cli import options, studies
from nicframe.files.text import parse_value


def tune(
    context: typer.Context,
    recipe: studies.RecipeArgument = None,
    recipe_option: studies.RecipeOption = None,
    problems: studies.Problems = None,
    test: studies.Tests = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--param",
            metavar="KEY[=LOW:HIGH|=A,B]",
            help="Tune only these [default: all that declare a range].",
        ),
    ] = None,
    trials: Annotated[int, typer.Option(help="Candidates for the tuner to propose.")] = 100,
    tuner: Annotated[
        str | None, typer.Option(metavar="RECIPE", help="The recipe that proposes them.")
    ] = None,
    runs: Annotated[
        int | None, typer.Option(help="New seeds to validate on [default: 25].")
    ] = None,
    budget: studies.Budget = None,
    seed: studies.Seed = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|FILE.toml",
            help="A directory, with a report, or a file [default: RECIPE-tuned.toml].",
        ),
    ] = None,
    overrides: options.Overrides = None,
    bounds: studies.Bounds = None,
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
    """Search a recipe's parameters, validate the best on new seeds, and write it as a recipe."""
    source = studies.one_recipe(recipe, recipe_option)
    entries = studies.problem_entries(problems, bounds)
    unseen = studies.problem_entries(test, bounds, needed=False)
    wanted = dict(map(_parameter, parameters or ()))
    settings = studies.settings(context.params)

    def carry_out(execution: Any) -> Any:
        from nicframe.study.tune import tuned

        options.load_plugins(plugins)
        return tuned(source, entries, unseen, (wanted, trials, tuner), settings, execution)

    out = out or _free_name(f"{Path(source.rpartition(':')[2]).stem}-tuned")
    pool = options.workers_for(workers, scheduler)
    studies.conducted(carry_out, out, pool, retry_failed, as_json)


def _free_name(stem: str) -> Path:
    path, copy = Path(f"{stem}.toml"), 1
    while path.exists():
        path = Path(f"{stem}-{(copy := copy + 1)}.toml")
    return path


def _parameter(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    ends = tuple(parse_value(end.strip()) for end in value.split(":"))
    if len(ends) == 2 and all(isinstance(end, int | float) for end in ends):
        return key.strip(), ends
    return key.strip(), studies.values(value.strip()) if equals else None
