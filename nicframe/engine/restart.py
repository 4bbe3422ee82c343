"""Restarting a search whenever it ends."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from nicframe.core.population import Population
from nicframe.engine.account import Account, Task
from nicframe.engine.search import Plan, Search, Setting, World, Wrapper

_MAX_GROWTH = 1e9


@attrs.frozen(kw_only=True)
class RestartPlan(Plan):
    inner: Plan
    growth: float
    keep: int

    def search(self, parent: Account, world: World, setting: Setting) -> Search:
        return Restart(self, parent, world, setting)

    def parts(self) -> Sequence[Plan]:
        return (self.inner,)


class Restart(Wrapper):
    plan: RestartPlan

    def _inner_plan(self) -> Plan:
        return self.plan.inner

    def _advance(self) -> Task[None]:
        if self.inner is None:
            self.inner = self.spawn(self.plan.inner, self.given)
        elif self.inner.finished:
            self.world.remember(self.inner)
            growth = min(self.inner.setting.growth * self.plan.growth, _MAX_GROWTH)
            self.inner = self.spawn(self.plan.inner, self._kept(), growth=growth, adopts=False)
        yield from self.inner.advance()

    def _kept(self) -> Population | None:
        rows = self.handover() if self.plan.keep else None
        return None if rows is None else rows.take(self.step.ranking.order(rows)[: self.plan.keep])
