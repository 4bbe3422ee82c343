"""Cooperators (Wang 2009, section 4.1.2)."""

from collections.abc import Iterator, Mapping
from typing import Any

from nicframe import Chain, Hybrid, Member, Part, RecipeError, Turn, architecture, param
from nicframe.architectures.shares import shared_out


class Cooperator(Part):
    share: float | None = param(None, above=0, high=1, doc="of the evaluations, for all its copies")
    copies: int = param(1, low=1)


@architecture(sign="⇄")
class Cooperate:
    """Run members side by side, with exchange steps between them.

    In a round every member takes a generation, and then those behind their share catch up. A
    member that ends starts again.
    """

    members: tuple[Cooperator, ...] = param(role="member", copies="copies")
    exchange: Chain = param((), stage="exchange", doc="run after each round")

    def check_parameters(self) -> None:
        try:
            self._seats()
        except RecipeError as fault:
            raise RecipeError(f"members: {fault}") from None

    @staticmethod
    def idle_keys(keys: Mapping[str, Any]) -> Iterator[tuple[Any, str, str]]:
        if len(members := keys.get("members", ())) == 1 and not keys.get("exchange"):
            yield members[0], "share", "there is no other member"

    def _seats(self) -> list[tuple[Cooperator, float]]:
        shares = shared_out([m.share for m in self.members], [m.copies for m in self.members])
        pairs = zip(self.members, shares, strict=True)
        return [(part, share / part.copies) for part, share in pairs for _ in range(part.copies)]

    def __call__(self, hybrid: Hybrid) -> Turn:
        if not hybrid.members:
            for part, share in self._seats():
                hybrid.start(part, hybrid.given, share=share)
            # By member, evaluations divided by share: in all, and in its last generation.
            hybrid.memory["clocks"] = {member.number: [0.0, 0.0] for member in hybrid.members}
        members, clocks = hybrid.members, hybrid.memory["clocks"]
        for member in members:
            if member.finished:
                member.restart()
        due = behind = [member for member in members if member.share > 0] or self._resume(members)
        level = None
        while behind:
            before = [member.spent for member in behind]
            yield from hybrid.advance(*behind)
            for member, spent in zip(behind, before, strict=True):
                clock = clocks[member.number]
                clock[1] = (member.spent - spent) / member.share
                clock[0] += clock[1]
            level = max(clocks[member.number][0] for member in due) if level is None else level
            behind = [
                member
                for member in due
                if (clock := clocks[member.number])[0] + clock[1] / 2 < level
                and not member.finished
            ]
        for member in members:
            if member not in due:  # a pause is not made up for later
                clocks[member.number][0] = level
        if hybrid.generation and self.exchange and hybrid.room > 0:
            yield from hybrid.exchange(self.exchange)

    def _resume(self, members: list[Member]) -> list[Member]:
        seats = self._seats()
        for member in members:
            member.share = seats[member.number][1]
        return members
