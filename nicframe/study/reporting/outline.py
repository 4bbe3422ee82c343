"""Writes a recipe as lines of pseudocode, each with its parameters and sources, for `methods.py`.

`steps.py` stores the lines with the study, since a plugin may be gone, and a default may have
changed, by the time of a report.
"""

from __future__ import annotations

import inspect
import itertools
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from nicframe.core.contracts.operator import declaration, summary
from nicframe.core.contracts.parameters import Parameter
from nicframe.core.populations.pick import Pick
from nicframe.engine.layers.change_detection import ON_CHANGE
from nicframe.recipes.build import DEFAULT_SIZE
from nicframe.recipes.conditions import Facts, applies, is_conditional
from nicframe.recipes.idle import idle_parameters
from nicframe.recipes.resolve import DEFAULT_STEPS, Resolver
from nicframe.recipes.slots import Slot
from nicframe.recipes.steps import only_renews
from nicframe.recipes.table import Origin, RecipeTable
from nicframe.recipes.writing import plain_tree
from nicframe.registry.default import default_registry
from nicframe.study.reporting.references import works_in
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.words import one_line, shown

Line = dict[str, Any]
"""`depth`, `text` and `comment`; `name`, `parameters` and `sources`, the texts that cite works.

A parameter is its name, its value in words, whether that is the default, and its meaning.
"""

_NOT_PARAMETERS = {"name", "description", "use", "architecture", "budget", "objectives", "when"}
_ABSENT = "Not installed here, so its defaults and sources are not known."


def outline(algorithm: Algorithm, cases: Sequence[Case]) -> list[Line]:
    """The lines of a recipe, without the parts whose `when` holds on none of these problems."""
    facts = [case.facts for case in cases]
    return _Writer(algorithm.recipe._tree, facts).lines


def outline_of_stored(recipe: Mapping[str, Any]) -> list[Line]:
    """The lines of a recipe that was stored without them, using the defaults installed now."""
    return _Writer(
        Resolver(default_registry(), lenient=True).recipe(recipe, Origin("")), None
    ).lines


