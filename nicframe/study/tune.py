"""`nicframe.tune` and its result: one recipe searches the parameters of another.

The command line calls `tuned`. This is the parameter-optimisation hybrid of Wang 2009, section 4.1,
and the meta-optimisation of Antukh and Karpenko 2012, section 3.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from nicframe.core.errors import CheckpointError, ProblemError, RecipeError, whole_number
from nicframe.core.result import plain
from nicframe.execution.optimizer import Optimizer
from nicframe.execution.storage.saving import unwritable, write_atomically
from nicframe.recipes.idle import why_idle
from nicframe.recipes.recipe import Recipe, recipe
from nicframe.recipes.writing import to_toml
from nicframe.study.ablate import single_recipe_experiment
from nicframe.study.analysis import statistics
from nicframe.study.analysis.results import Row
from nicframe.study.compare import Comparison
from nicframe.study.reporting.findings import tuning_findings
from nicframe.study.running.bias_checks import bias_checks_of
from nicframe.study.running.experiment import (
    Algorithm,
    Experiment,
    distinctly_named,
    experiment_of,
)
from nicframe.study.steps import ExecutionOptions, check_fit, open_study, run_and_report
from nicframe.study.variants.parameters import TunableParameter
from nicframe.study.variants.race import FINALISTS, Candidate, Race
from nicframe.study.variants.tuning_space import parameters_to_tune, quietly_overridden

DEFAULT_TRIALS = 100

_TUNER = {
    "extends": "nicframe:de",
    "size": 14,
    "set": {"de_mutation.strategy": "current-to-pbest/1", "de_mutation.top": 0.25},
}
# The seeds that a candidate has had on each problem after each stage, and those of the final.
_STAGES, _FINAL_SEEDS = (1, 3, 7), 10
_SHARE_PROMOTED = 0.5
_VALIDATION_RUNS = 25
_SCALE_SETTERS = 8
_HEADING = "# Written by nicframe tune."


class Validation(Comparison):
    """The base of `Tuning` and `Designing`: the recipe found, against the baseline on new seeds."""

    @property
    def trials(self) -> list[Row]:
        return self._manifest["trials"]

    @cached_property
    def _verdicts(self) -> dict[bool, tuple[str, float]]:
        return self._against(0)

    def _against(self, rival: int) -> dict[bool, tuple[str, float]]:
        """Test the recipe found against the recipe with index `rival`.

        Gives a verdict and p-value for the problems that the search saw (key False), and for the
        test problems (key True).
        """
        found, seen = {}, self._manifest["seen"]
        for unseen, scores in ((False, self._scores[:seen]), (True, self._scores[seen:])):
            if scores:
                pairs = [(each.ranks[1], each.ranks[rival]) for each, *_ in scores]
                test = statistics.combined(pairs)
                found[unseen] = test.verdict(test.p, self._settings["alpha"]), test.p
        return found

    @property
    def p(self) -> float:
        return self._verdicts[max(self._verdicts)][1]

    @property
    def significant(self) -> bool:
        return self._verdicts[max(self._verdicts)][0] == statistics.BETTER

    def _recipe_in(self, out: Path) -> Path:
        """The path of the recipe's file, given the study's directory."""
        return out / self._recipe_file

    def _further_rows(self) -> dict[str, list[Row]]:
        return {"trials": self.trials}


class Tuning(Validation):
    """What `tune` returns: the Comparison of the tuned recipe with the original, on new seeds.

    `recipe` is the tuned Recipe, `parameters` has a row for each with its value before and
    after, and `trials` a row for each candidate. `significant` says whether the tuned recipe is
    the better, with the p-value `p`: on the test problems, if there are any.
    """

    _kind = "tune"
    _recipe_file = "tuned.toml"

    @cached_property
    def recipe(self) -> Recipe:
        return recipe(self._manifest["recipes"][1]["recipe"])

    @property
    def parameters(self) -> list[Row]:
        return self._manifest["parameters"]

    def _further_rows(self) -> dict[str, list[Row]]:
        return {"parameters": self.parameters} | super()._further_rows()

    def _verdict(self) -> Row:
        return {"significant": self.significant, "p": self.p, "recipe": self.recipe.to_dict()}

    def _toml(self) -> str:
        comments = "".join(f"# {line}\n" for line in tuning_findings(self))
        return f"{_HEADING}\n{comments}{to_toml(self._manifest['recipes'][1]['recipe'])}"


def tune(
    recipe: Any,
    problems: Any,
    *,
    test: Any = None,
    parameters: Any = None,
    trials: int = DEFAULT_TRIALS,
    tuner: Any = None,
    out: str | os.PathLike[str] | None = None,
    workers: Any = 1,
    progress: bool = False,
    retry_failed: bool = False,
    **settings: Any,
) -> Tuning:
    """Search a recipe's parameters, and test the best against the original on new seeds.

    Args:
        test: Problems that the search does not see, for the validation alone.
        parameters: The names to tune, or a dict that gives each a (low, high) tuple, a list of
            choices, or None for its declared range. The default is all that are declared.
        trials: How many candidates the tuner may propose.
        tuner: The recipe that proposes them.
        out: A directory, as for `compare`, which also gets tuned.toml; or a .toml file.
        settings: As for `compare`; `runs` is the number of new seeds, 25 by default.

    Returns:
        A study of the tuned recipe beside the original, with `recipe`, `parameters`, `trials`,
        `significant` and `p`.

    Example:
        ```python
        tuned = nicframe.tune("de", "sphere:2", parameters=["size"], trials=2, runs=4, budget=50)
        print(tuned.significant, tuned.recipe.to_toml())
        ```
    """
    execution = ExecutionOptions(out, workers, progress, retry_failed)
    return tuned(recipe, problems, test, (parameters, trials, tuner), settings, execution)


def tuned(
    source: Any,
    problems: Any,
    test: Any,
    search: tuple[Any, Any, Any],
    settings: Mapping[str, Any],
    execution: ExecutionOptions,
) -> Tuning:
    """`search` is the parameters, the number of trials and the tuner."""
    runs = settings.get("runs")
    settings = {**settings, "runs": _VALIDATION_RUNS if runs is None else runs}
    study = single_recipe_experiment(source, problems, settings, "tune")
    (original,), own = study.algorithms, study.settings
    cases = with_tests(source, study.cases, test, settings)[0].cases
    first = own.seed if original.seed is None else original.seed
    original = attrs.evolve(original, seed=None)
    own = attrs.evolve(own, bias=bool(own.bias))
    whole = Experiment((original,), cases, own)
    check_fit(whole)
    parameters = parameters_to_tune(original.recipe, search[0], study.cases)
    trials = whole_number("trials", search[1], 1)
    optimizer = Optimizer(
        {each.name: each.variable for each in parameters},
        recipe=_TUNER if search[2] is None else search[2],
        budget=trials,
        seed=first,
        x0={each.name: each.start() for each in parameters},
    )
    file = _recipe_file(execution.out)
    execution = attrs.evolve(execution, out=None) if file else execution
    bias_checks = bias_checks_of(whole)
    with open_study(Tuning._kind, whole, bias_checks, execution) as (store, runner):
        seen = len(study.cases)
        race = Race(cases[:seen], runner, first, own.floor, common_seeds=True)
        race.set_stages([count * seen for count in _STAGES], _SHARE_PROMOTED)
        tried = _search(optimizer, whole, parameters, race, trials, first)
        finalists = race.leaders(_legal(tried))[:FINALISTS]
        if not finalists:
            raise RecipeError("No candidate was a legal recipe. Narrow the ranges.")
        winner = race.final(finalists, _FINAL_SEEDS * seen, kept=0)
        extra = {"seen": seen} | _tables(parameters, tried, winner, race, seen)
        own = attrs.evolve(own, seed=race.first_unused_seed)
        validation = Experiment((original, winner.algorithm), cases, own)
        results = run_and_report(validation, bias_checks, store, runner, Tuning, extra)
    if file is not None:
        write_atomically(file, results._toml().encode())
    return results


def with_tests(
    source: Any, problems: Any, test: Any, settings: Mapping[str, Any]
) -> tuple[Experiment, int]:
    """The experiment with the test problems last, and the number of problems before them."""
    study = experiment_of([source], problems, settings)
    unseen = experiment_of([source], test, settings).cases if test else ()
    seen = {case.name: case.problem for case in study.cases}
    for case in unseen:
        # Problems made in Python may share a function's name, and still differ.
        if case.name in seen and (case.problem.name or seen[case.name] is case.problem):
            raise ProblemError(f"'{case.name}' is tuned on, so it cannot be a test problem too.")
    return attrs.evolve(study, cases=distinctly_named([*study.cases, *unseen])), len(study.cases)


def _recipe_file(out: Any) -> Path | None:
    """`out` if it names a new .toml file, and None if it names a directory or nothing."""
    if out is None or (path := Path(out).absolute()).suffix.lower() != ".toml" or path.is_dir():
        return None
    if path.exists():
        raise CheckpointError(f"{out} exists, and is left as it is. Give --out another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise unwritable(path, fault) from fault
    return path


@attrs.frozen
class _Trial:
    values: dict[str, Any]
    candidate: Candidate | None
    """None if the values make no legal recipe, as with too small a population for an operator."""


def _legal(trials: Iterable[_Trial]) -> list[Candidate]:
    return [trial.candidate for trial in trials if trial.candidate]


def _search(
    optimizer: Optimizer,
    study: Experiment,
    parameters: list[TunableParameter],
    race: Race,
    trials: int,
    seed: int,
) -> list[_Trial]:
    """Race each batch of values that the tuner proposes, and tell the tuner their losses."""
    tried: dict[str, _Trial] = {}
    asked = 0

    def trial_of(point: Mapping[str, Any]) -> _Trial:
        values = {each.name: each.rounded(point[each.name]) for each in parameters}
        if repr(values) not in tried:
            changes = {each.key: values[each.name] for each in parameters}
            tried[repr(values)] = _Trial(values, _candidate(study, changes))
        return tried[repr(values)]

    # The losses take their scale from the first candidates, and a tuner may begin with just one.
    space = optimizer._setup.problem.space
    for point in space.points(space.sample(np.random.default_rng(seed), _SCALE_SETTERS)):
        trial_of(point)
    while not optimizer.done:
        batch = [trial_of(point).candidate for point in optimizer.ask()]
        asked += len(batch)
        candidates, title = _legal(tried.values()), f"trial {asked} of {trials}"
        race.run(candidates, race.stages[0], title)
        race.promote(candidates, title)
        optimizer.tell([race.loss(each) if each else math.inf for each in batch])
    return list(tried.values())


def _candidate(study: Experiment, changes: Mapping[str, Any]) -> Candidate | None:
    """The study's recipe with these changes, or None if it does not fit all the problems."""
    (original,) = study.algorithms
    name = f"{original.name}-tuned"
    try:
        tree = quietly_overridden(original.recipe, changes)._tree
        live = {key: value for key, value in changes.items() if not why_idle(tree, key)}
        algorithm = Algorithm(name, quietly_overridden(original.recipe, live | {"name": name}))
        for case in study.cases:
            case.fitted(algorithm)
    except RecipeError:
        return None
    return Candidate(algorithm)


def _tables(
    parameters: list[TunableParameter],
    tried: list[_Trial],
    winner: Candidate,
    race: Race,
    seen: int,
) -> dict[str, Any]:
    """The rows of parameters.csv and trials.csv."""
    after = next(trial.values for trial in tried if trial.candidate is winner)
    changes = [
        {
            "parameter": each.name,
            "searched": each.range_text(),
            "before": each.value,
            "after": after[each.name],
        }
        for each in parameters
        if not why_idle(winner.algorithm.recipe._tree, each.key)
    ]
    trials = [
        {
            "trial": number,
            "seeds": len(race.staged_blocks(each.candidate)) // seen if each.candidate else 0,
            "loss": each.candidate and race.loss(each.candidate),
            "chosen": each.candidate is winner,
        }
        | each.values
        for number, each in enumerate(tried, 1)
    ]
    return plain({"parameters": changes, "trials": trials})
