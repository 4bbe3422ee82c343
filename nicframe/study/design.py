"""`nicframe.design` and its result: find the recipe that suits some problems, and validate it.

The command line calls `designed`, and the search itself is in `recipe_search`. This is the guide to
hybrids that Wang 2009, section 6.2, asks for.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs

from nicframe.core.errors import CheckpointError, ProblemError, whole_number
from nicframe.core.result import plain
from nicframe.execution.setup import default_recipe
from nicframe.execution.storage.saving import write_atomically
from nicframe.recipes.recipe import Recipe, recipe
from nicframe.recipes.resolve import FORMAT
from nicframe.recipes.writing import to_toml
from nicframe.study.analysis.results import Row
from nicframe.study.analysis.statistics import WORSE
from nicframe.study.recipe_search.components import Components, check_one_kind
from nicframe.study.recipe_search.proposer import DESIGNED
from nicframe.study.recipe_search.search import RecipeSearch
from nicframe.study.recipe_search.writing import comments, glossary, renamed
from nicframe.study.reporting.findings import design_findings
from nicframe.study.running.bias_checks import bias_checks_of
from nicframe.study.running.experiment import Algorithm, Experiment, read_cases
from nicframe.study.running.runner import Runner
from nicframe.study.running.settings import finite
from nicframe.study.steps import ExecutionOptions, open_study, run_and_report
from nicframe.study.tune import Validation, with_tests
from nicframe.study.variants.clock import Clock
from nicframe.study.variants.race import Candidate, Race
from nicframe.study.words import one_line

DEFAULT_SECONDS = 600.0

_STUDY_SUFFIX = ".study"
_FLOOR = 1e-8
_MOST_RUNS, _LEAST_RUNS = 25, 4
_HEADING = "Written by nicframe design."


class Designing(Validation):
    """What `design` returns: the Comparison of its best candidate with `auto`, on new seeds.

    `significant` says whether `candidate` is the better, with the p-value `p`: on the test
    problems, if there are any. `recipe` is the one to use. `trials` has a row for each candidate.
    """

    _kind = "design"
    _recipe_file = "designed.toml"

    @cached_property
    def candidate(self) -> Recipe:
        return recipe(self._manifest["recipes"][1]["recipe"])

    @property
    def significant(self) -> bool:
        return super().significant and all(v != WORSE for v, _ in self._verdicts.values())

    @property
    def _default(self) -> Any:
        return self._manifest.get("default", "auto")

    @property
    def _recommends_candidate(self) -> bool:
        """True if it beats the baseline, or if the user gave `start`, `only` or `without`."""
        return self.significant or self._manifest["narrowed"]

    @property
    def recipe(self) -> Recipe:
        return self.candidate if self._recommends_candidate else recipe(self._default)

    def _recipe_in(self, out: Path) -> Path:
        return places_of(out)[1] or super()._recipe_in(out)

    def _verdict(self) -> Row:
        table = self._manifest["recipes"][int(self._recommends_candidate)]["recipe"]
        return {"significant": self.significant, "p": self.p, "recipe": table}

    def _toml(self) -> str:
        said = [_HEADING, *design_findings(self)]
        body = to_toml(self._manifest["recipes"][1]["recipe"])
        if self._recommends_candidate:
            return f"{comments(said, self._manifest['glossary'])}\n{body}"
        default = to_toml({"format": FORMAT, "extends": self._default})
        loser = "".join(f"# {line}".rstrip() + "\n" for line in body.splitlines())
        return f"{comments(said)}\n{default}\n# The best candidate:\n{loser}"


def _names(given: Any) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


@attrs.frozen
class SearchScope:
    """The arguments of `design` that say what the search may use, and for how long."""

    start: Any = None
    only: Sequence[str] = attrs.field(default=(), converter=_names)
    without: Sequence[str] = attrs.field(default=(), converter=_names)
    max_seconds: float | None = None
    trials: int | None = None

    @property
    def seconds(self) -> float:
        if self.max_seconds is None:
            return DEFAULT_SECONDS if self.trials is None else math.inf
        if finite("max_seconds", self.max_seconds) <= 0:
            raise ProblemError(f"max_seconds must be a positive number, not {self.max_seconds!r}.")
        return self.max_seconds


def design(
    problems: Any,
    *,
    test: Any = None,
    start: Any = None,
    only: str | Sequence[str] = (),
    without: str | Sequence[str] = (),
    max_seconds: float | None = None,
    trials: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: Any = 1,
    progress: bool = False,
    **settings: Any,
) -> Designing:
    """Search for the recipe that suits these problems, and test it against `auto` on new seeds.

    Args:
        problems: Problems of one kind, as for `compare`.
        test: Problems that the search does not see, for the validation alone.
        start: A recipe to vary, in place of screening all that are installed.
        only: Names of the recipes, operators, architectures or packages to draw from.
        without: Names of those to leave out.
        max_seconds: The time for everything: 600, or no limit if `trials` is given.
        trials: The most candidates to race.
        out: A directory, as for `compare`, which also gets designed.toml; or NAME.toml, with that
            directory beside it as NAME.study. A design that was stopped goes on from there.
        workers: As for `compare`.
        progress: Show a progress bar on stderr, if that is a terminal.
        settings: As for `compare`, above all the `budget` of one run. `runs` is the number of new
            seeds: up to 25, as time allows. `floor` is 1e-8.

    Returns:
        A study with `recipe`, `candidate`, `significant`, `p` and `trials`.

    Example:
        ```python
        found = nicframe.design("ackley:2", only=["de", "pso"], budget=200, trials=4, runs=4)
        print(found.recipe.to_toml())
        ```
    """
    scope = SearchScope(start, only, without, max_seconds, trials)
    return designed(problems, test, scope, settings, ExecutionOptions(out, workers, progress))


def designed(
    problems: Any,
    test: Any,
    scope: SearchScope,
    settings: Mapping[str, Any],
    execution: ExecutionOptions,
) -> Designing:
    began, seconds = time.monotonic(), scope.seconds
    trials = math.inf if scope.trials is None else whole_number("trials", scope.trials, 1)
    for key in (key for key in ("set", "sweep", "baseline") if settings.get(key)):
        raise ProblemError(f"design takes no {key}.")
    given = {key: value for key, value in settings.items() if value is not None}
    defaults = {"floor": _FLOOR, "runs": _MOST_RUNS, "bias": False}
    cases = read_cases(problems)
    baseline = default_recipe(cases[0].problem)  # a problem or a plugin's space may have its own
    whole, seen = with_tests(baseline, cases, test, defaults | given)
    check_one_kind(whole.cases)
    components = Components.of(whole.cases, scope.only, scope.without)
    start = None if scope.start is None else components.specialised(recipe(scope.start))
    folder, file = _free_places(execution.out)
    bias_checks, own = bias_checks_of(whole), whole.settings
    with open_study(
        Designing._kind, whole, bias_checks, attrs.evolve(execution, out=folder)
    ) as opened:
        store, runner = opened
        clock = Clock(store, runner, began)
        # The time that it took to get here tells how slow the report will be.
        reporting = 0 if folder is None else (2 + len(whole.cases) / 2) * max(1, clock.read())
        seconds -= min(reporting, seconds / 4) if math.isfinite(seconds) else 0
        race = Race(whole.cases[:seen], runner, own.seed, own.floor, clock, drop_failed=True)
        search = RecipeSearch(components, race, runner, clock, seconds, own.seed)
        search.calibrate(whole.algorithms[0], whole.cases[:seen])
        winner = search.winner(start, trials)
        made = renamed(winner.algorithm.recipe, DESIGNED, components.methods)
        own = attrs.evolve(own, seed=race.first_unused_seed)
        starts = [Algorithm("start", start)] if start else []
        algorithms = (whole.algorithms[0], Algorithm(DESIGNED, made), *starts)
        validation = Experiment(algorithms, whole.cases, own)
        runner.limit = None if math.isinf(seconds) else max(runner.limit or 0, seconds / 10)
        if "runs" not in given and not math.isinf(seconds):
            runs = _affordable_runs(validation, runner, clock, seconds)
            validation = attrs.evolve(validation, settings=attrs.evolve(own, runs=runs))
        extra = {
            "seen": seen,
            "default": baseline if isinstance(baseline, str) else recipe(baseline).to_dict(),
            "narrowed": bool(start or scope.only or scope.without),
            "glossary": glossary(made._tree),
            "trials": plain(
                [_row(n, candidate) for n, candidate in enumerate(search.families.candidates, 1)]
            ),
        }
        results = run_and_report(validation, bias_checks, store, runner, Designing, extra)
    if file is not None:
        write_atomically(file, results._toml().encode())
    return results


def _affordable_runs(study: Experiment, runner: Runner, clock: Clock, end: float) -> int:
    """How many validation seeds fit before `end`. Times one, as test problems may be costlier."""
    first, before = range(study.settings.seed, study.settings.seed + 1), clock.read()
    cells = (
        runner.cells(study.algorithms, case, [first] * len(study.algorithms))
        for case in study.cases
    )
    runner.run((job for own in cells for (job,) in own), "validation")
    took = clock.read() - before
    return int(min(max(1 + 0.9 * (end - clock.now) / max(took, 1e-6), _LEAST_RUNS), _MOST_RUNS))


def places_of(out: Path) -> tuple[Path, Path | None]:
    """The study's directory, and the recipe's file beside it if there is to be one."""
    if out.suffix.lower() == ".toml":
        return out.with_suffix(_STUDY_SUFFIX), out
    return out, out.with_suffix(".toml") if out.suffix.lower() == _STUDY_SUFFIX else None


def _free_places(out: Any) -> tuple[Path | None, Path | None]:
    """As `places_of`, but refuses to overwrite a recipe file that this study did not write."""
    folder, file = (None, None) if out is None else places_of(Path(out).absolute())
    if folder and file and file.exists():
        ours = folder / Designing._recipe_file
        if not (file.is_file() and ours.is_file() and ours.read_bytes() == file.read_bytes()):
            raise CheckpointError(f"{file} exists, and is left as it is. Give --out another name.")
    return folder, file


def _row(trial: int, candidate: Candidate) -> Row:
    return {
        "trial": trial,
        "origin": candidate.origin,
        "family": (candidate.founder or candidate).origin,
        "runs": len(candidate.runs),
        "steps": candidate.steps,
        "error": candidate.error and one_line(candidate.error),
    }
