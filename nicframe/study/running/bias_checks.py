"""Builds the problems of the centre-bias check: a function with its optimum centred, and moved.

A study runs them after its own problems, and `analysis/bias.py` judges the runs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.errors import NicframeError, ProblemError
from nicframe.core.problem import Problem
from nicframe.execution.storage.digest import digest
from nicframe.execution.storage.fingerprint import sources
from nicframe.loading import catalogue
from nicframe.problems.classic import sphere
from nicframe.problems.landscape import Transformed
from nicframe.study.running.experiment import Case, Experiment

MOST_RUNS = 15

_LEAST_RUNS = 4  # with fewer, no test can reach 0.05
_MOST_PROBLEMS = 3
_REACH = 0.4
_STAND_INS = ("sphere:10", "rastrigin:10", "ackley:10")


@attrs.frozen(eq=False)
class BiasCheck:
    """`moved` has a problem for each run, so that no single place of the optimum decides."""

    case: Case
    centred: Case
    moved: Sequence[Case]


def moved_name(name: str, place: int | None) -> str:
    return f"{name}, centred" if place is None else f"{name}, moved to place {place}"


def bias_checks_of(experiment: Experiment) -> list[BiasCheck]:
    """Checks on the study's functions whose optimum can be moved, and on a sphere.

    If it has no such function and the user demands the check, standard functions stand in.
    """
    settings = experiment.settings
    if settings.bias is False or (settings.runs < _LEAST_RUNS and not settings.bias):
        return []
    runs = MOST_RUNS if settings.bias else min(settings.runs, MOST_RUNS)
    found: dict[str, BiasCheck] = {}
    for case in experiment.cases:
        if len(found) < _MOST_PROBLEMS and (check := _check_of(case, runs)) is not None:
            found.setdefault(_fingerprint(check.moved[0].problem), check)
    if found:
        return _with_a_sphere(list(found.values()), experiment, runs)
    if not settings.bias:
        return []
    first = experiment.cases[0]
    if "real" not in first.problem.space.kinds or len(first.problem.signs) > 1:
        raise ProblemError("The centre-bias check is for real variables and one objective.")
    cases = [Case(name, catalogue.from_name(name, {}), first.budget) for name in _STAND_INS]
    return [check for case in cases if (check := _check_of(case, runs)) is not None]


def _with_a_sphere(
    bias_checks: list[BiasCheck], experiment: Experiment, runs: int
) -> list[BiasCheck]:
    """Add a sphere, on which no local minima can hide a pull to the centre."""
    if any(getattr(check.moved[0].problem.fun, "fun", None) is sphere for check in bias_checks):
        return bias_checks
    like = bias_checks[0].case
    bowl = catalogue.from_name(f"sphere:{like.problem.space.dimension}", {})
    # Stored runs are found by their problem's name, which an entry of the study may have.
    taken = any(case.name == bowl.name for case in experiment.cases)
    name = f"{bowl.name} (for the check)" if taken else bowl.name
    added = _check_of(Case(name, bowl, like.budget, overrides=like.overrides), runs)
    assert added is not None
    return [*bias_checks, added]


def _check_of(case: Case, runs: int) -> BiasCheck | None:
    problem, fun = case.problem, _movable(case.problem)
    if fun is None or not isinstance(problem.optimum, int | float) or problem.conditions:
        return None
    lower, upper = problem.space.lower, problem.space.upper
    if lower.shape != fun.centre.shape or problem.signs != (1.0,):
        return None

    def at(centre: Any, place: int | None) -> Case:
        moved = attrs.evolve(problem, fun=attrs.evolve(fun, centre=centre))
        return attrs.evolve(case, name=moved_name(case.name, place), problem=moved)

    middle = (lower + upper) / 2
    now = fun.centre if problem.fun is fun else fun.home
    centred = case if np.array_equal(now, middle) else at(middle, None)
    offsets = np.random.default_rng(0).uniform(-_REACH, _REACH, (runs, len(lower)))
    moved = [at(middle + offset * (upper - lower), place) for place, offset in enumerate(offsets)]
    return BiasCheck(case, centred, moved)


def _fingerprint(problem: Problem) -> str:
    return digest(sources({"fun": problem.fun}))


def _movable(problem: Problem) -> Transformed | None:
    """The problem's function in a form whose optimum can be moved, or None if there is none."""
    if isinstance(problem.fun, Transformed):
        return problem.fun
    try:  # the name may be the user's own, for another function
        if _fingerprint(catalogue.from_name(problem.name, {})) != _fingerprint(problem):
            return None
        fun = catalogue.from_name(problem.name, {"shift": 0}).fun
    except NicframeError:
        return None
    return fun if isinstance(fun, Transformed) else None
