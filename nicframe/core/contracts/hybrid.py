"""What an architecture is handed."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Generator, Sequence
from typing import Any

from nicframe.core.contracts.parts import Chain, Part
from nicframe.core.contracts.step import Member, Step
from nicframe.core.populations.population import Population


class Hybrid(Step):
    """A Step whose search is made of other searches, its members.

    Its population is theirs, end to end. They are counted, limited and saved with it, so an
    architecture only says who starts from what, and whose turn it is.

    Example:
        ```python
        @nicframe.architecture
        class Afresh:
            recipe: nicframe.Part = nicframe.param()

            def __call__(self, hybrid: nicframe.Hybrid) -> nicframe.Turn:
                (member,) = hybrid.members or [hybrid.start(self.recipe, hybrid.given)]
                if member.finished or member.stalled > 10:
                    member.restart()
                yield from hybrid.advance(member)

        nicframe.register(Afresh)
        recipe = {"architecture": "afresh", "recipe": "de"}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """

    @property
    @abstractmethod
    def members(self) -> list[Member]:
        """Those that were started and have not retired. When all retire, it has converged."""

    @property
    @abstractmethod
    def results(self) -> Population:
        """The rows that it would hand on now, with its best among them."""

    @property
    @abstractmethod
    def generations_left(self) -> int | None:
        """By its own `until`, if that counts generations."""

    @abstractmethod
    def start(
        self,
        part: Part,
        rows: Population | None = None,
        *,
        share: float = 1.0,
        evaluations: int | None = None,
        span: float | None = None,
        growth: float = 1.0,
        adopt: bool | None = None,
        region: tuple[int, int] | None = None,
        zoom: float | None = None,
        variables: Sequence[int] | None = None,
    ) -> Member:
        """Add a member. Its first generation makes its population.

        Args:
            part: A parameter of the architecture.
            rows: Rows to start from. Any that have no values are evaluated first.
            share: The first value of `member.share`.
            evaluations: The most that it may spend.
            span: The share of the hybrid's progress over which its schedules run.
            growth: What its population's size is multiplied by.
            adopt: Whether `rows` are its whole population, whatever its size.
            region: (i, n) starts it in the i-th of n equal parts of the box.
            zoom: Starts it in a random part of the box, whose sides are this share of the whole.
            variables: The columns that it searches. The others are held at the best point so far.
        """

    @abstractmethod
    def advance(self, *members: Member) -> Generator[Any, Any, None]:
        """A generation of each, in shared batches: `yield from hybrid.advance(a, b)`."""

    @abstractmethod
    def exchange(
        self, chain: Chain, members: Sequence[Member] | None = None
    ) -> Generator[Any, Any, None]:
        """Run steps of the exchange stage on these members, or on all that have rows."""
