"""Chains of operators, and the schedules of their parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from types import GeneratorType
from typing import TYPE_CHECKING, Any

import attrs

from nicframe.core.errors import PluginError
from nicframe.core.operator import declaration
from nicframe.core.population import Population
from nicframe.engine.account import Task

if TYPE_CHECKING:
    from nicframe.engine.plan import Plan
    from nicframe.engine.search import Search


@attrs.frozen
class Schedule:
    """A value that moves from `start` to `end` over the life of its search."""

    start: float
    end: float
    geometric: bool = False
    power: float = 1.0

    def at(self, progress: float) -> float:
        left = (1.0 - progress) ** self.power
        if self.geometric:
            return self.end * (self.start / self.end) ** left
        return self.end + (self.start - self.end) * left


@attrs.frozen(kw_only=True)
class Link:
    """One step of a chain. It acts in every `every`-th generation."""

    every: int = 1
    direct: Any = None
    """If set, a function of (rows, step) that does all that `apply` would."""

    def apply(self, rows: Any, search: Search) -> Any:
        """The rows after this step, or a task that returns them."""
        raise NotImplementedError

    def chains(self) -> Sequence[Chain]:
        return ()

    def guests(self) -> Sequence[Plan]:
        return ()

    @property
    def title(self) -> str:
        return type(self).__name__


Chain = tuple[Link, ...]


@attrs.frozen(kw_only=True)
class Call(Link):
    operator: Any
    schedules: dict[str, Schedule] = attrs.Factory(dict)
    direct: Any = attrs.field(init=False)

    @direct.default
    def _direct(self) -> Any:
        return None if self.schedules else self.operator.__call__

    def apply(self, rows: Any, search: Search) -> Any:
        operator = self.operator
        if self.schedules:
            # Both ends were checked with the recipe, so this copy skips validation.
            progress = search.progress()
            operator = object.__new__(type(operator))
            values = operator.__dict__
            values |= self.operator.__dict__
            for name, schedule in self.schedules.items():
                values[name] = schedule.at(progress)
        return operator.__call__(rows, search.step)

    @property
    def title(self) -> str:
        return declaration(self.operator).name


def run_chain(chain: Chain, rows: Population, search: Search) -> Task[Population]:
    step = search.step
    for link in chain:
        if link.every > 1 and step.generation % link.every:
            continue
        try:
            rows = link.apply(rows, search) if link.direct is None else link.direct(rows, step)
            if type(rows) is Population:
                continue
            if type(rows) is GeneratorType:
                rows = yield from rows
        except Exception as error:
            if isinstance(link, Call) and not hasattr(error, "__notes__"):
                error.add_note(f"nicframe: raised in operator '{link.title}'")
            raise
        if type(rows) is not Population:
            raise PluginError(
                f"Operator '{link.title}' returned {type(rows).__name__}, not a Population. "
                "Return candidates.moved_to(x), for example."
            )
    return rows


def links_in(*chains: Chain) -> Iterator[Link]:
    """Every link, those inside others too. Guests are searches of their own, and are left out."""
    for chain in chains:
        for link in chain:
            yield link
            yield from links_in(*link.chains())


def operators_in(*chains: Chain) -> list[Any]:
    return [link.operator for link in links_in(*chains) if isinstance(link, Call)]
