"""Noticing that a dynamic problem has changed, and bringing a search up to date."""

from __future__ import annotations

import numpy as np

from nicframe.core.population import Population
from nicframe.engine.account import Account, Task
from nicframe.engine.search import Search

# Looks are at least this many evaluations apart, so that they cost at most 5% of the budget.
_LOOK_INTERVAL = 20


class Lookout:
    """Between generations it evaluates one known point again: the best at its last look."""

    def __init__(self) -> None:
        self.sentinel: Population | None = None
        self.looked_at = 0
        self.changes = 0
        self.waiting = False
        """Whether the pending request is the sentinel."""
        self.changed = False

    def look(self, search: Search, account: Account, nfev: int) -> Task[bool]:
        """Whether the problem has changed. The run sets `changed` when it is told the reading."""
        if self.sentinel is None:
            self.sentinel = search.best
        if self.sentinel is None or nfev - self.looked_at < _LOOK_INTERVAL:
            return False
        self.looked_at, self.waiting = nfev, True
        fresh = yield from account.spend(Population(self.sentinel.x))
        self.changes += self.changed
        self.sentinel = fresh if self.changed else search.best or fresh
        return self.changed


def refresh(search: Search, account: Account) -> Task[None]:
    """Evaluate again, in one batch, every row that the search and its parts remember."""
    held = search.remembered()
    search.world.found = None
    if not held:
        return
    rows = yield from account.spend(Population(np.concatenate([each.x for each in held])))
    ends = np.cumsum([len(each) for each in held]).tolist()
    parts = (rows.take(slice(end - len(each), end)) for each, end in zip(held, ends, strict=True))
    search.relearn(iter(parts))
