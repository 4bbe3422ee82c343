"""Works out running times to COCO's fixed targets, for `Results.ert`, plots and exports.

Pickled studies name the two classes here, so they keep their names and fields.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.study.running.hitting_times import TARGETS
from nicframe.study.running.store import Record


@attrs.frozen(eq=False)
class Course:
    """The progress of one run: `steps` pairs each evaluation that improved with its error."""

    instance: int
    optimum: float
    nfev: int
    steps: Sequence[Sequence[Any]]
    x: Any = None

    @property
    def times(self) -> Array:
        """The evaluation at which the run first reached each target; infinite for never."""
        nfev, errors = np.array(self.steps, dtype=float).reshape(-1, 2).T
        return np.append(nfev, np.inf)[np.searchsorted(-errors, -TARGETS)]


@attrs.frozen(eq=False)
class Timed:
    """The runs on one problem, or as in COCO on all instances of a BBOB function.

    `indices` are those problems' places in the study, and `courses` has a list for each recipe.
    """

    name: str
    indices: Sequence[int]
    variables: int
    bbob: int | None
    courses: Sequence[Sequence[Course]]


def _has_targets(problem: dict[str, Any], cells: Sequence[Sequence[Record]]) -> bool:
    runs = [run for cell in cells for run in cell if not run["error"]]
    known = problem["optimum"] is not None and len(problem["signs"]) == 1
    return known and bool(runs) and all(run.get("hits", {}) is not None for run in runs)


def _stored(problem: dict[str, Any], cells: Sequence[Sequence[Record]]) -> bool:
    return all(
        run["error"] or run.get("hits", {}).get("optimum") == problem["optimum"]
        for cell in cells
        for run in cell
    )


def untimed(problems: Sequence[dict[str, Any]], cells: Sequence[Any]) -> list[str]:
    """The problems that have targets, but runs that were stored without their hitting times."""
    pairs = zip(problems, cells, strict=True)
    return [p["name"] for p, own in pairs if _has_targets(p, own) and not _stored(p, own)]


def timed(problems: Sequence[dict[str, Any]], cells: Sequence[Any]) -> list[Timed]:
    groups: dict[Any, list[int]] = {}
    for index, problem in enumerate(problems):
        if _has_targets(problem, cells[index]) and _stored(problem, cells[index]):
            alike = (
                _bbob(problem),
                problem["variables"],
                problem["budget"],
                repr(problem.get("set")),
            )
            groups.setdefault(alike if alike[0] else index, []).append(index)
    found: list[Timed] = []
    for indices in groups.values():
        first = problems[indices[0]]
        name, number, variables = first["name"], _bbob(first), first["variables"]
        if len(indices) > 1:
            name = f"bbob:{number},variables={variables} ({len(indices)} instances)"
        if any(each.name == name for each in found):
            name += f", from {first['name']}"
        courses = [
            [_course(problems[index], run) for index in indices for run in cells[index][at]]
            for at in range(len(cells[0]))
        ]
        found.append(Timed(name, indices, variables, number, courses))
    return found


def _bbob(problem: dict[str, Any]) -> int | None:
    suite = problem.get("suite")
    return suite["number"] if suite and suite["suite"] == "BBOB" else None


def _course(problem: dict[str, Any], run: Record) -> Course:
    instance = problem["suite"]["instance"] if problem.get("suite") else 1
    if run["error"]:  # at the whole budget, or an early crash would shorten the expected time
        return Course(instance, problem["optimum"], problem["budget"], ())
    return Course(instance, problem["optimum"], run["nfev"], run["hits"]["errors"], run["x"])


def ert_rows(groups: Sequence[Timed], recipes: Sequence[str]) -> list[dict[str, Any]]:
    """Expected running times: what all runs spent on a target, over the number that reached it."""
    rows = []
    for group in groups:
        for recipe, courses in zip(recipes, group.courses, strict=True):
            times = np.array([course.times for course in courses])
            spent = np.minimum(times, [[course.nfev] for course in courses]).sum(axis=0)
            reached = np.isfinite(times).sum(axis=0)
            rows += [
                {"problem": group.name, "recipe": recipe, "target": target}
                | {"runs": len(courses), "reached": count}
                | {"ert": total / count if count else math.inf}
                for target, total, count in zip(
                    TARGETS.tolist(), spent.tolist(), reached.tolist(), strict=True
                )
            ]
    return rows
