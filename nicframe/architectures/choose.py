"""Picking a recipe by what was declared of the problem."""

from collections.abc import Iterator, Mapping
from typing import Any

from nicframe import Part, architecture, param


@architecture(sign="|", chooses=True)
class Choose:
    """Stand for the first case whose `when` holds."""

    cases: tuple[Part, ...] = param(role="case")

    @staticmethod
    def idle_keys(keys: Mapping[str, Any]) -> Iterator[tuple[Any, str, str]]:
        reached = True
        for case in keys.get("cases", ()):
            if not reached:
                yield case, "when", "an earlier case has no `when`, and is always chosen"
            reached = reached and "when" in case
