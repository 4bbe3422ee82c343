"""Draws a recipe as nested boxes, for `nicframe.plots` and the report.

Its operators and architectures need not be installed. Lengths are in characters of a monospaced
font across, and in lines down.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from nicframe.core.contracts.operator import declaration
from nicframe.recipes.resolve import Resolver
from nicframe.recipes.slots import Slot
from nicframe.recipes.table import Origin, RecipeTable
from nicframe.recipes.writing import plain_tree
from nicframe.registry.default import default_registry
from nicframe.study.reporting.figures import canvas
from nicframe.study.reporting.figures.canvas import NothingToDraw
from nicframe.study.words import one_line, shown

_POINTS = 8
# In inches. A character is 0.6 of the size wide, and a little more once fitted to pixels.
_CHARACTER, _LINE = 0.635 * _POINTS / 72, 1.5 * _POINTS / 72
_MARGIN, _GAP = 1.2, 0.35
_WRAP, _WIDEST_ROW, _MOST_LINES = 44, 160, 400
_STAGES = {"initialize": "#e3f1e9", "operate": "#deecf7", "repair": "#f0f0f0", "renew": "#fdeedc"}
_OTHER_STEPS = "#f6e6ef"
_NOT_SETTINGS = {"format", "name", "description", "architecture", "use"}


@attrs.define
class _Box:
    """Lines of text, the first `bold` of them bold, above inner boxes in a row or a column."""

    lines: Sequence[str]
    inside: Sequence[_Box] = ()
    fill: str | None = None
    bold: int = 0
    between: str | None = None
    """The sign between boxes that stand side by side."""
    width: float = attrs.field(init=False)
    height: float = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        widths = [box.width for box in self.inside]
        across = sum(widths) + 3 * (len(widths) - 1)
        if self.between is not None and across > _WIDEST_ROW:
            sign = _Box([{"→": "↓", "⇄": "⇅", "|": "or"}.get(self.between, self.between)], bold=1)
            self.inside, self.between = [x for box in self.inside for x in (sign, box)][1:], None
        heights = [box.height for box in self.inside]
        down = max(heights, default=0)
        if self.between is None:
            across, down = max(widths, default=0), sum(heights) + _GAP * max(len(heights) - 1, 0)
        framed = self.fill is not None
        self.width = max([across, *map(len, self.lines)]) + 2 * _MARGIN * framed
        self.height = len(self.lines) + down + 2 * _GAP * framed

    def draw(self, ax: Any, x: float, y: float, width: float) -> None:
        if self.fill is not None:
            style: Any = {"facecolor": self.fill, "edgecolor": canvas.GREY, "linewidth": 0.6}
            ax.add_patch(Rectangle((x, y), width, self.height, **style))
            x, y, width = x + _MARGIN, y + _GAP, width - 2 * _MARGIN
        for index, text in enumerate(self.lines):
            _write(ax, x, y + index, text, index < self.bold)
        y += len(self.lines)
        for index, box in enumerate(self.inside):
            if self.between is None:
                box.draw(ax, x, y, width)
                y += box.height + _GAP
            else:
                if index:
                    _write(ax, x - 2, y + _GAP, self.between, True)
                box.draw(ax, x, y, box.width)
                x += box.width + 3


def _write(ax: Any, x: float, y: float, text: str, bold: bool) -> None:
    indent = len(text) - len(text.lstrip())  # SVG drops leading spaces
    font = {"family": "monospace", "size": _POINTS, "weight": "bold" if bold else "normal"}
    ax.text(x + indent, y + 0.72, text.lstrip(), parse_math=False, **font)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), _WRAP, subsequent_indent="  ", break_on_hyphens=False)


def _settings(table: RecipeTable) -> str:
    def value(item: Any) -> str:
        ends = isinstance(item, Mapping) and {"from", "to"} <= item.keys()
        return f"{shown(item['from'])}→{shown(item['to'])}" if ends else shown(plain_tree(item))

    drawn = _NOT_SETTINGS | _drawn(table).keys()
    return ", ".join(f"{key}={value(item)}" for key, item in table.items() if key not in drawn)


def _drawn(table: RecipeTable) -> dict[str, Slot]:
    """The keys that get boxes of their own."""
    return {
        key: slot
        for key, slot in table.slots.items()
        if table.get(key) and slot.form != "until" and key not in ("ranking", "observe")
    }


def _contents(table: RecipeTable, sign: str | None = None) -> list[_Box]:
    """The boxes of a table's parts, side by side with `sign` between them, and of its steps."""
    parts, steps = [], []
    for key, slot in _drawn(table).items():
        items = table[key] if slot.many else [table[key]]
        if slot.form == "recipe":
            parts.append(_recipe(table[key], table.get("name") if table.form == "step" else None))
        elif slot.form == "part":
            parts += [_part(part, slot.role) for part in items]
        elif slot.form == "role":
            steps += [_role(role, slot.role) for role in items]
        elif slot.many:
            chains = [_Box([] if c else ["unchanged"], list(map(_step, c)), "white") for c in items]
            steps.append(_Box([], chains, between="|"))
        else:
            chain = [_step(step) for step in (items if slot.form == "step" else table[key])]
            fill = _STAGES.get(key, _OTHER_STEPS)
            steps += chain if table.form == "role" else [_Box([key], chain, fill, 1)]
    return ([_Box([], parts, between=sign or " ")] if len(parts) > 1 else parts) + steps


def _step(step: RecipeTable) -> _Box:
    said = _settings(step)
    return _Box(_wrapped(f"{step['use']} ({said})" if said else step["use"]), _contents(step))


def _role(role: RecipeTable, kind: str) -> _Box:
    lines = _wrapped(f"{role.get('name', kind)} {_settings(role)}")
    return _Box(lines, _contents(role), "white", len(lines))


def _part(part: RecipeTable, role: str) -> _Box:
    said = _settings(part)
    return _recipe(part["recipe"], part.get("name"), f"{role}: {said}" if said else role)


def _recipe(table: RecipeTable, name: str | None = None, place: str = "") -> _Box:
    architecture = table.get("architecture")
    name = name or table.get("name") or "recipe"
    title = _wrapped(f"{name} ({architecture})" if architecture else name)
    inside = _contents(table, table.architecture and declaration(table.architecture.value).sign)
    if architecture is None and "initialize" not in table:
        inside.insert(0, _Box(["initialize"], [_Box(["uniform"])], _STAGES["initialize"], 1))
    lines = [*title, *_wrapped(place), *_wrapped(_settings(table))]
    return _Box(lines, inside, "white", len(title))


def diagram(recipe: Mapping[str, Any], name: str | None = None) -> Figure:
    box = _recipe(Resolver(default_registry(), lenient=True).recipe(recipe, Origin("")), name)
    if box.height > _MOST_LINES:
        raise NothingToDraw("The recipe is too large to draw.")
    width, height = box.width + 1, box.height + 0.5
    figure = canvas.Picture((width * _CHARACTER, height * _LINE))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    box.draw(ax, 0.5, 0.25, box.width)
    return figure
