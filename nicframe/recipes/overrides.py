"""Finds what an override such as `guest.de_mutation.f` refers to, for `Resolver.override`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from nicframe.core.contracts.operator import declaration
from nicframe.core.errors import suggest
from nicframe.recipes.slots import IN_UNTIL, held
from nicframe.recipes.table import Origin, RecipeTable, tables_in

_SIDES = {"before": False, "after": True}


@attrs.frozen(eq=False)
class Insertion:
    """Where to insert in the list `owner[key]`: next to `beside`, or at an end if that is None."""

    owner: RecipeTable
    key: str
    beside: RecipeTable | None
    after: bool


def targets(root: RecipeTable, path: str, value: Any, origin: Origin) -> list[tuple[Any, Any, Any]]:
    """Each (table or list, key, value) that the override is to set.

    A word of the path is a key, a position in a list, or the name of an operator or part at any
    depth. A name selects everything that has it.
    """
    *route, last = path.split(".")
    if last in _SIDES and route and (found := _insertions(root, route, last, origin)):
        return [(*place, value) for place in found]
    scope: list[Any] = [root]
    for word in route:
        scope = _narrowed(scope, word, origin)
    steps = [node for node in scope if getattr(node, "entry", None) is not None]
    if 0 < len(steps) < len(scope):  # a recipe that is named after its operator
        theirs = all(last in declaration(step.entry.value).parameters for step in steps)
        scope = steps if theirs else [node for node in scope if not any(node is s for s in steps)]
    if isinstance(value, Mapping) and "use" not in value and _named(scope, last, keys=False):
        # TOML reads an unquoted de_mutation.f as a table inside a table.
        nested = (targets(root, f"{path}.{key}", item, origin) for key, item in value.items())
        return [target for found in nested for target in found]
    return [(*place, value) for node in scope for place in _places(node, last, origin)]


def _insertions(root: RecipeTable, route: list[str], side: str, origin: Origin) -> list[Any]:
    """The places for a path that ends in `before` or `after`; none if that is an ordinary key."""
    scope: list[Any] = [root]
    for word in route[:-1]:
        scope = _narrowed(scope, word, origin)
    owners, after = (
        [_owner(node, route[-1]) for node in scope if isinstance(node, RecipeTable)],
        _SIDES[side],
    )
    if lacking := [o for o in owners if route[-1] not in o and _is_list(o, route[-1])]:
        return [(None, Insertion(owner, route[-1], None, after)) for owner in lacking]
    found = []
    for node in _narrowed(scope, route[-1], origin):
        for owner in tables_in(root):
            keys = [key for key in owner if owner[key] is node and _is_list(owner, key)]
            found += [(node, Insertion(owner, key, None, after)) for key in keys]
            for (key, *within), step, slot in held(owner):
                if (
                    step is node
                    and slot.form == "chain"
                    and side not in step.own_keys
                    and _is_list(owner, str(key))
                ):
                    chain = owner[str(key)][within[0]] if slot.many else owner[str(key)]
                    found.append((chain, Insertion(owner, str(key), step, after)))
    return found


def _is_list(table: RecipeTable, key: str) -> bool:
    return key in table.slots and (table.slots[key].many or table.slots[key].form == "chain")


def _narrowed(scope: list[Any], word: str, origin: Origin) -> list[Any]:
    found = [child for node in scope if (child := _child(node, word, origin)) is not None]
    found = found or _named(scope, word)
    if not found:
        known = {name for table in tables_in(scope) for name in _names(table)}
        known |= {
            k for t in tables_in(scope) for k, v in t.items() if isinstance(v, RecipeTable | list)
        }
        raise origin.error(f"the recipe has nothing called '{word}'.{suggest(word, known, 20)}")
    return list({id(node): node for node in found}.values())


def _child(node: Any, word: str, origin: Origin) -> Any:
    if isinstance(node, list):
        return node[int(word)] if word.isdecimal() and int(word) < len(node) else None
    node = _owner(node, word)
    if word not in node and word in node.slots and node.slots[word].form == "until":
        node.put(word, until := RecipeTable(origin), origin)
        until.form, until.slots = "until", IN_UNTIL
    child = node.get(word)
    return child if isinstance(child, RecipeTable | list) else None


def _names(table: RecipeTable) -> Iterator[str]:
    inner = table.get("recipe")
    if isinstance(inner, RecipeTable) and "architecture" not in table and "name" not in table:
        yield inner.get("name", "")
    for key in ("name", "use"):
        if isinstance(table.get(key), str):
            yield table[key]
            yield table[key].rpartition(":")[2]


def _named(scope: list[Any], word: str, keys: bool = True) -> list[Any]:
    """The tables in `scope` called `word`; failing that, with `keys`, the values under that key."""
    tables = list(tables_in(scope))
    named = [table for table in tables if word in _names(table)]
    inner = {id(table.get("recipe")) for table in named}
    named = [table for table in named if id(table) not in inner]
    if named or not keys:
        return named
    return [table[word] for table in tables if isinstance(table.get(word), RecipeTable | list)]


def _owner(table: RecipeTable, key: str) -> RecipeTable:
    """The table that `key` belongs in: a part's recipe, unless the key is one of the part's own."""
    is_part = "recipe" in table.slots and "recipe" in table and table.form != "recipe"
    return table["recipe"] if is_part and key not in table.own_keys else table


def _places(node: Any, key: str, origin: Origin) -> Iterator[tuple[Any, Any]]:
    """Where to set `key` in `node`. A hybrid passes `size` and `repair` on to its main parts."""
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
    if not isinstance(node, RecipeTable):
        raise origin.error(f"{node!r} has no key '{key}'.")
    node = _owner(node, key)
    parameters = declaration(node.architecture.value).parameters if node.architecture else {}
    if key in ("size", "repair") and parameters and key not in parameters:
        first = next(name for name, parameter in parameters.items() if parameter.holds_part)
        inner = [part for route, part, _ in held(node) if route[0] == first]
        for part in inner:
            yield from _places(part, key, origin)
    else:
        yield node, key