class _Writer:
    def __init__(self, tree: RecipeTable, facts: Sequence[Facts] | None) -> None:
        self.lines: list[Line] = []
        self._idle = {(id(table), name) for table, name, _ in idle_parameters(tree)}
        self._changing = any(each.dynamic for each in facts or ())
        self._recipe(tree, 0, facts)

    def _add(self, depth: int, text: str, comment: str = "") -> Line:
        line = {"depth": depth, "text": one_line(text), "comment": one_line(comment)}
        self.lines.append(line | {"name": "", "parameters": [], "sources": []})
        return self.lines[-1]

    def _describe(
        self, line: Line, name: str, table: RecipeTable, declared: Mapping[str, Parameter]
    ) -> None:
        line["name"] = name
        for key in dict.fromkeys([*declared, *table]):
            own = declared.get(key)
            hidden = key in table.slots or (own is None and key in _NOT_PARAMETERS)
            if not hidden and (id(table), key) not in self._idle:
                value = table[key] if key in table else declared[key].default
                meaning = own.doc if own else ""
                line["parameters"].append([key, _value(value), key not in table, meaning])
        line["sources"] += [text for text in _comments(table) if text not in line["sources"]]

    def _declared(self, depth: int, text: str, table: RecipeTable, entry: Any, name: str) -> None:
        """Add the line of an operator or architecture."""
        line = self._add(depth, text, _gist(entry.value) if entry else _ABSENT)
        self._describe(line, name, table, declaration(entry.value).parameters if entry else {})
        if entry is not None:
            # A module's heading credits the method that its operators belong to.
            module = sys.modules.get(entry.value.__module__)
            texts = (
                inspect.cleandoc(getattr(o, "__doc__", "") or "") for o in (entry.value, module)
            )
            line["sources"] += filter(works_in, texts)

    def _recipe(self, table: RecipeTable, depth: int, facts: Sequence[Facts] | None) -> None:
        first, name = len(self.lines), table.get("name", "recipe")
        if "architecture" in table:
            kind = table["architecture"]
            self._declared(depth, f"{kind}{self._until(table)}:", table, table.architecture, name)
            self._contents(table, depth + 1, facts)
        else:
            self._plain(table, depth, facts)
        if not depth and self._changing and "on_change" not in table and not table.choices:
            self.lines[first]["parameters"].append(["on_change", ON_CHANGE[0], True, ""])

    def _plain(self, table: RecipeTable, depth: int, facts: Sequence[Facts] | None) -> None:
        handed = "any rows handed to it, and " * bool(depth)
        line = self._add(depth, f"P ← {handed}new rows made by:")
        meaning = "the rows of the population" + ", unless it adopts those handed to it" * bool(
            depth
        )
        size = Parameter(default=DEFAULT_SIZE, doc=meaning)
        self._describe(line, table.get("name", "recipe"), table, {"size": size})
        usual = Resolver(default_registry()).recipe(DEFAULT_STEPS, Origin(""))
        for step in table.get("initialize") or usual["initialize"]:
            self._step(step, depth + 1, "{}", facts)
        self._add(depth, "evaluate P")
        self._add(depth, f"repeat{self._until(table)}:")
        self._rules(table, "until", depth := depth + 1, facts)
        if "ranking" in table:
            self._step(table["ranking"], depth, "rank rows by {}", facts)
        self._add(depth, "C ← P")

        def renew(steps: Sequence[RecipeTable]) -> None:
            self._step(table.get("repair") or usual["repair"], depth, "C ← {}(C)", facts)
            self._add(depth, "evaluate C")
            for step in steps:
                self._step(step, depth, "C ← {}(C, P)", facts)
            self._add(depth, "P ← C")

        for renews, steps in itertools.groupby(table.get("operate", []), _renews):
            if renews:
                renew(list(steps))
            for step in () if renews else steps:
                self._step(step, depth, "C ← {}(C)", facts)
        renew(table.get("renew", []))

    def _step(
        self, step: RecipeTable, depth: int, form: str, facts: Sequence[Facts] | None
    ) -> None:
        verdicts = {applies(step, each) for each in facts or ()}
        if verdicts == {False}:
            return
        text = form.format(step["use"]) + self._until(step)
        if verdicts != {True} and is_conditional(step):
            text += _condition(step)
        if step.get("every", 1) != 1:
            text += f", every {_value(step['every'])} generations"
        holds = any(step.get(key) for key in step.slots)
        self._declared(depth, text + ":" * holds, step, step.entry, step.get("name", step["use"]))
        self._contents(step, depth + 1, None if "variables" in step else facts)

    def _until(self, table: RecipeTable, key: str = "until") -> str:
        if key not in table.slots or not (until := table.get(key)):
            return ""
        said = [
            f"{name} = {_value(value)}" if name != "rules" else "a rule holds"
            for name, value in until.items()
            if (id(until), name) not in self._idle
        ]
        return f" until {', '.join(said)}" if said else ""

    def _rules(
        self, table: RecipeTable, key: str, depth: int, facts: Sequence[Facts] | None
    ) -> None:
        for rule in table.get(key, {}).get("rules", ()):
            self._step(rule, depth, "rule: {}", facts)

    def _contents(self, table: RecipeTable, depth: int, facts: Sequence[Facts] | None) -> None:
        """Add the lines of all that an operator, architecture or role holds."""
        for key, slot in table.slots.items():
            if not table.get(key) or slot.role == "observe":
                continue
            items = table[key] if slot.many else [table[key]]
            if slot.form == "until":
                self._rules(table, key, depth, facts)
            elif slot.form == "step":
                self._step(table[key], depth, f"{key}: {{}}", facts)
            elif slot.form == "recipe":
                self._add(depth, f"{table[key].get('name', key)}{self._until(table, 'after')}:")
                self._recipe(table[key], depth + 1, None if "variables" in table else facts)
            elif slot.form == "part":
                self._parts(items, slot, table.choices is not None, depth, facts)
            elif slot.form == "role":
                for role in items:
                    self._holder(role, slot, depth, role.get("name", ""), "")
                    self._contents(role, depth + 1, facts)
            else:
                self._chains(items, slot, table, depth, facts)

    def _chains(
        self, chains: Any, slot: Slot, table: RecipeTable, depth: int, facts: Sequence[Facts] | None
    ) -> None:
        headed = slot.many or table.form != "role"
        form = "{}" if table.form == "recipe" else "C ← {}(C)"
        for place, chain in enumerate(chains, 1):
            if headed:
                title = f"{slot.role.removesuffix('s')} {place}" if slot.many else slot.role
                self._add(depth, f"{title}:" if chain else f"{title}: unchanged")
            for step in chain:
                self._step(step, depth + headed, form, facts)

    def _holder(
        self, table: RecipeTable, slot: Slot, depth: int, name: str, condition: str
    ) -> None:
        keys = ", ".join(f"{key} = {_value(table[key])}" for key in slot.keys if key in table)
        title = f"{slot.role} {name}".strip()
        text = f"{title}{f' ({keys})' * bool(keys)}{self._until(table)}{condition}:"
        self._describe(self._add(depth, text), title, table, slot.keys)

    def _parts(
        self, parts: Any, slot: Slot, first_only: bool, depth: int, facts: Sequence[Facts] | None
    ) -> None:
        left = facts
        for part in parts:
            own = None if left is None else [each for each in left if applies(part, each)]
            if own == []:
                continue
            sure = own is not None and left is not None and len(own) == len(left)
            condition = "" if sure else _condition(part)
            if first_only and left is not None and facts is not None:
                condition = condition or ", otherwise" * (len(left) < len(facts))
                left = [each for each in left if not applies(part, each)]
            name = part.get("name") or part["recipe"].get("name", "")
            self._holder(part, slot, depth, name, condition)
            self._rules(part, "until", depth + 1, own)
            self._recipe(part["recipe"], depth + 1, None if "variables" in part else own)


