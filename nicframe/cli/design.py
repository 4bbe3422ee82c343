"""`nicframe design`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from nicframe.cli import options, studies

_NAMES = "a recipe, operator, architecture or package; repeat it for more."


def design(
    context: typer.Context,
    problems: studies.Problems = None,
    test: studies.Tests = None,
    budget: studies.Budget = None,
    max_seconds: Annotated[
        float | None, typer.Option(metavar="S", help="The time for everything [default: 600].")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(help="The most candidates; then time has no default limit.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="RECIPE", help="Vary this one; screen no others.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Draw only from {_NAMES}")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Leave out {_NAMES}")
    ] = None,
    runs: Annotated[
        int | None, typer.Option(help="New seeds to validate on [default: up to 25].")
    ] = None,
    seed: studies.Seed = None,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE.toml|DIR",
            help="The recipe's file, with its runs and report in FILE.study; or a directory.",
        ),
    ] = Path("designed.toml"),
    bounds: studies.Bounds = None,
    floor: studies.Floor = None,
    alpha: studies.Alpha = None,
    on_error: studies.OnError = None,
    workers: studies.Workers = 1,
    scheduler: options.Scheduler = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """Search for the hybrid that suits your problems, test it against auto, and write it down."""
    from nicframe.study.design import SearchScope, designed, places_of

    entries = studies.problem_entries(problems, bounds)
    unseen = studies.problem_entries(test, bounds, needed=False)
    settings = studies.settings(context.params)

    def carry_out(execution: Any) -> Any:
        options.load_plugins(plugins)
        scope = SearchScope(start, only, without, max_seconds, trials)
        return designed(entries, unseen, scope, settings, execution)

    folder = places_of(out)[0]
    studies.conducted(carry_out, folder, options.workers_for(workers, scheduler), False, as_json)
