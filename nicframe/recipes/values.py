"""The small tables of the language: amounts, `until`, `on`, schedules and `when`."""

from __future__ import annotations

import math
from typing import Any

import attrs

from nicframe.core.arrays import Array
from nicframe.core.errors import RecipeError
from nicframe.core.populations.pick import NAMED_PICKS, Pick
from nicframe.core.problem import Problem
from nicframe.core.spaces.space import Space, known_kinds
from nicframe.engine.chain import Schedule
from nicframe.engine.until import Until
from nicframe.recipes.table import RecipeTable

_TERMS = ("per_variable", "per_log_variable", "per_root_log_variable", "plus")


@attrs.frozen
class Facts:
    """All that a recipe may know of a problem: what its user declared."""

    space: Space
    objectives: int
    constrained: bool
    gradient: bool
    dynamic: bool
    residuals: bool
    x0: bool
    noisy: bool
    batch: int
    budget: int

    @property
    def variables(self) -> int:
        return self.space.dimension

    @classmethod
    def of(cls, problem: Problem, budget: int, x0: bool = False) -> Facts:
        return cls(
            space=problem.space,
            objectives=len(problem.signs),
            constrained=problem.constrained,
            gradient=bool(problem.jac),
            dynamic=bool(problem.dynamic),
            residuals=problem.residuals,
            x0=x0 or problem.x0 is not None,
            noisy=problem.noisy,
            batch=problem.batch or 1,
            budget=budget // problem.calls_per_point,
        )


def amount(
    table: RecipeTable, key: str, variables: int | None, default: int | None, batch: int = 1
) -> int | None:
    """A count, or a formula in the number of variables; None if that number is not known."""
    formula = table.get(key)
    if not isinstance(formula, RecipeTable):
        return table.read(key, int, default, low=1)
    formula.allow((*_TERMS, "min", "max", "whole_batches"))
    unit = batch if formula.read("whole_batches", bool, False) else 1
    linear, logarithmic, rooted, plus = (formula.read(name, float, 0.0, low=0) for name in _TERMS)
    least = formula.read("min", int, 1, low=1)
    most = formula.read("max", int, 2**62, low=least)
    if variables is None:
        return None
    value = (
        linear * variables
        + (logarithmic + rooted * math.sqrt(variables)) * math.log(variables)
        + plus
    )
    return unit * math.ceil(max(least, math.floor(min(value + 1e-9, most))) / unit)


def until(table: RecipeTable, key: str, variables: int | None, inherited: Until) -> Until:
    given = table.subtable(key, "{ stagnation = 30 }")
    given.allow(field.name for field in attrs.fields(Until))
    counts: dict[str, Any] = {
        name: amount(given, name, variables, getattr(inherited, name))
        for name in ("generations", "evaluations", "stagnation")
    }
    return Until(
        **counts,
        tolerance=given.read("tolerance", float, inherited.tolerance, low=0),
        spread=given.read("spread", float, inherited.spread, low=0, high=1),
        converged=given.read("converged", bool, inherited.converged),
    )


def pick(table: RecipeTable, key: str) -> Pick:
    given = table[key]
    if not isinstance(given, RecipeTable):
        return Pick(table.read(key, str, choices=NAMED_PICKS))
    given.allow(("best", "worst", "random", "chance"))
    if len(given) != 1:
        raise given.origin.error("give one of best, worst, random or chance, as in { best = 3 }.")
    ((which, number),) = given.items()
    if isinstance(number, int) and which != "chance":
        return Pick(which, given.read(which, int, low=1))
    return Pick(which, given.read(which, float, above=0, high=1))


def schedule(table: RecipeTable) -> Schedule:
    table.allow(("from", "to", "shape", "power"))
    start, end = table.read("from", float), table.read("to", float)
    geometric = table.read("shape", str, "linear", choices=("linear", "geometric")) == "geometric"
    if geometric and not (min(start, end) > 0 or max(start, end) < 0):
        raise table.origin.error("a geometric schedule cannot touch or cross zero.")
    return Schedule(start, end, geometric, table.read("power", float, 1.0, above=0))


def columns(part: RecipeTable, facts: Facts | None) -> Array | None:
    """The coordinates that a part's `variables` name. With no problem they are only checked."""
    named = part.read("variables", tuple, None)
    if named is not None and not (named and all(type(each) in (int, str) for each in named)):
        raise part.origin_of("variables").error("give a list of names, or of positions from 0.")
    try:
        return None if named is None or facts is None else facts.space.columns_of(named)
    except RecipeError as fault:
        raise part.origin_of("variables").error(fault) from None


def holding(table: RecipeTable, key: str, facts: Facts | None) -> list[RecipeTable]:
    """The parts at this key whose `when` holds; with no problem, all."""
    parts = [part for part in table.get(key, []) if holds(part, facts) or facts is None]
    if table.get(key) and not parts:
        raise table.origin_of(key).error("none fits this problem. Add one with no 'when'.")
    return parts


def holds(case: RecipeTable, facts: Facts | None) -> bool:
    """Whether a case's `when` is true of the problem. With no problem it is only checked."""
    when = case.subtable("when", '{ space = "permutation" }')
    flags = ("discrete", "constrained", "gradient", "dynamic", "residuals", "x0", "noisy")
    counts = ("variables", "objectives", "budget", "batch")
    when.allow(("space", *flags, *counts, "budget_per_variable"))
    known: dict[str, Any] = {}
    if facts is not None:
        known = attrs.asdict(facts, recurse=False) | {
            "kinds": facts.space.kinds,
            "variables": facts.variables,
            "discrete": bool(facts.space.resolution.any()),
            "budget_per_variable": facts.budget / facts.variables,
        }
    verdicts = []
    for key in when:
        if key == "space":
            verdicts.append(
                when.read(key, str, choices=tuple(sorted(known_kinds()))) in known.get("kinds", ())
            )
        elif key in flags:
            verdicts.append(when.read(key, bool) == known.get(key))
        else:
            limits = when.subtable(key, "{ min = 2, max = 10 }")
            limits.allow(("min", "max"))
            low, high = limits.read("min", float, 0), limits.read("max", float, math.inf)
            verdicts.append(low <= known.get(key, 0) <= high)
    return all(verdicts)
