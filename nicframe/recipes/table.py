"""The tables that `resolve` makes and `build` reads. They know where each key was written."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from nicframe.core.contracts.operator import declaration
from nicframe.core.contracts.parameters import Parameter
from nicframe.core.errors import RecipeError, suggest
from nicframe.recipes.slots import Form, Slot


@attrs.frozen
class Origin:
    """Where something was written: a file or other `source`, and the path of keys within it."""

    source: str
    key: str = ""
    folder: Path = Path()
    """What relative paths start from."""
    package: str | None = None
    """The plugin that ships the file, whose names then take precedence."""

    def at(self, key: str | int) -> Origin:
        step = f"[{key}]" if isinstance(key, int) else f".{key}" if self.key else key
        return Origin(self.source, self.key + step, self.folder, self.package)

    def error(self, message: object) -> RecipeError:
        return RecipeError(": ".join(filter(None, (self.source, self.key, str(message)))))


class RecipeTable(dict[str, Any]):
    def __init__(self, origin: Origin) -> None:
        super().__init__()
        self.origin = origin
        self._origins: dict[str, Origin] = {}
        self.entry: Any = None
        """For a step: the registry's entry for its operator."""
        self.architecture: Any = None
        """For a hybrid: the entry for its architecture."""
        self.form: Form | None = None
        """Whether it is a step, a part, a recipe and so on; None for a table of plain data."""
        self.slots: Mapping[str, Slot] = {}
        self.own_keys: Collection[str] = ()
        """For a table that holds `recipe`: the keys that are not passed on to that recipe."""

    @property
    def choices(self) -> list[RecipeTable] | None:
        """The cases of a recipe that runs only one of them, such as `choose`; otherwise None."""
        if self.architecture is None or not declaration(self.architecture.value).chooses:
            return None
        return next(self.get(key, []) for key, slot in self.slots.items() if slot.form == "part")

    def origin_of(self, key: str) -> Origin:
        return self._origins.get(key) or self.origin.at(key)

    def put(self, key: str, value: Any, origin: Origin) -> None:
        self[key] = value
        self._origins[key] = origin

    def allow(self, keys: Iterable[str], what: str = "key") -> None:
        """Raise an error if the table has a key that is not in `keys`."""
        keys = set(keys)
        for key in (key for key in self if key not in keys):
            raise self.origin_of(key).error(f"unknown {what} '{key}'.{suggest(key, keys)}")

    def read(self, key: str, kind: type, default: Any = attrs.NOTHING, **limits: Any) -> Any:
        """The checked value of a key, which must be there unless it has a default."""
        if key not in self:
            if default is attrs.NOTHING:
                raise self.origin.error(f"the key '{key}' is missing.")
            return default
        try:
            return Parameter(name=key, kind=kind, **limits).checked(self[key])
        except RecipeError as fault:
            raise self.origin_of(key).error(fault) from None

    def subtable(self, key: str, example: str) -> RecipeTable:
        value = self.get(key, RecipeTable(self.origin_of(key)))
        if not isinstance(value, RecipeTable):
            raise self.origin_of(key).error(f"must be a table, such as {example}.")
        return value

    def become(self, other: RecipeTable) -> None:
        """Replace this table's keys and attributes with a copy of the other's."""
        other = other.clone()
        self.clear()
        self.update(other)
        vars(self).update(vars(other))

    def clone(self) -> RecipeTable:
        copy = RecipeTable(self.origin)
        copy.update({key: _cloned(value) for key, value in self.items()})
        vars(copy).update(vars(self), _origins=dict(self._origins))
        return copy


def _cloned(value: Any) -> Any:
    if isinstance(value, RecipeTable):
        return value.clone()
    return [_cloned(item) for item in value] if isinstance(value, list) else value


def tables_in(value: Any) -> Iterator[RecipeTable]:
    """Every table in `value`, outermost first."""
    if isinstance(value, RecipeTable):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from tables_in(item)


def entries_in(tree: RecipeTable) -> list[Any]:
    """The registry's entries for all the operators and architectures in a recipe."""
    return [entry for table in tables_in(tree) if (entry := table.entry or table.architecture)]
