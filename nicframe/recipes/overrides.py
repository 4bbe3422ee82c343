"""Finding what an override such as `guest.de_mutation.f` refers to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from nicframe.core.errors import suggest
from nicframe.recipes.table import Origin, Table, tables_in

# What a part says about its place in a hybrid, as opposed to what its recipe says.
_PART_KEYS = {"recipe", "name", "share", "copies", "until", "every", "generations", "on", "when"}
_OPTIONAL_TABLES = {"until", "after"}
_WRAPPED = ("host", "recipe")


def targets(root: Table, path: str, value: Any, origin: Origin) -> list[tuple[Any, Any, Any]]:
    """Each (table or list, key, value) that the override is to set.

    A word of the path is a key, a position in a list, or the name of operators or parts at any
    depth below; a name picks all that bear it.
    """
    *route, last = path.split(".")
    scope: list[Any] = [root]
    for word in route:
        scope = _narrowed(scope, word, origin)
    if isinstance(value, Mapping) and "use" not in value and _bearers(scope, last, keys=False):
        # TOML reads an unquoted de_mutation.f as a table inside a table.
        nested = (targets(root, f"{path}.{key}", item, origin) for key, item in value.items())
        return [target for found in nested for target in found]
    return [(*place, value) for node in scope for place in _places(node, last, origin)]


def _narrowed(scope: list[Any], word: str, origin: Origin) -> list[Any]:
    found = [child for node in scope if (child := _child(node, word, origin)) is not None]
    found = found or _bearers(scope, word)
    if not found:
        known = {name for table in tables_in(scope) for name in _names(table)}
        known |= {k for t in tables_in(scope) for k, v in t.items() if isinstance(v, Table | list)}
        raise origin.error(f"the recipe has nothing called '{word}'.{suggest(word, known, 20)}")
    return list({id(node): node for node in found}.values())


def _child(node: Any, word: str, origin: Origin) -> Any:
    if isinstance(node, list):
        return node[int(word)] if word.isdecimal() and int(word) < len(node) else None
    node = _owner(node, word)
    if word in _OPTIONAL_TABLES and word not in node:
        node.put(word, Table(origin), origin)
    child = node.get(word)
    return child if isinstance(child, Table | list) else None


def _names(table: Table) -> Iterator[str]:
    inner = table.get("recipe")
    if isinstance(inner, Table) and "architecture" not in table and "name" not in table:
        yield inner.get("name", "")
    for key in ("name", "use"):
        if isinstance(table.get(key), str):
            yield table[key]
            yield table[key].rpartition(":")[2]


def _bearers(scope: list[Any], word: str, keys: bool = True) -> list[Any]:
    tables = list(tables_in(scope))
    named = [table for table in tables if word in _names(table)]
    inner = {id(table.get("recipe")) for table in named}
    named = [table for table in named if id(table) not in inner]
    if named or not keys:
        return named
    return [table[word] for table in tables if isinstance(table.get(word), Table | list)]


def _owner(table: Table, key: str) -> Table:
    """A part passes on to its recipe whatever is not about its own place."""
    is_part = isinstance(table.get("recipe"), Table) and "architecture" not in table
    return table["recipe"] if is_part and key not in _PART_KEYS and key != "use" else table


def _places(node: Any, key: str, origin: Origin) -> Iterator[tuple[Any, Any]]:
    if isinstance(node, list):
        if key.isdecimal() and int(key) < len(node):
            yield node, int(key)
        elif len(node) == 1 and not key.isdecimal():
            yield from _places(node[0], key, origin)
        else:
            raise origin.error(
                f"say which of the {len(node)} items, by position from 0 or by name."
            )
        return
    if not isinstance(node, Table):
        raise origin.error(f"{node!r} has no key '{key}'.")
    node = _owner(node, key)
    if key in ("size", "repair") and "architecture" in node:
        inner = [node[name] for name in _WRAPPED if name in node]
        inner = inner or [
            part for name in ("phases", "members", "cases") for part in node.get(name, ())
        ]
        for part in inner:
            yield from _places(part, key, origin)
    else:
        yield node, key