def _condition(table: RecipeTable) -> str:
    when = table.get("when", [])
    either = [_value(each)[1:-1] for each in (when if isinstance(when, list) else [when])]
    return f", if {' or '.join(either)}" if either else ""


def _renews(step: RecipeTable) -> bool:
    return step.entry is not None and only_renews(step)


def _gist(documented: type) -> str:
    return summary(documented).partition("Source:")[0].replace("`", "")


def _value(value: Any) -> str:
    if isinstance(value, Mapping) and {"from", "to"} <= value.keys():
        power = f", power {shown(value['power'])}" if "power" in value else ""
        shape = value.get("shape", "linear")
        return f"{shown(value['from'])} to {shown(value['to'])} ({shape}{power})"
    if isinstance(value, Pick):
        return value.which if value.amount == 1 else shown({value.which: value.amount})
    return "none" if value is None else one_line(shown(plain_tree(value)))


def _comments(table: RecipeTable) -> list[str]:
    """The leading comments that cite a work, of a recipe's file and of those that it extends."""
    origins = [table.origin, *map(table.origin_of, table)] if table.form == "recipe" else []
    # A recipe that is written inside another file has that file's comment on an earlier line.
    own = (o for o in origins if "." not in o.key and o.source.lower().endswith(".toml"))
    found = []
    for path in dict.fromkeys(origin.folder / Path(origin.source).name for origin in own):
        with suppress(OSError, ValueError):
            lines = path.read_text("utf-8-sig").splitlines()
            heading = itertools.takewhile(lambda line: line.startswith("#"), lines)
            found.append(" ".join(line.lstrip("# ") for line in heading))
    return list(filter(works_in, found))
