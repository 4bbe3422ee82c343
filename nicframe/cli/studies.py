"""What the commands that make studies share. The study code loads SciPy, so it is imported late."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from nicframe.cli import options
from nicframe.cli.output import stdout_kept_clean
from nicframe.cli.run import relative
from nicframe.core.errors import NicframeError, ProblemError
from nicframe.core.result import plain
from nicframe.files.text import parse_toml, parse_value
from nicframe.loading.functions import names_a_file

_INTERRUPTED = 130
_JSON_FORMAT = 1
_PLAIN_SETTINGS = ("runs", "seed", "baseline", "tolerance", "floor", "alpha", "bias", "on_error")
_PASSING = ("--out", "--workers", "--scheduler")

RecipeArgument = Annotated[
    str | None, typer.Argument(metavar="RECIPE", help="A recipe's name or file.")
]
RecipeOption = Annotated[str | None, typer.Option("--recipe", "-r", help="The same, as an option.")]
Problems = Annotated[
    list[str] | None, typer.Option("--problem", "-p", help="A problem; repeat it for more.")
]
Tests = Annotated[
    list[str] | None,
    typer.Option(metavar="PROBLEM", help="A problem that only the validation sees."),
]
Bounds = Annotated[
    list[str] | None,
    typer.Option(metavar="LOW:HIGH,...", help="The bounds of problems written as model.py:loss."),
]
Runs = Annotated[int | None, typer.Option(help="Seeds for each recipe and problem [default: 15].")]
Budget = Annotated[str | None, typer.Option(metavar="N", help="Evaluations for each run.")]
Seed = Annotated[int | None, typer.Option(help="The first seed [default: 1].")]
Tolerance = Annotated[
    float | None, typer.Option(help="A success is this near the optimum [default: 1e-4].")
]
Floor = Annotated[float | None, typer.Option(help="Errors below this count as equal.")]
Alpha = Annotated[float | None, typer.Option(help="The level of the tests [default: 0.05].")]
Bias = Annotated[bool | None, typer.Option("--bias/--no-bias", help="Check for centre bias.")]
OnError = Annotated[
    str | None,
    typer.Option(metavar="raise|worst", help="A failed evaluation fails its run, or ranks last."),
]
Indicators = Annotated[
    list[str] | None,
    typer.Option("--indicator", help="A plugin's measure, tested beside the value."),
]
Workers = Annotated[int, typer.Option(help="Processes to run on; -1 for one a core.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For the tables and the report; it resumes.")
]
RetryFailed = Annotated[
    bool, typer.Option("--retry-failed", help="Make again the runs that are stored as failed.")
]


def one_recipe(argument: str | None, option: str | None) -> str:
    if (argument is None) == (option is None):
        raise ProblemError("Name one recipe, as the argument or with -r.")
    return argument or option or ""


def problem_entries(
    texts: Sequence[str] | None, bounds: Sequence[str] | None, needed: bool = True
) -> list[Any]:
    if needed and not texts:
        raise ProblemError("Name a problem with -p, such as -p rastrigin:10.")
    given = {"bounds": options.bounds(bounds)} if bounds else {}
    return [{"problem": text} | (given if names_a_file(text) else {}) for text in texts or ()]


def settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The study's settings among a command's parameters; None for those that were not given."""
    return {key: given.get(key) for key in _PLAIN_SETTINGS} | {
        "budget": options.count(given["budget"]),
        "set": _pairs(given.get("overrides"), "--set", parse_value),
        "indicators": given.get("indicators") or None,
        "sweep": _pairs(given.get("sweep"), "--sweep", values),
    }


def _pairs(texts: Sequence[str] | None, flag: str, read: Callable[[str], Any]) -> Any:
    """KEY=... options as a dict, or None if there are none."""
    found = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise ProblemError(f"{flag} takes KEY=VALUE, such as de_mutation.f=0.7, not '{text}'.")
        found[key.strip()] = read(value.strip())
    return found or None


def values(text: str) -> list[Any]:
    """Values parted by commas; as TOML they may be lists and tables themselves."""
    try:
        inner = text if text.startswith("[") and text.count("[") == 1 else f"[{text}]"
        return parse_toml(f"values = {inner}", "", NicframeError)["values"]
    except NicframeError:
        return [parse_value(item.strip()) for item in text.split(",") if item.strip()]


def conducted(
    study: Callable[[Any], Any],
    out: Path | None,
    pool: Any,
    retry_failed: bool,
    as_json: bool,
) -> Any:
    """Call `study` with the ExecutionOptions, and print what it returns."""
    from nicframe.study.steps import ExecutionOptions

    command = {
        "arguments": _lasting(sys.argv[1:]),
        "folder": os.getcwd(),
        "folder_from_out": None if out is None else relative(Path.cwd(), out.resolve()),
    }
    try:
        with stdout_kept_clean(as_json), pool as workers:
            results = study(ExecutionOptions(out, workers, True, retry_failed, command))
    except KeyboardInterrupt:
        if out is not None and out.is_dir():
            typer.echo(f"Finished runs are kept. To go on: nicframe resume {out}", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    print_study(results, as_json)
    kept = f", and found {results.kept:,} already made" if results.kept else ""
    typer.echo(f"\nMade {results.made:,} run{'s' * (results.made != 1)}{kept}.", err=True)
    for remark in results._remarks if as_json else ():
        typer.echo(remark, err=True)
    print_places(results, out)
    if all(row["error"] for row in results.runs):
        raise typer.Exit(1)
    return results


def _lasting(arguments: Sequence[str]) -> list[str]:
    """Without the options that say how, and not what, is to be run."""
    kept, words = [], iter(arguments)
    for word in words:
        if word in _PASSING:
            next(words, None)
        elif word.partition("=")[0] not in (*_PASSING, "--json", "--retry-failed"):
            kept.append(word)
    return kept


def print_study(results: Any, as_json: bool) -> None:
    if not as_json:
        print(results)
        return
    names = ("findings", "runs", "summary", "tests", "ranks", "bias", "ert")
    fields = {name: getattr(results, name) for name in names} | results._further_rows()
    print(json.dumps({"format": _JSON_FORMAT} | plain(fields | results._verdict())))


def print_places(results: Any, out: Path | None) -> None:
    if out is None:
        lines = ["--out DIR keeps the runs, and writes tables, plots and a report."]
    elif out.is_dir():
        lines = [f"The tables are in {out}." if results._notes else f"See {out / 'report.html'}"]
        lines += [f"The recipe is in {results._recipe_in(out)}"] if results._recipe_file else []
    else:
        lines = [f"The recipe is in {out}"]
    typer.echo("\n".join([*lines, *results._notes]), err=True)
