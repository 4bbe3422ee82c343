"""The small tables of the language: amounts, `until`, `on`, schedules and `when`."""

from __future__ import annotations

import math
from typing import Any

import attrs

from nicframe.core.pick import PICKS, Pick
from nicframe.core.problem import Problem
from nicframe.core.space import KINDS
from nicframe.engine.chain import Schedule
from nicframe.engine.until import Until
from nicframe.recipes.table import Table


@attrs.frozen
class Facts:
    """All that a recipe may know of a problem: what its user declared."""

    kinds: frozenset[str]
    variables: int
    discrete: bool
    objectives: int
    constrained: bool
    gradient: bool
    dynamic: bool
    budget: int

    @classmethod
    def of(cls, problem: Problem, budget: int) -> Facts:
        space = problem.space
        return cls(
            kinds=space.kinds,
            variables=space.dimension,
            discrete=bool(space.resolution.any()),
            objectives=len(problem.signs),
            constrained=bool(problem.conditions),
            gradient=bool(problem.jac),
            dynamic=bool(problem.dynamic),
            budget=budget // problem.calls_per_point,
        )


def amount(table: Table, key: str, variables: int | None, default: int | None) -> int | None:
    """A count, or a formula in the number of variables; None if that number is not known."""
    formula = table.get(key)
    if not isinstance(formula, Table):
        return table.read(key, int, default, low=1)
    formula.allow(("per_variable", "per_log_variable", "plus", "min", "max"))
    linear, logarithmic, plus = (
        formula.read(name, float, 0.0, low=0)
        for name in ("per_variable", "per_log_variable", "plus")
    )
    least = formula.read("min", int, 1, low=1)
    most = formula.read("max", int, 2**62, low=least)
    if variables is None:
        return None
    value = linear * variables + logarithmic * math.log(variables) + plus
    return max(least, math.floor(min(value + 1e-9, most)))


def until(table: Table, key: str, variables: int | None, inherited: Until) -> Until:
    given = table.subtable(key, "{ stagnation = 30 }")
    given.allow(field.name for field in attrs.fields(Until))
    counts = {
        name: amount(given, name, variables, getattr(inherited, name))
        for name in ("generations", "evaluations", "stagnation")
    }
    return Until(
        **counts,
        tolerance=given.read("tolerance", float, inherited.tolerance, low=0),
        spread=given.read("spread", float, inherited.spread, low=0, high=1),
        converged=given.read("converged", bool, inherited.converged),
    )


def pick(table: Table) -> Pick:
    given = table.get("on", "all")
    if not isinstance(given, Table):
        return Pick(table.read("on", str, "all", choices=tuple(p for p in PICKS if p != "chance")))
    given.allow(("best", "worst", "random", "chance"))
    if len(given) != 1:
        raise given.origin.error("give one of best, worst, random or chance, as in { best = 3 }.")
    ((which, number),) = given.items()
    if isinstance(number, int) and which != "chance":
        return Pick(which, given.read(which, int, low=1))
    return Pick(which, given.read(which, float, above=0, high=1))


def schedule(table: Table) -> Schedule:
    table.allow(("from", "to", "shape", "power"))
    start, end = table.read("from", float), table.read("to", float)
    geometric = table.read("shape", str, "linear", choices=("linear", "geometric")) == "geometric"
    if geometric and not (min(start, end) > 0 or max(start, end) < 0):
        raise table.origin.error("a geometric schedule cannot touch or cross zero.")
    return Schedule(start, end, geometric, table.read("power", float, 1.0, above=0))


def holds(case: Table, facts: Facts | None) -> bool:
    """Whether a case's `when` is true of the problem. With no problem it is only checked."""
    when = case.subtable("when", '{ space = "permutation" }')
    flags = ("discrete", "constrained", "gradient", "dynamic")
    counts = ("variables", "objectives", "budget")
    when.allow(("space", *flags, *counts, "budget_per_variable"))
    known: dict[str, Any] = {}
    if facts is not None:
        known = attrs.asdict(facts) | {"budget_per_variable": facts.budget / facts.variables}
    verdicts = []
    for key in when:
        if key == "space":
            verdicts.append(
                when.read(key, str, choices=tuple(sorted(KINDS))) in known.get("kinds", ())
            )
        elif key in flags:
            verdicts.append(when.read(key, bool) == known.get(key))
        else:
            limits = when.subtable(key, "{ min = 2, max = 10 }")
            limits.allow(("min", "max"))
            low, high = limits.read("min", float, 0), limits.read("max", float, math.inf)
            verdicts.append(low <= known.get(key, 0) <= high)
    return all(verdicts)
