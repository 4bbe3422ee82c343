"""The axes, colours, labels and saving that the other modules of `figures` share.

No plot goes through pyplot, so none needs a screen or keeps state.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError
from nicframe.study.analysis.results import Results
from nicframe.study.words import one_line

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#999999"
MOST_CURVES = 10
# Axes past this size overflow when matplotlib pads them.
LARGEST = 1e250

_LINES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_MOST_CHARACTERS = 44
_WIDTH, _HEIGHT = 5.4, 3.6


class NothingToDraw(ProblemError):
    """The runs hold nothing for this kind of plot."""


class Picture(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, which shows a plain Figure only after pyplot has been used."""
        return saved(self, "png")


def axes(ax: Any, height: float = _HEIGHT, **options: Any) -> Any:
    if ax is not None:
        return ax
    ax = Picture((_WIDTH, height), layout="constrained").add_subplot(**options)
    if not options:
        ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    return ax


def label(text: str, most: int = _MOST_CHARACTERS) -> str:
    """The text shortened to fit, and escaped so that matplotlib does not read it as a formula."""
    text = one_line(text)
    if len(text) > most:
        text = f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"
    return text.replace("$", r"\$")


def named(problem: dict[str, Any]) -> str:
    """How a message names the problem, which for a single result may have no name."""
    return f"Problem '{problem['name']}'" if problem["name"] else "The problem"


def line(index: int) -> dict[str, Any]:
    """The style of a recipe's line. Dashes differ too, for print in black and white."""
    return {"color": colour(index), "linestyle": _LINES[index % len(_LINES)], "linewidth": 1.6}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def errors(study: Results, excess: Array, optimum: float) -> Array:
    """The errors, raised to the floor or the optimum's rounding so that a log axis shows them."""
    return np.maximum(excess, max(study._settings["floor"], 1e-16 * max(1, 10 * abs(optimum))))


def spans_decades(values: Array) -> bool:
    return bool(values.min() > 0 and values.max() > 30 * values.min())


def shown_recipes(study: Results, most: int = MOST_CURVES) -> list[int]:
    """The indices of the recipes to draw: all, or if too many, the baseline and the best."""
    if len(study.recipes) <= most:
        return list(range(len(study.recipes)))
    base = study.recipes.index(study.baseline)
    order = [at for at in study._places.mean(axis=0).argsort().tolist() if at != base]
    return sorted([base, *order[: most - 1]])


def finish(ax: Any, title: str, x: str, y: str, legend: Sequence[tuple[Any, str]] = ()) -> Figure:
    ax.set_title(label(title, 60), fontsize=10)
    ax.set_xlabel(x, fontsize=9)
    ax.set_ylabel(y, fontsize=9)
    figure = ax.figure
    if legend:
        # Spaces, since a legend leaves out a name that begins with an underscore.
        handles, names = [item for item, _ in legend], [f" {label(name)}" for _, name in legend]
        style = {"fontsize": 8, "frameon": False}
        if isinstance(figure, Picture):
            columns = max(1, min(len(names), 4, 84 // (max(map(len, names)) + 8)))
            figure.set_figheight(figure.get_figheight() + 0.18 * (len(names) // columns))
            figure.legend(handles, names, loc="outside lower center", ncols=columns, **style)
        else:
            ax.legend(handles, names, **style)
    return figure


def saved(figure: Figure, kind: str) -> bytes:
    """The figure as a file, with no date or random name, so that it always gives the same bytes."""
    buffer = io.BytesIO()
    undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    settings: Any = {"svg.hashsalt": "nicframe", "svg.fonttype": "none", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a name may have letters that the font lacks
        figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
    return buffer.getvalue()
