"""Plots of final values, ranks and the shares of parts, for `nicframe.plots` and the report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from nicframe.study.analysis import statistics
from nicframe.study.analysis.results import Results
from nicframe.study.analysis.scores import FUN, VALID
from nicframe.study.reporting.figures import canvas
from nicframe.study.reporting.figures.canvas import NothingToDraw
from nicframe.study.words import counted, number

_MOST_ROWS = 30
_MOST_DOTS = 100
_OWN_STEPS = "its own steps"


def _rows(ax: Any, names: Sequence[str], height: float = 0.3) -> Any:
    """Axes with a row for each name, the first at the top."""
    ax = canvas.axes(ax, height=max(2.0, 1.1 + height * len(names)))
    ax.set_yticks(range(len(names)), [canvas.label(name, 36) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.grid(axis="x", alpha=0.25)
    ax.set_axisbelow(True)
    return ax


def ranks(study: Results, ax: Any = None) -> Figure:
    if len(study.recipes) < 2:
        raise NothingToDraw("Ranks need two recipes or more.")
    places = study._places
    means = places.mean(axis=0)
    order = sorted(canvas.shown_recipes(study, _MOST_ROWS), key=lambda at: means[at])
    ax = _rows(ax, [study.recipes[at] for at in order])
    for row, at in enumerate(order):
        held, counts = np.unique(places[:, at], return_counts=True)
        sizes = 15 + 250 * counts / len(places)
        ax.scatter(held, [row] * len(held), sizes, color=canvas.colour(at), alpha=0.25, lw=0)
        ax.plot(means[at], row, "D", color=canvas.colour(at), markersize=6)
    ax.set_xlim(0.6, len(study.recipes) + 0.4)
    ax.xaxis.get_major_locator().set_params(integer=True)
    title = f"Ranks over {counted(len(places), 'problem')}"
    return canvas.finish(ax, title, "rank (diamond: mean; discs: problems)", "")


def critical_difference(study: Results, ax: Any = None) -> Figure:
    """Demšar's diagram, with a row for each recipe. Bars join those that do not differ."""
    if (distance := study._critical_difference) is None:
        raise NothingToDraw("A critical difference needs three recipes and two problems.")
    means, count = study._places.mean(axis=0), len(study.recipes)
    order = sorted(canvas.shown_recipes(study, _MOST_ROWS), key=lambda at: means[at])
    cliques: list[tuple[int, int]] = []
    for first, one in enumerate(order):
        last = max(row for row in range(first, len(order)) if not study._apart(one, order[row]))
        if last > max([first, *(end for _, end in cliques)]):
            cliques.append((first, last))
    top = -0.5 - 0.4 * len(cliques)
    names = [study.recipes[at] for at in order]
    ax = _rows(ax, names, 0.3 * (len(order) + 2 - top) / len(order))
    ax.grid(False)
    left, right = 0.85, max(count, 1 + distance) + 0.15
    for row, at in enumerate(order):
        style = {"color": canvas.colour(at), "linewidth": 1.1}
        ax.plot([left, means[at], means[at]], [row, row, top - 0.2], **style)
        note = {"xytext": (4, 0), "textcoords": "offset points", "va": "center", "fontsize": 8}
        ax.annotate(f"{means[at]:.2f}", (means[at], row), backgroundcolor="white", **note)
    for level, ends in enumerate(cliques):
        span = [means[order[end]] for end in ends]
        bar = {"color": "black", "linewidth": 3.5, "solid_capstyle": "round", "gid": f"bar-{level}"}
        ax.plot(span, [top + 0.25 + 0.4 * level] * 2, marker="o", markersize=3, **bar)
    low = len(order) + 0.1
    ax.plot([1, 1 + distance], [low] * 2, color="black", marker="|", linewidth=1)
    ax.text(1, low + 0.75, f"critical difference, {distance:.2f}", fontsize=8)
    ax.set(xlim=(left, right), ylim=(low + 0.9, top - 0.2))
    ax.set_xticks(range(1, count + 1, 1 + count // 16))
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    title = (
        f"{counted(len(study.problems), 'problem')}; Friedman's p = {number(study._friedman, 2)}"
    )
    return canvas.finish(ax, title, "mean rank", "")


def final_values(study: Results, index: int, ax: Any = None) -> Figure:
    scores, optimum = study._scores[index][0], study._problems[index]["optimum"]
    values, title = scores.values, "value" if scores.measure == FUN else scores.measure
    valid = (scores.tiers == VALID) & (abs(values) < canvas.LARGEST)
    if not valid.any():
        raise NothingToDraw(f"No run on '{scores.problem}' has a feasible, finite value.")
    if optimum is not None:
        values, title = canvas.errors(study, scores.sign * (values - optimum), optimum), "error"
    order, missing = canvas.shown_recipes(study, _MOST_ROWS), (~valid).sum(axis=1)
    notes = [f" ({count} invalid)" if count else "" for count in missing]
    ax = _rows(ax, [study.recipes[at] + notes[at] for at in order], 0.36)
    for row, at in enumerate(order):
        if len(own := values[at, valid[at]]):
            # Invalid runs count as the worst, so a quartile that falls on one is not drawn.
            best_first = np.sort(own)[:: int(scores.sign) if optimum is None else 1]
            low, middle, high = statistics.quartiles(np.append(best_first, [np.nan] * missing[at]))
            colour, edges = canvas.colour(at), [row - 0.31, row + 0.31]
            if np.isfinite(high):
                ax.fill_betweenx(edges, low, high, color=colour, alpha=0.18, lw=0)
            ax.plot([middle] * 2, edges, linewidth=2, color=colour)
            own = own[:: 1 + len(own) // (_MOST_DOTS + 1)]
            spread = np.linspace(-0.2, 0.2, len(own)) if len(own) > 1 else 0
            ax.scatter(own, row + spread, 9, alpha=0.75, lw=0, color=colour)
    if canvas.spans_decades(values[valid]):
        ax.set_xscale("log")
    else:
        ax.xaxis.get_major_locator().set_params(nbins=5)
    return canvas.finish(ax, scores.problem, f"final {title} (median, quartiles)", "")


def parts(study: Results, at: int, ax: Any = None) -> Figure:
    """Plot each part's mean share of evaluations and gain, including the parts inside it."""
    totals: dict[str, Any] = {}
    runs = [record for cells in study._cells for record in cells[at] if record.get("parts")]
    if not runs:
        raise NothingToDraw(f"'{study.recipes[at]}' is not a hybrid, so it has no parts.")
    for record in runs:
        spent = {name: (nfev, gain or 0.0) for name, _, nfev, gain in record["parts"]}
        outermost = [pair for name, pair in spent.items() if name.rpartition("/")[0] not in spent]
        nfev, gain = np.sum(outermost, axis=0)
        if nfev < record["nfev"]:  # a plain recipe with a guest among its steps
            spent[_OWN_STEPS] = record["nfev"] - nfev, max((record["gain"] or 0) - gain, 0)
            gain += spent[_OWN_STEPS][1]
        for name, (own_nfev, own_gain) in spent.items():
            share = np.array([own_nfev / record["nfev"], own_gain / gain if gain else 0.0])
            totals[name] = totals.get(name, 0) + share / len(runs)
    names = list(totals)[:_MOST_ROWS]
    ax, legend = _rows(ax, names, 0.42), []
    for side, title in enumerate(("evaluations", "gain in the best value")):
        shares = [totals[name][side] for name in names]
        rows = np.arange(len(names)) + 0.36 * side - 0.18
        bars = ax.barh(rows, shares, 0.34, color=(canvas.GREY, canvas.colour(0))[side])
        ax.bar_label(bars, [f"{share:.0%}" for share in shares], padding=2, fontsize=8)
        legend.append((bars, title))
    ax.set_xlim(0, 1.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return canvas.finish(ax, study.recipes[at], "share", "", legend)
