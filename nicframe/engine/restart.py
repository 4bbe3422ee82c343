"""Restarting a search whenever it ends."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from nicframe.core.population import Population
from nicframe.engine.account import Account, Task
from nicframe.engine.plan import Plan, Setting, World
from nicframe.engine.search import Search, Wrapper

_MAX_GROWTH = 1e9


@attrs.frozen(kw_only=True)
class RestartPlan(Plan):
    inner: Plan
    growth: float
    keep: int
    alternate: bool

    def search(self, parent: Account, world: World, setting: Setting) -> Search:
        return Restart(self, parent, world, setting)

    def parts(self) -> Sequence[Plan]:
        return (self.inner,)


class Restart(Wrapper):
    """With `alternate`, small, local runs between the growing ones spend as much as they do."""

    plan: RestartPlan
    _saved = (*Search._saved, "_growth", "_lead", "_last_large", "_small")
    _growth = 1.0
    _lead = 0
    """How many more evaluations the growing runs have had than the small ones."""
    _last_large = 0
    _small = False

    def _inner_plan(self) -> Plan:
        return self.plan.inner

    def _advance(self) -> Task[None]:
        if self.inner is None:
            self.inner = self.spawn(self.plan.inner, self.given)
        elif self.inner.finished:
            self.world.remember(self.inner)
            self.inner = self._successor(self.inner.spent)
        yield from self.inner.advance()

    def _successor(self, spent: int) -> Search:
        if self._small:
            self._lead -= spent
        elif self._growth > 1 or self.plan.growth == 1:  # the first run belongs to neither kind
            self._lead, self._last_large = self._lead + spent, spent
        self._small = self.plan.alternate and self._lead > 0
        if self._small:
            size, zoom = self.world.rng.random(2).tolist()
            growth, zoom = self._growth ** (size**2), 0.01**zoom
        else:
            growth = self._growth = min(self._growth * self.plan.growth, _MAX_GROWTH)
            zoom = self.setting.zoom
        growth *= self.setting.growth
        search = self.spawn(self.plan.inner, self._kept(), growth=growth, zoom=zoom, adopts=False)
        if self._small:
            search.limit = min(max(1, self._last_large // 2), search.limit or self._last_large + 1)
        return search

    def _kept(self) -> Population | None:
        rows = self.handover() if self.plan.keep else None
        return None if rows is None else rows.take(self.step.ranking.order(rows)[: self.plan.keep])
