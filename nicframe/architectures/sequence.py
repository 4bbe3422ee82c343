"""Preprocessor and postprocessor (Wang 2009, section 4.1.2)."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from nicframe import Hybrid, Member, Part, RecipeError, Turn, architecture, param
from nicframe.architectures.shares import shared_out


class Phase(Part):
    share: float | None = param(None, above=0, high=1, doc="of the sequence's evaluations")
    fresh: bool = param(False, doc="it is handed nothing")
    whole_batches: bool = param(False, doc="its share is rounded up to the problem's `batch`")


@architecture(sign="→")
class Sequence:
    """Run phases in turn, each from what the one before it found.

    A phase with `until` and no `share` runs until it ends, phases with neither split what is
    left, and the last takes all that remains.
    """

    phases: tuple[Phase, ...] = param(role="phase")

    def check_parameters(self) -> None:
        try:
            self._shares()
        except RecipeError as fault:
            raise RecipeError(f"phases: {fault}") from None

    @staticmethod
    def idle_keys(keys: Mapping[str, Any]) -> Iterator[tuple[Any, str, str]]:
        """The last share counts only by what it leaves to phases that state none."""
        *earlier, last = keys.get("phases") or [{}]
        shares = [phase.get("share", 0) for phase in (*earlier, last)]
        if all(isinstance(share, int | float) for share in shares) and math.isclose(sum(shares), 1):
            return  # it says what that phase does get
        if all("share" in phase or "until" in phase for phase in earlier):
            yield last, "share", "the last phase takes all that remains"

    def _shares(self) -> list[float | None]:
        timed = [p for p in self.phases if p.share or not p.has_until or p is self.phases[-1]]
        shares = iter(shared_out([phase.share for phase in timed], [1] * len(timed)))
        return [next(shares) if phase in timed else None for phase in self.phases]

    def pending(self, hybrid: Hybrid) -> bool:
        return hybrid.memory.get("phase", -1) < len(self.phases) - 1

    def __call__(self, hybrid: Hybrid) -> Turn:
        members = hybrid.members
        if not members or (self.pending(hybrid) and self._is_over(members[0], hybrid)):
            phase = self._next_phase(hybrid)
            if hybrid.generation:  # so that each of our generations is a real one
                yield from hybrid.advance(phase)
        else:
            (phase,) = members
        if not phase.finished:
            yield from hybrid.advance(phase)
        if phase.finished and not self.pending(hybrid):
            hybrid.converge()

    def _is_over(self, phase: Member, hybrid: Hybrid) -> bool:
        if phase.finished:
            return True
        left, waiting = hybrid.generations_left, len(self.phases) - 1 - hybrid.memory["phase"]
        due = (left is not None and left <= waiting) or hybrid.progress >= hybrid.memory["ends"]
        return due and phase.generation > 0 and not phase.pending

    def _next_phase(self, hybrid: Hybrid) -> Member:
        memory = hybrid.memory
        index = memory["phase"] = memory.get("phase", -1) + 1
        allowance = memory.setdefault("allowance", hybrid.room)
        phase, share = self.phases[index], self._shares()[index]
        rows = None if phase.fresh else hybrid.results if index else hybrid.given
        for last in hybrid.members:
            last.retire(optimum=phase.fresh)
        if share is None or not self.pending(hybrid):
            memory["ends"] = 1.0
            return hybrid.start(phase, rows)
        memory["ends"] = min(hybrid.progress + share, 1.0)
        limit = max(1, math.floor(share * allowance + 1e-6))
        if phase.whole_batches:
            limit += -limit % hybrid.batch
        return hybrid.start(phase, rows, evaluations=limit, span=share)
