"""Checking a recipe's steps and building them into chains."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from nicframe.core.errors import RecipeError
from nicframe.core.operator import declaration, least_size
from nicframe.core.space import KINDS
from nicframe.engine.branches import BestOf, Role, Roles
from nicframe.engine.chain import Call, Chain, Link
from nicframe.engine.embed import Guest
from nicframe.recipes import values
from nicframe.recipes.table import Table
from nicframe.registry.registry import Registry

_COMMON_KEYS = ("use", "name", "every")
_CHAINED_STAGES = ("initialize", "operate", "renew")


class Fit:
    """The kinds of space that every operator seen so far works on."""

    def __init__(self, problem_kinds: frozenset[str] | None) -> None:
        self._problem_kinds = problem_kinds
        self._seen: list[tuple[str, frozenset[str]]] = []

    def check(self, step: Table, kinds: frozenset[str]) -> None:
        name, works_on = step["use"], " or ".join(sorted(kinds))
        if self._problem_kinds is not None and not kinds & self._problem_kinds:
            raise step.origin.error(
                f"'{name}' works on {works_on} spaces, but the problem's space is "
                f"{' and '.join(sorted(self._problem_kinds))}. Use a recipe for that space."
            )
        for other, other_kinds in self._seen:
            if not _families(kinds) & _families(other_kinds):
                raise step.origin.error(
                    f"'{name}' works on {works_on} spaces, but '{other}' on "
                    f"{' or '.join(sorted(other_kinds))}: no problem fits both. Replace one."
                )
        if all(kinds != seen for _, seen in self._seen) and kinds != KINDS:
            self._seen.append((name, kinds))


def _families(kinds: frozenset[str]) -> set[bool]:
    """Every box is also a real space, so only orderings and boxes exclude each other."""
    return {kind in ("permutation", "tour") for kind in kinds}


class StepBuilder:
    """Builds the steps of one search, and then checks them as a whole."""

    def __init__(self, registry: Registry, fit: Fit, guest: Callable[[Table], Guest]) -> None:
        self._registry = registry
        self._fit = fit
        self._guest = guest
        self._calls: list[tuple[Table, Any]] = []

    @property
    def count(self) -> int:
        return len(self._calls)

    def chain(self, steps: list[Table], stage: str, depth: int = 0) -> Chain:
        return tuple(self._link(step, stage, depth) for step in steps)

    def _link(self, step: Table, stage: str, depth: int) -> Link:
        if step.entry is not None:
            return self.call(step, stage)
        if step["use"] == "embed":
            return self._guest(step)
        every = step.read("every", int, 1, low=1)
        key = "roles" if step["use"] == "roles" else "chains"
        step.allow((*_COMMON_KEYS, key))
        if not step.get(key):
            raise step.origin.error(f"'{step['use']}' needs a list of {key}.")
        if key == "roles":
            return Roles(roles=tuple(self._role(r, stage, depth) for r in step[key]), every=every)
        options = tuple(self.chain(chain, stage, depth + 1) for chain in step[key])
        return BestOf(options=options, depth=depth, every=every)

    def _role(self, role: Table, stage: str, depth: int) -> Role:
        role.allow(("name", "on", "steps", "exclusive"))
        steps = self.chain(role.get("steps", []), stage, depth)
        return Role(values.pick(role), steps, role.read("exclusive", bool, True))

    def call(self, step: Table, stage: str) -> Call:
        if step.entry is None:
            raise step.origin.error(f"'{step['use']}' belongs in {', '.join(_CHAINED_STAGES)}.")
        declared = declaration(step.entry.value)
        if stage not in declared.stages:
            raise step.origin.error(
                f"'{step['use']}' is not an operator of the {stage} stage. "
                f"Move it to {' or '.join(declared.stages)}."
            )
        if stage != "repair":
            self._fit.check(step, declared.spaces)
        periodic = stage in (*_CHAINED_STAGES, "exchange") and "every" not in declared.parameters
        step.allow(("use", "name", *["every"] * periodic, *declared.parameters), "parameter")
        arguments, schedules = {}, {}
        for name, parameter in declared.parameters.items():
            if name not in step:
                if parameter.required:
                    raise step.origin.error(f"'{step['use']}' needs {name}: {parameter.allowed()}.")
                continue
            ends = [step[name]]
            if isinstance(step[name], Table) and parameter.kind is float:
                schedules[name] = schedule = values.schedule(step[name])
                ends = [schedule.end, schedule.start]
            try:
                *_, arguments[name] = map(parameter.checked, ends)
            except RecipeError as fault:
                raise step.origin_of(name).error(f"in '{step['use']}', {fault}") from None
        operator = step.entry.value(**arguments)
        self._calls.append((step, operator))
        every = step.read("every", int, 1, low=1) if periodic else 1
        return Call(operator=operator, schedules=schedules, every=every)

    def check_needs(self) -> None:
        provided = {"given"}.union(*(declaration(each).provides for _, each in self._calls))
        for step, operator in self._calls:
            for need in sorted(declaration(operator).needs - provided):
                entries = self._registry.entries("operator")
                offers = [f"'{e.name}'" for e in entries if need in declaration(e.value).provides]
                mend = f"Add {' or '.join(offers)}." if offers else "No known operator does."
                raise step.origin.error(
                    f"'{step['use']}' needs '{need}', which nothing in this recipe provides. {mend}"
                )

    def neediest(self, variables: int) -> tuple[int, str]:
        """The least population that all the operators can work with, and who sets it."""
        return max((least_size(each, variables), step["use"]) for step, each in self._calls)
