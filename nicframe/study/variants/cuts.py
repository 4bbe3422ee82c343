"""Makes the variants of a recipe that each lack one part or step, for `ablate` and `design`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from nicframe.core.contracts.operator import RUN_KEYS, declaration
from nicframe.core.errors import RecipeError
from nicframe.recipes.conditions import outer_choice, running
from nicframe.recipes.places import Place, at, places
from nicframe.recipes.recipe import Recipe
from nicframe.recipes.resolve import DEFAULT_STEPS
from nicframe.recipes.slots import held
from nicframe.recipes.table import RecipeTable
from nicframe.study.running.experiment import Case

Cut = tuple[tuple[str, ...], str, RecipeTable]
"""The names down to what was dropped, its kind, and the tree without it."""


def places_in_use(root: RecipeTable, cases: Sequence[Case]) -> list[Place]:
    """The parts and steps that run on at least one of these problems."""
    used = {id(table) for case in cases for table in running(root, case.facts)}
    return [place for place in places(root) if id(place.table) in used]


def cuts(root: RecipeTable, cases: Sequence[Case] = ()) -> Iterator[Cut]:
    """With `cases`, only what runs on one of them is dropped."""
    for place in places_in_use(root, cases) if cases else places(root):
        tree, table = root.clone(), place.table
        if table.form != "recipe":
            if (kind := _drop(tree, place)) is not None:
                yield place.names, kind, tree
        elif table.architecture is not None and _wraps_one(table):
            declared, wrapper = declaration(table.architecture.value), at(tree, place.path)
            _replace(wrapper, _parts(wrapper)[0])
            yield (*place.names, declared.noun or declared.name), "architecture", tree


def _wraps_one(hybrid: RecipeTable) -> bool:
    listed = any(slot.many for slot in hybrid.slots.values() if slot.form == "part")
    return not listed and len(_parts(hybrid)) == 1


def _parts(table: RecipeTable) -> list[RecipeTable]:
    """The recipes directly inside a hybrid."""
    found = [(item, slot.form) for _, item, slot in held(table)]
    return [
        item.get("recipe") if form == "part" else item
        for item, form in found
        if form in ("part", "recipe")
    ]


def _drop(tree: RecipeTable, place: Place) -> str | None:
    """Remove a part or step from the tree and return its kind; None if it is not worth dropping."""
    (*route, last), slot = place.path, place.slot
    assert slot is not None
    holder = at(tree, route)
    owner = holder if isinstance(holder, RecipeTable) else at(tree, route[:-1])
    only_one = isinstance(holder, RecipeTable) or len(holder) == 1
    default = DEFAULT_STEPS.get(slot.role, "").rpartition(":")[2]
    if only_one and (place.table == {"use": default} or (slot.many and slot.form != "chain")):
        return None
    if slot.form == "part" and (owner.choices is not None or len(_parts(owner)) == 1):
        return None
    del holder[last]
    if slot.form == "part":
        left = [item for _, item, each in held(owner) if each.form == "part"]
        if owner.architecture and len(_parts(owner)) == 1 and _is_single(owner, left):
            _replace(owner, _parts(owner)[0])
    elif slot.role == "initialize" and not holder:
        del owner[slot.role]
    if slot.form in ("part", "role"):
        return slot.role
    return place.table.slots["recipe"].role if "recipe" in place.table.slots else "step"


def _is_single(hybrid: RecipeTable, parts: list[RecipeTable]) -> bool:
    """Whether these parts each have one copy, and search all the variables."""
    counts = [each.copies for each in declaration(hybrid.architecture.value).parameters.values()]
    return all(part.get(key, 1) == 1 for part in parts for key in (*counts, "variables") if key)


def _replace(hybrid: RecipeTable, part: RecipeTable) -> None:
    """Put a part's recipe in the place of the whole hybrid."""
    kept = {key: hybrid[key] for key in RUN_KEYS if key in hybrid}
    hybrid.become(part)
    hybrid.update({key: kept[key] for key in kept if key != "ranking" or key not in hybrid})


def as_chosen(recipe: Recipe, cases: Sequence[Case], task: str) -> Recipe:
    """The recipe that a `choose` recipe picks for these problems. Others are left as they are."""
    if recipe._tree.choices is None:
        return recipe
    picks = [outer_choice(recipe._tree, case.facts) for case in cases]
    for case, pick in zip(cases, picks, strict=True):
        if pick != picks[0]:
            raise RecipeError(
                f"'{recipe.name}' chooses one recipe for '{cases[0].name}' and another for "
                f"'{case.name}', so {task} it on each by itself."
            )
    tree = picks[0].clone()
    tree.update({key: recipe._tree[key] for key in RUN_KEYS if key in recipe._tree})
    return Recipe(tree)
