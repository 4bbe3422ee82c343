"""Embedding: a guest search refines rows of its host."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.pick import Pick
from nicframe.core.population import Population
from nicframe.engine.account import Account, Task
from nicframe.engine.chain import Link
from nicframe.engine.plan import Plan, Setting, World
from nicframe.engine.search import Search, Wrapper


@attrs.frozen(kw_only=True)
class Guest(Link):
    """A visit by a fresh search. As a step of a chain, it refines the rows at that place."""

    plan: Plan
    on: Pick

    def guests(self) -> Sequence[Plan]:
        return (self.plan,)

    def apply(self, rows: Population, search: Search) -> Task[Population]:
        rows = yield from search.evaluate(rows, False)
        positions, refined = yield from self.visit(rows, search)
        merged = rows.replaced(positions, rows.take(positions).with_points_of(refined))
        return merged.with_parent(None) if rows.aligned else merged

    def visit(self, rows: Population, host: Search) -> Task[tuple[Array, Population]]:
        """The positions that the guest did not make worse, and their best descendants."""
        ranking = host.step.ranking
        positions = self.on.positions(rows, ranking, host.world.rng)
        picked = rows.take(positions)
        if not len(picked):
            return positions, picked
        origins = host.setting.origins
        tag = f"origin {len(origins)}"
        picked = picked.with_traits(**{tag: np.arange(len(picked))})
        guest = host.spawn(self.plan, picked, adopts=True, origins=(*origins, tag))
        while not guest.finished:
            yield from guest.advance()
        returned = guest.handover()
        assert returned is not None
        returned = returned.take(ranking.order(returned))
        origin = returned.traits.get(tag, np.full(len(returned), -1))
        if origin.min() < 0:  # rows that the guest drew itself compete with the worst picked
            origin = np.where(origin < 0, ranking.order(picked)[-1], origin)
        origin, first = np.unique(origin, return_index=True)
        heirs = returned.take(first)
        kept = ~ranking.better(picked.take(origin), heirs)
        return positions[origin[kept]], heirs.take(kept)


@attrs.frozen(kw_only=True)
class EmbedPlan(Plan):
    host: Plan
    guest: Guest

    def search(self, parent: Account, world: World, setting: Setting) -> Search:
        return Embed(self, parent, world, setting)

    def parts(self) -> Sequence[Plan]:
        return (self.host, self.guest.plan)


class Embed(Wrapper):
    plan: EmbedPlan

    def _inner_plan(self) -> Plan:
        return self.plan.host

    def _advance(self) -> Task[None]:
        if self.inner is None:
            self.inner = self.spawn(self.plan.host, self.given)
        host, guest = self.inner, self.plan.guest
        yield from host.advance()
        rows = host.population
        # A host that ends early still gets one visit, so that the guest always has its turn.
        due = host.finished or (self.started and self.step.generation % guest.every == 0)
        if due and rows is not None and self.room() > 0:
            positions, refined = yield from guest.visit(rows, self)
            if len(positions):
                host.replace(positions, refined, refined=True)
        if host.finished:
            self.step.converge()
