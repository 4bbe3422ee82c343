"""The kinds of parameter that hold steps or a recipe."""

from __future__ import annotations

from typing import Any, dataclass_transform

import attrs


@dataclass_transform(frozen_default=True, kw_only_default=True)
@attrs.frozen(slots=False, kw_only=True, eq=False)
class Held:
    """What a recipe wrote at one key, checked and built. A subclass's fields are further keys."""

    name: str = ""
    _built: Any = attrs.field(default=(), repr=False)

    def __init_subclass__(cls) -> None:
        attrs.frozen(cls, slots=False, kw_only=True, eq=False)


class Chain(Held):
    """As a parameter's type: a list of steps, which `step.run` runs.

    A subclass with parameters of its own is written as a table, with the list as `steps`.

    Example:
        ```python
        @nicframe.register
        @nicframe.operator(stage="operate")
        class Twice:
            steps: nicframe.Chain = nicframe.param()

            def __call__(self, rows, step) -> nicframe.Evaluating:
                once = yield from step.run(self.steps, rows)
                return (yield from step.run(self.steps, once))

        recipe = {"operate": [{"use": "twice", "steps": ["gaussian_mutation"]}]}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """

    def __len__(self) -> int:
        return len(self._built)


class Part(Held):
    """As a parameter's type: a recipe, which `step.refine` or `hybrid.start` runs.

    It is written as a table of `recipe` with `name`, `set`, `until`, `variables` and a subclass's
    own parameters. A parameter that is itself called `recipe` takes the recipe alone.

    Example:
        ```python
        @nicframe.register
        @nicframe.operator(stage="operate")
        class Visit:
            guest: nicframe.Part = nicframe.param()

            def __call__(self, rows, step) -> nicframe.Evaluating:
                return (yield from step.refine(self.guest, rows, generations=3))

        recipe = {"size": 10, "operate": [{"use": "visit", "guest": "de"}]}
        nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=100, seed=1)
        ```
    """

    has_until: bool = False


BUILT_FIELDS = frozenset(field.name for field in attrs.fields(Part))
