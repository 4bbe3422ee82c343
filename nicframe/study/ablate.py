"""`nicframe.ablate` and its result: a recipe against itself, less one part at a time.

The command line calls `ablated`.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

from nicframe.core.errors import ProblemError, RecipeError, suggest
from nicframe.recipes.recipe import Recipe
from nicframe.study.analysis.results import Row
from nicframe.study.analysis.statistics import BETTER, WORSE
from nicframe.study.compare import Comparison, compared
from nicframe.study.running.experiment import Algorithm, Experiment, distinctly_named, experiment_of
from nicframe.study.steps import ExecutionOptions, check_fit
from nicframe.study.variants.cuts import Cut, as_chosen, cuts
from nicframe.study.words import one_line

MATTERS, HARMS, MIXED, IDLE, NEEDED = "matters", "harms", "mixed", "no effect found", "needed"


class Ablation(Comparison):
    """What `ablate` returns: a Comparison whose `parts` has a row for each part and step."""

    _kind = "ablate"

    @cached_property
    def parts(self) -> list[Row]:
        rows = []
        for part in self._manifest["parts"]:
            tests = self._main_tests.get(part["recipe"], [])
            verdicts = [test["verdict"] for test in tests]
            helps, harms = verdicts.count(WORSE), verdicts.count(BETTER)
            verdict = (MIXED if harms else MATTERS) if helps else HARMS if harms else IDLE
            if not tests or (
                self._always_fails(part["recipe"]) and not self._always_fails(self.baseline)
            ):
                verdict = NEEDED
            rows.append(
                {
                    "part": part["part"],
                    "kind": part["kind"],
                    "verdict": verdict,
                    "helps_on": helps if tests else None,
                    "harms_on": harms if tests else None,
                    "effect": sum(1 - d["effect"] for d in tests) / len(tests) if tests else None,
                    "p_holm": min((test["p_holm"] for test in tests), default=None),
                    "note": part["refused"],
                }
            )
        return rows

    def _always_fails(self, recipe: str) -> bool:
        index = self.recipes.index(recipe)
        return all(record["error"] for cells in self._cells for record in cells[index])

    def _further_rows(self) -> dict[str, list[Row]]:
        return {"parts": self.parts}


def ablate(
    recipe: Any,
    problems: Any,
    *,
    only: str | Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    workers: Any = 1,
    progress: bool = False,
    retry_failed: bool = False,
    **settings: Any,
) -> Ablation:
    """Drop each part and step of a recipe in turn, and test which of them matter.

    Args:
        recipe: The recipe to take apart.
        problems: As for `compare`, and so are the arguments that are not listed here.
        only: The parts and steps to drop, or the parts to look inside.

    Returns:
        A study as from `compare`, whose `parts` has a row with a verdict for each.

    Example:
        ```python
        print(nicframe.ablate("de", "sphere:2", only="greedy", runs=4, budget=200))
        ```
    """
    execution = ExecutionOptions(out, workers, progress, retry_failed)
    return ablated(recipe, problems, only, settings, execution)


def single_recipe_experiment(
    recipe: Any, problems: Any, settings: Mapping[str, Any], task: str
) -> Experiment:
    """The checked experiment that `ablate` or `tune` starts from. `task` names it in errors."""
    for key in (key for key in ("sweep", "baseline") if settings.get(key)):
        raise ProblemError(f"{task} takes no {key}.")
    study = experiment_of([recipe], problems, settings)
    if len(study.algorithms) > 1:
        raise ProblemError(f"{task} takes one recipe.")
    check_fit(study)
    (algorithm,) = study.algorithms
    whole = attrs.evolve(algorithm, recipe=as_chosen(algorithm.recipe, study.cases, task))
    return attrs.evolve(study, algorithms=(whole,))


def ablated(
    recipe: Any, problems: Any, only: Any, settings: Mapping[str, Any], execution: ExecutionOptions
) -> Ablation:
    study = single_recipe_experiment(recipe, problems, settings, "ablate")
    (whole,) = study.algorithms
    found = list(cuts(whole.recipe._tree, study.cases))
    selected = _selected(found, [only] if isinstance(only, str) else only)
    algorithms, parts = [whole], []
    for names, kind, tree in selected:
        part: Row = {"part": one_line("/".join(names)), "kind": kind, "recipe": None}
        try:
            algorithm = Algorithm(f"without {part['part']}", Recipe(tree), whole.seed)
            for case in study.cases:
                case.fitted(algorithm)
        except RecipeError as fault:
            part["refused"] = _cause(fault)
        else:
            algorithms = list(distinctly_named([*algorithms, algorithm]))
            part |= {"recipe": algorithms[-1].name, "refused": None}
        parts.append(part)
    own = attrs.evolve(study.settings, bias=bool(study.settings.bias))
    return compared(
        Experiment(tuple(algorithms), study.cases, own), execution, Ablation, {"parts": parts}
    )


def _selected(found: list[Cut], only: Sequence[str]) -> list[Cut]:
    def picks(word: str, names: tuple[str, ...]) -> bool:
        return f"/{word}/" in f"/{'/'.join(names)}/"

    for word in only:
        if not any(picks(word, names) for names, *_ in found):
            known = {name for names, *_ in found for name in names}
            raise RecipeError(f"The recipe has no '{word}' to drop.{suggest(word, known, 20)}")
    return [cut for cut in found if not only or any(picks(word, cut[0]) for word in only)]


def _cause(fault: RecipeError) -> str:
    """The first sentence of an error, without the place and the advice."""
    return str(fault).partition(". ")[0].rpartition(": ")[2].removesuffix(".")
