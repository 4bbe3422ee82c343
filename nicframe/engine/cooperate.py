"""Cooperators: searches that run side by side, with exchange operators between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.population import Population
from nicframe.engine.account import Account, Task, together
from nicframe.engine.chain import Call
from nicframe.engine.plan import Plan, Setting, World
from nicframe.engine.search import Search, restored


@attrs.frozen(kw_only=True)
class CooperatePlan(Plan):
    members: tuple[Plan, ...]
    """A plan stands once for each of its copies."""
    shares: tuple[float, ...]
    exchange: tuple[Call, ...]
    as_groups: bool = False
    """Groups move in step, and deal the given rows out among themselves."""
    own_regions: bool = False

    def search(self, parent: Account, world: World, setting: Setting) -> Search:
        return Cooperate(self, parent, world, setting)

    def parts(self) -> Sequence[Plan]:
        return list({member.name: member for member in self.members}.values())


class Seat:
    """A member's place, which outlasts its restarts. Exchange operators see it as a Member."""

    saved = ("number", "share", "spent", "clock", "stride", "retired")

    def __init__(self, owner: Cooperate, number: int, search: Search) -> None:
        self._owner = owner
        self.number = number
        self.search = search
        self.share = owner.plan.shares[number]
        self.spent = 0
        self.retired = False
        # Evaluations divided by share: in all, and in the last generation.
        self.clock = self.stride = 0.0

    @property
    def population(self) -> Population:
        rows = self.search.population
        assert rows is not None
        return rows

    @property
    def best(self) -> Population:
        return self.search.step.best

    @property
    def stalled(self) -> int:
        return self.search.stalled

    def receive(self, rows: Population) -> None:
        self.search.receive(rows)

    def restart(self, rows: Population | None = None) -> None:
        self._owner.world.remember(self.search)
        self.search = self._owner.new_member(self.number, rows)

    def retire(self) -> None:
        self._owner.world.remember(self.search)
        self.retired = True

    def advance(self) -> Task[None]:
        before = self.search.spent
        yield from self.search.advance()
        cost = self.search.spent - before
        self.spent += cost
        self.stride = cost / self.share
        self.clock += self.stride


class Cooperate(Search):
    """In a round every member takes a generation, then those behind their share catch up."""

    plan: CooperatePlan
    _seats: Sequence[Seat] = ()

    def children(self) -> Sequence[Search]:
        return [seat.search for seat in self._seats]

    def _holdings(self) -> list[tuple[Search, Population]]:
        return [(each, rows) for each in self.children() if (rows := each.population) is not None]

    @property
    def population(self) -> Population | None:
        held = [rows for _, rows in self._holdings()]
        return Population.join(held).with_parent(None) if held else None

    def replace(self, positions: Array, rows: Population, refined: bool) -> None:
        self.notice(rows)
        start = 0
        for member, held in self._holdings():
            inside = (positions >= start) & (positions < start + len(held))
            if inside.any():
                member.replace(positions[inside] - start, rows.take(inside), refined)
            start += len(held)

    def new_member(self, number: int, given: Population | None) -> Search:
        members = self.plan.members
        setting = {"region": (number, len(members))} if self.plan.own_regions else {}
        return self.spawn(members[number], given, **setting)

    def _first_member(self, number: int) -> Search:
        given = self.given
        if given is not None and self.plan.as_groups:
            given = given.take(np.arange(number, len(given), len(self.plan.members)))
        return self.new_member(number, given)

    def _advance(self) -> Task[None]:
        if not self._seats:
            count = len(self.plan.members)
            self._seats = [Seat(self, i, self._first_member(i)) for i in range(count)]
        for seat in self._seats:
            if seat.search.finished:
                seat.restart()
        due = [seat for seat in self._seats if seat.share > 0] or self._resume_all()
        yield from together([seat.advance() for seat in due])
        if not self.plan.as_groups:
            yield from self._catch_up(due)
        if self.started and self.plan.exchange and self.room() > 0:
            self._exchange()

    def _resume_all(self) -> list[Seat]:
        for seat in self._seats:
            seat.share = self.plan.shares[seat.number]
        return list(self._seats)

    def _catch_up(self, seats: list[Seat]) -> Task[None]:
        level = max(seat.clock for seat in seats)
        while behind := [
            seat
            for seat in seats
            if not seat.search.finished and seat.clock + seat.stride / 2 < level
        ]:
            if len(behind) == 1:
                yield from behind[0].advance()
            else:
                yield from together([seat.advance() for seat in behind])
        for seat in self._seats:
            if seat not in seats:  # a pause is not made up for later
                seat.clock = level

    def _exchange(self) -> None:
        for call in self.plan.exchange:
            if self.step.generation % call.every:
                continue
            if members := [seat for seat in self._seats if seat.search.population is not None]:
                call.apply(members, self)
                if all(seat.retired for seat in self._seats):
                    self.step.converge()
                    return
                self._seats = [seat for seat in self._seats if not seat.retired]

    def state(self) -> dict[str, Any]:
        seats = [
            {name: getattr(seat, name) for name in Seat.saved} | {"search": seat.search.state()}
            for seat in self._seats
        ]
        return super().state() | {"seats": seats}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._seats = [self._restored_seat(saved) for saved in state["seats"]]

    def _restored_seat(self, saved: dict[str, Any]) -> Seat:
        search = restored(self.plan.members[saved["number"]], self, self.world, saved["search"])
        seat = Seat(self, saved["number"], search)
        for name in Seat.saved:
            setattr(seat, name, saved[name])
        return seat
