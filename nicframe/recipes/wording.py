"""Tells whether a call asks for the recipe that a stored run was begun with.

An upgrade may change what a name such as "auto" stands for. So `execution.setup` does not compare
the recipes, but their wording: the names, files and overrides that the user wrote.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from nicframe.recipes.table import RecipeTable, tables_in

_DESCRIPTIVE = ("name", "description")


def wording_of(written: Any) -> str:
    """A digest of plain data, in which a Recipe counts by its own wording."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return getattr(value, "_wording", None) or getattr(value, "tolist", value.__repr__)()

    return hashlib.sha256(json.dumps(written, default=plain, skipkeys=True).encode()).hexdigest()[
        :20
    ]


def may_have_given(asked: Any, stored: Any) -> bool:
    """For runs of version 0.1, which stored no wording: whether `asked` could have given `stored`.

    All that the user wrote must stand in the stored recipe. What an installed recipe supplied may
    differ, but that recipe must have the same name.
    """
    if isinstance(asked, list) and isinstance(stored, list):
        return len(asked) == len(stored) and all(map(may_have_given, asked, stored))
    if not (isinstance(asked, RecipeTable) and isinstance(stored, RecipeTable)):
        return bool(asked == stored)
    if all(asked.origin_of(key).package is None for key in asked):
        keys = (key for key in {*asked, *stored} if key not in _DESCRIPTIVE)
        return all(may_have_given(asked.get(key), stored.get(key)) for key in keys)
    # An override may now reach other places than it did, so it need only stand somewhere.
    found: dict[Any, bool] = {}
    for table in tables_in(asked):
        for key, value in table.items():
            if (origin := table.origin_of(key)).package is None and key not in _DESCRIPTIVE:
                there = any(may_have_given(value, t.get(key)) for t in tables_in(stored))
                found[origin] = found.get(origin, False) or there
    return asked.get("name") == stored.get("name") and all(found.values())
