"""Checking a resolved recipe and building its plan."""

from __future__ import annotations

import os
from collections import Counter
from typing import Any

import attrs

from nicframe.engine.cooperate import CooperatePlan
from nicframe.engine.embed import EmbedPlan, Guest
from nicframe.engine.plan import Plan
from nicframe.engine.restart import RestartPlan
from nicframe.engine.run import ON_CHANGE, Outermost
from nicframe.engine.sequence import SequencePlan
from nicframe.engine.staged import StagedPlan
from nicframe.engine.until import Until
from nicframe.recipes import values
from nicframe.recipes.resolve import MAX_STEPS, Resolver, too_many_steps
from nicframe.recipes.steps import Fit, StepBuilder
from nicframe.recipes.table import Origin, Table
from nicframe.recipes.values import Facts
from nicframe.registry.registry import Registry

_COMMON_KEYS = (
    *("name", "description", "architecture", "until", "ranking"),
    *("budget", "observe", "on_change"),
)
_KEYS = {
    None: ("size", "initialize", "operate", "repair", "renew", "objectives"),
    "sequence": ("phases",),
    "cooperate": ("members", "exchange"),
    "embed": ("host", "guest"),
    "restart": ("recipe", "after", "growth", "keep", "alternate"),
    "groups": ("recipe", "after", "count", "regions", "exchange"),
    "choose": ("cases",),
}
_DEFAULT_SIZE = 50
_DEFAULT_STEPS = {"initialize": "nicframe:uniform", "repair": "nicframe:clip"}

# A generation holds the population, its candidates and several temporaries of that size.
_COPIES_IN_MEMORY = 8


class WrongObjectives(Exception):
    """The recipe is for one objective and the problem has several, or the reverse."""

    def __init__(self, table: Table) -> None:
        self.table = table


@attrs.frozen
class _Place:
    """Where a recipe stands in the tree."""

    name: str
    role: str
    copies: int = 1


