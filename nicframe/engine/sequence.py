"""Preprocessor and postprocessor: each phase starts from what the one before it found."""

from __future__ import annotations

import math
from collections.abc import Sequence as Listed

import attrs

from nicframe.engine.account import Account, Task
from nicframe.engine.plan import Plan, Setting, World
from nicframe.engine.search import Search, Wrapper


@attrs.frozen(kw_only=True)
class SequencePlan(Plan):
    phases: tuple[Plan, ...]
    shares: tuple[float | None, ...]
    """Of the whole sequence. None lets a phase run until it ends by itself."""
    fresh: tuple[bool, ...]
    """Whether a phase is handed nothing."""

    def search(self, parent: Account, world: World, setting: Setting) -> Search:
        return Sequence(self, parent, world, setting)

    def parts(self) -> Listed[Plan]:
        return self.phases


class Sequence(Wrapper):
    plan: SequencePlan
    _saved = (*Search._saved, "_phase", "_allowance")
    _phase = -1
    _allowance = 0

    def _inner_plan(self) -> Plan:
        return self.plan.phases[self._phase]

    @property
    def _at_last_phase(self) -> bool:
        return self._phase == len(self.plan.phases) - 1

    def _advance(self) -> Task[None]:
        if self.inner is None:
            self._allowance = self.room()
            self._begin_phase()
        elif not self._at_last_phase and self._phase_is_over(self.inner):
            self._begin_phase()
        assert self.inner is not None
        if not self.inner.started and self.started:
            yield from self.inner.advance()  # so that each of our generations is a real one
        if not self.inner.finished:
            yield from self.inner.advance()
        if self._at_last_phase and self.inner.finished:
            self.step.converge()

    def _phase_is_over(self, phase: Search) -> bool:
        if phase.finished:
            return True
        generations = self.plan.until.generations
        waiting = len(self.plan.phases) - 1 - self._phase
        if generations and phase.generation and generations - self.generation <= waiting:
            return not phase._owes_a_turn()
        return self.progress() >= phase.ends and phase.generation > 0 and not phase._owes_a_turn()

    def _begin_phase(self) -> None:
        rows = self.given if self.inner is None else self.handover()
        self._phase += 1
        if self.plan.fresh[self._phase]:
            rows = None
            if self.inner is not None:
                self.world.remember(self.inner)
        self.inner = phase = self.spawn(self._inner_plan(), rows)
        share = self.plan.shares[self._phase]
        if share is not None and not self._at_last_phase:
            phase.ends = min(phase.began + share, 1.0)
            limit = max(1, math.floor(share * self._allowance + 1e-6))
            phase.limit = min(limit, phase.limit or limit)

    def _owes_a_turn(self) -> bool:
        return not self._at_last_phase or super()._owes_a_turn()