class Builder:
    """With no `facts`, it checks all that can be checked without a problem."""

    def __init__(self, registry: Registry, facts: Facts | None) -> None:
        self._registry = registry
        self._facts = facts
        self._variables = None if facts is None else facts.variables
        self._fit = Fit(None if facts is None else facts.kinds)
        self._names: Counter[str] = Counter()
        self._steps = 0
        self._root = Origin("")

    def build(self, table: Table) -> tuple[Plan, Outermost]:
        """The plan, and what the outermost recipe says of the whole run."""
        self._root = table.origin
        plan = self._plan(table, _Place(table.read("name", str, "recipe"), "recipe"))
        steps = self._step_builder(_Place(plan.name, ""))
        observers = [steps.call(step, "observe") for step in table.get("observe", [])]
        while self._facts and "cases" in table and "on_change" not in table:
            table = chosen_case(table, self._facts)["recipe"]
        return plan, Outermost(observers, table.get("on_change", ON_CHANGE[0]))

    def _plan(self, table: Table, place: _Place) -> Plan:
        names = tuple(name for name in _KEYS if name)
        architecture = table.read("architecture", str, None, choices=names)
        self._check_keys(table, architecture)
        table.read("description", str, "")
        table.read("on_change", str, None, choices=ON_CHANGE)
        values.amount(table, "budget", self._variables, None)
        steps = self._step_builder(place)
        common = {
            "name": place.name,
            "role": place.role,
            "until": values.until(table, "until", self._variables, Until()),
            "ranking": steps.call(table["ranking"], "ranking") if "ranking" in table else None,
        }
        plan = getattr(self, f"_{architecture or 'staged'}")(table, place, steps, common)
        steps.check_needs()
        self._steps += place.copies * (1 + steps.count)
        if self._steps > MAX_STEPS:
            raise too_many_steps(self._root)
        return plan

    @staticmethod
    def _check_keys(table: Table, architecture: str | None) -> None:
        allowed = (*_COMMON_KEYS, *_KEYS[architecture])
        for key in (key for key in table if key not in allowed):
            if owners := [name for name, keys in _KEYS.items() if key in keys]:
                needed = "no architecture" if owners[0] is None else f"architecture = '{owners[0]}'"
                raise table.origin_of(key).error(f"'{key}' belongs in a recipe with {needed}.")
        table.allow(allowed)

    def _step_builder(self, place: _Place) -> StepBuilder:
        return StepBuilder(self._registry, self._fit, lambda step: self._guest(step, place))

    def _part(self, part: Table, parent: _Place, role: str, copies: int = 1) -> Plan:
        """The plan of a table that holds `recipe`. Its own `until` adds to the recipe's."""
        if "recipe" not in part:
            raise part.origin.error("the key 'recipe' is missing.")
        wraps = "architecture" in part
        own_name = None if wraps else part.read("name", str, None)
        name = f"{parent.name}/{own_name or part['recipe'].read('name', str, role)}"
        self._names[name] += 1
        name += f"#{self._names[name]}" if self._names[name] > 1 else ""
        if parent.copies * copies > MAX_STEPS:
            raise too_many_steps(self._root)
        plan = self._plan(part["recipe"], _Place(name, role, parent.copies * copies))
        key = "after" if wraps else "until"
        if key not in part:
            return plan
        return attrs.evolve(plan, until=values.until(part, key, self._variables, plan.until))

    def _staged(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        self._check_objectives(table)
        if not table.get("operate") and not table.get("renew"):
            raise table.origin.error(
                "it has no 'operate' steps, so it would never make a point to evaluate. "
                "Add some, or give it an 'architecture'."
            )
        if table.get("initialize") == []:
            raise table.origin_of("initialize").error('is empty; write ["uniform"].')
        filled = {key: table.get(key) or self._default(table, key) for key in _DEFAULT_STEPS}
        chains: dict[str, Any] = {
            stage: steps.chain(filled.get(stage) or table.get(stage, []), stage)
            for stage in ("initialize", "operate", "renew")
        }
        repair = steps.call(filled["repair"], "repair")
        least, neediest = steps.neediest(self._variables or 1)
        size = values.amount(table, "size", self._variables, _DEFAULT_SIZE) or least
        if size < least:
            raise table.origin_of("size").error(
                f"a population of {size} is too small for '{neediest}'. "
                f"Set size to at least {least}."
            )
        most = _memory_bytes() // (8 * _COPIES_IN_MEMORY * ((self._variables or 1) + 2))
        if size * place.copies > most:
            raise table.origin_of("size").error(
                f"a population of {size * place.copies:,} cannot fit in this machine's memory. "
                f"Set size to at most {most // place.copies:,}."
            )
        most = max(size, min(most // place.copies, self._facts.budget if self._facts else 0))
        return StagedPlan(
            **common, **chains, repair=repair, size=size, min_size=least, max_size=most
        )

    def _default(self, table: Table, key: str) -> Any:
        resolved = Resolver(self._registry).recipe({key: _DEFAULT_STEPS[key]}, table.origin)
        return resolved[key]

    def _check_objectives(self, table: Table) -> None:
        fits = table.read("objectives", str, "one", choices=("one", "several", "any"))
        if self._facts and fits != "any" and (fits == "one") != (self._facts.objectives == 1):
            raise WrongObjectives(table)

    def _sequence(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        parts = _listed(table, "phases", ("share", "until", "fresh"))
        phases = tuple(self._part(part, place, "phase") for part in parts)
        open_ended = ["until" in part and "share" not in part for part in parts[:-1]] + [False]
        timed = [part for part, is_open in zip(parts, open_ended, strict=True) if not is_open]
        shares = iter(_shares(table, "phases", timed))
        spread = tuple(None if is_open else next(shares) for is_open in open_ended)
        fresh = tuple(part.read("fresh", bool, False) for part in parts)
        return SequencePlan(**common, phases=phases, shares=spread, fresh=fresh)

    def _cooperate(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        parts = _listed(table, "members", ("share", "copies", "until"))
        members: list[Plan] = []
        shares: list[float] = []
        for part, share in zip(parts, _shares(table, "members", parts), strict=True):
            copies = part.read("copies", int, 1, low=1)
            members += [self._part(part, place, "member", copies)] * copies
            shares += [share / copies] * copies
        exchange = tuple(steps.call(step, "exchange") for step in table.get("exchange", []))
        return CooperatePlan(
            **common, members=tuple(members), shares=tuple(shares), exchange=exchange
        )

    def _groups(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        count = values.amount(table, "count", self._variables, 10) or 1
        return CooperatePlan(
            **common,
            members=(self._part(table, place, "group", count),) * count,
            shares=(1 / count,) * count,
            exchange=tuple(steps.call(step, "exchange") for step in table.get("exchange", [])),
            as_groups=True,
            own_regions=table.read("regions", bool, False),
        )

    def _embed(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        for key in (key for key in ("host", "guest") if key not in table):
            raise table.origin.error(f"architecture 'embed' needs {key} = {{ recipe = \"...\" }}.")
        table["host"].allow(("recipe", "name", "until"))
        host = self._part(table["host"], place, "host")
        return EmbedPlan(**common, host=host, guest=self._guest(table["guest"], place))

    def _guest(self, part: Table, place: _Place) -> Guest:
        part.allow(("use", "recipe", "name", "until", "every", "generations", "on"))
        plan = self._part(part, place, "guest")
        generations = values.amount(part, "generations", self._variables, None)
        if generations or plan.until == Until():
            plan = attrs.evolve(plan, until=attrs.evolve(plan.until, generations=generations or 1))
        return Guest(plan=plan, on=values.pick(part), every=part.read("every", int, 1, low=1))

    def _restart(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        return RestartPlan(
            **common,
            inner=self._part(table, place, "restarted"),
            growth=table.read("growth", float, 1.0, low=1),
            keep=table.read("keep", int, 0, low=0),
            alternate=table.read("alternate", bool, False),
        )

    def _choose(self, table: Table, place: _Place, steps: StepBuilder, common: Any) -> Plan:
        cases = _listed(table, "cases", ("when",))
        if self._facts is None:
            for case in cases:
                values.holds(case, None)
                plan, _ = Builder(self._registry, None).build(case["recipe"])
            return plan
        plan = self._plan(chosen_case(table, self._facts)["recipe"], place)
        return attrs.evolve(
            plan,
            until=values.until(table, "until", self._variables, plan.until),
            ranking=common["ranking"] or plan.ranking,
        )


def chosen_case(table: Table, facts: Facts) -> Table:
    for case in table["cases"]:
        if values.holds(case, facts):
            return case
    raise table.origin_of("cases").error("no case fits this problem. Add one with no 'when'.")


def _listed(table: Table, key: str, own_keys: tuple[str, ...]) -> list[Table]:
    if not table.get(key):
        raise table.origin.error(f"architecture '{table['architecture']}' needs a list of {key}.")
    for part in table[key]:
        part.allow(("recipe", "name", *own_keys))
    return table[key]


def _shares(table: Table, key: str, parts: list[Table]) -> list[float]:
    """Each part's share. Those that state none split the rest, by their number of copies."""
    stated = [part.read("share", float, None, above=0, high=1) for part in parts]
    total = sum(share for share in stated if share is not None)
    weights = [part.read("copies", int, 1, low=1) for part in parts]
    unstated = sum(w for w, share in zip(weights, stated, strict=True) if share is None)
    if total > 1 + 1e-9:
        raise table.origin_of(key).error(
            f"the shares add up to {total:g}. Lower them to 1 or less."
        )
    if unstated and total > 1 - 1e-9:
        raise table.origin_of(key).error(
            "the shares add up to 1, which leaves nothing for those without one. Lower them."
        )
    return [s or (1 - total) * w / unstated for w, s in zip(weights, stated, strict=True)]


def _memory_bytes() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return 64 * 2**30
