"""Plots of progress against the evaluations spent, for `nicframe.plots` and the report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nicframe.core.arrays import Array
from nicframe.study.analysis import statistics
from nicframe.study.analysis.results import Results
from nicframe.study.reporting.figures import canvas
from nicframe.study.reporting.figures.canvas import NothingToDraw
from nicframe.study.running.hitting_times import TARGETS
from nicframe.study.running.records import checkpoints
from nicframe.study.words import counted

_LEAST_ERROR = 1e-8
_TARGETS = 51
_MOST_FACTORS = 4


def _curves(study: Results, index: int) -> tuple[Array, Array, float]:
    """The evaluation counts; the values to minimise by recipe and run, inf for none; the sign."""
    problem, cells = study._problems[index], study._cells[index]
    marks = np.array(problem["marks"]) if "marks" in problem else checkpoints(problem["budget"])
    sign = problem["signs"][0] if len(problem["signs"]) == 1 else 1.0
    none = [None] * len(marks)
    curves = np.array([[record.get("curve") or none for record in cell] for cell in cells], float)
    curves = np.where(abs(curves) < canvas.LARGEST, sign * curves, np.inf)
    if not np.isfinite(curves).any():
        if len(problem["signs"]) > 1:
            raise NothingToDraw(
                "A front is followed only in a study, and if the true one is known."
            )
        raise NothingToDraw(f"{canvas.named(problem)} has no feasible, finite value to follow.")
    return marks, curves, sign


def convergence(study: Results, index: int, ax: Any = None) -> Figure:
    marks, curves, sign = _curves(study, index)
    problem = study._problems[index]
    if (optimum := problem["optimum"]) is not None:
        curves, sign, title = canvas.errors(study, curves - sign * optimum, optimum), 1.0, "error"
    else:
        title = "best since a change" if problem["dynamic"] else "best value"
        title = "IGD" if len(problem["signs"]) > 1 else title
    if not np.isfinite(statistics.median(np.sort(curves, axis=1).swapaxes(0, 1))).any():
        raise NothingToDraw(f"{canvas.named(problem)} has no feasible value in most runs.")
    ax, legend, runs = canvas.axes(ax), [], study._count
    for at in canvas.shown_recipes(study):
        low, middle, high = (
            np.where(np.isfinite(each), sign * each, np.nan)
            for each in statistics.quartiles(np.sort(curves[at], axis=0))
        )
        style = canvas.line(at) | {"drawstyle": "steps-post" if runs == 1 else "default"}
        dot = "o" if np.isfinite(middle).sum() == 1 else ""
        legend.append((ax.plot(marks, middle, marker=dot, **style)[0], study.recipes[at]))
        if runs > 1:
            ax.fill_between(marks, low, high, color=canvas.colour(at), alpha=0.17, linewidth=0)
    drawn = np.concatenate([handle.get_ydata() for handle, _ in legend])
    if np.isfinite(drawn).any() and canvas.spans_decades(drawn[np.isfinite(drawn)]):
        ax.set_yscale("log")
    ax.set_xlim(0, marks[-1])
    ax.grid(alpha=0.25)
    title += " (median, quartiles)" if runs > 1 else ""
    return canvas.finish(ax, problem["name"], "evaluations", title, legend)


def _reached(study: Results, index: int) -> tuple[Array, Array]:
    """Evaluations per variable, and for each recipe the share of the targets reached by then."""
    problem = study._problems[index]
    if problem["dynamic"]:
        raise NothingToDraw(f"{canvas.named(problem)} changes, so it has no fixed targets.")
    marks, curves, sign = _curves(study, index)
    several = len(problem["signs"]) > 1
    best = 0.0 if several else problem["optimum"]
    errors = curves - (curves.min() if best is None else sign * best)
    first = np.take_along_axis(errors, np.isfinite(errors).argmax(axis=2)[..., None], axis=2)
    top = max(float(np.median(first[np.isfinite(first)])), 10 * _LEAST_ERROR)
    # No front of finitely many points comes near an IGD of zero.
    least = max(errors.min() if several else 0.0, _LEAST_ERROR)
    share = 1 - np.searchsorted(np.geomspace(min(least, top), top, _TARGETS), errors) / _TARGETS
    return marks / problem["variables"], share.mean(axis=1)


def ecdf(study: Results, indices: Sequence[int], ax: Any = None) -> Figure:
    found, refusal = [], NothingToDraw()
    for index in indices:
        try:
            found.append((index, *_reached(study, index)))
        except NothingToDraw as nothing:
            refusal = nothing
    if not found:
        raise refusal
    grid = np.unique(np.concatenate([marks for _, marks, _ in found]))
    grid = np.append(grid[:: 1 + len(grid) // 500], grid[-1])
    shares = np.mean(
        [
            np.pad(share, ((0, 0), (1, 0)))[:, np.searchsorted(marks, grid, side="right")]
            for _, marks, share in found
        ],
        axis=0,
    )
    start = max(int((shares.max(axis=0) > 0.03 * shares.max()).argmax()) - 1, 0)
    ax, legend = canvas.axes(ax), []
    for at in canvas.shown_recipes(study):
        (drawn,) = ax.plot(
            grid[start:], shares[at, start:], drawstyle="steps-post", **canvas.line(at)
        )
        legend.append((drawn, study.recipes[at]))
    ax.set(xscale="log", ylim=(0, 1.02))
    ax.set_xlim(left=min(grid[start], grid[-1] / 100))  # two decades, so that two ticks have labels
    ax.grid(alpha=0.25)
    title = study.problems[found[0][0]] if len(found) == 1 else counted(len(found), "problem")
    return canvas.finish(ax, title, "evaluations per variable", "share of targets reached", legend)


def fixed_targets(study: Results, indices: Sequence[int], ax: Any = None) -> Figure:
    """Plot the share of COCO's targets reached. Unlike COCO's own, it simulates no restarts."""
    groups = [group for group in study._timed if set(group.indices) & set(indices)]
    if not groups:
        raise NothingToDraw(
            "COCO's targets need the hitting times that a study stores for a known optimum."
        )
    chosen, wanted = {}, set(indices)
    for at in canvas.shown_recipes(study):
        times = [
            course.times / group.variables
            for group in groups
            for place, course in enumerate(group.courses[at])
            if group.indices[place // study._count] in wanted
        ]
        chosen[at] = np.sort(times, axis=None)
    if not any(np.isfinite(times[0]) for times in chosen.values()):
        raise NothingToDraw(f"No run came within {TARGETS[0]:g} of the optimum.")
    drawn = [study._problems[i] for group in groups for i in group.indices if i in wanted]
    end = max(problem["budget"] / problem["variables"] for problem in drawn)
    grid = np.geomspace(min(1.0, end / 100), end, 400)
    ax, legend = canvas.axes(ax), []
    for at, ordered in chosen.items():
        shares = np.searchsorted(ordered, grid, side="right") / len(ordered)
        (curve,) = ax.plot(grid, shares, drawstyle="steps-post", **canvas.line(at))
        legend.append((curve, study.recipes[at]))
    ax.set(xscale="log", xlim=(grid[0], end), ylim=(0, 1.02))
    ax.grid(alpha=0.25)
    title = drawn[0]["name"] if len(drawn) == 1 else counted(len(drawn), "problem")
    return canvas.finish(ax, title, "evaluations per variable", "share of COCO's targets", legend)


def observed(study: Results, index: int, name: str, ax: Any = None) -> Figure:
    """Plot an observer's values. Each holds until the next, and a run counts until it ends."""
    marks, drawn = checkpoints(study._problems[index]["budget"]), {}
    for at in canvas.shown_recipes(study):
        traces = []
        for record in study._cells[index][at]:
            if pairs := record.get("observed", {}).get(name):
                nfev, values = np.array(pairs, dtype=float).T
                held = np.append(np.nan, values)[np.searchsorted(nfev, marks, side="right")]
                traces.append(np.where(marks <= nfev[-1], held, np.nan))
        table = np.reshape(traces, (-1, len(marks)))
        table[abs(table) > canvas.LARGEST] = np.nan
        if (seen := np.isfinite(table).any(axis=0)).any():
            columns = (np.sort(column[np.isfinite(column)]) for column in table.T[seen])
            drawn[at] = marks[seen], *np.transpose([statistics.quartiles(c) for c in columns])
    if not drawn:
        raise NothingToDraw(f"No run observed '{name}'. A recipe's `observe` names what to follow.")
    ax, legend = canvas.axes(ax), []
    for at, (nfev, low, middle, high) in drawn.items():
        legend.append((ax.plot(nfev, middle, **canvas.line(at))[0], study.recipes[at]))
        ax.fill_between(nfev, low, high, color=canvas.colour(at), alpha=0.17, linewidth=0)
    if canvas.spans_decades(np.concatenate([middle for _, _, middle, _ in drawn.values()])):
        ax.set_yscale("log")
    ax.set_xlim(0, marks[-1])
    ax.grid(alpha=0.25)
    title = canvas.label(name, 30) + " (median, quartiles)" * (study._count > 1)
    return canvas.finish(ax, study.problems[index], "evaluations", title, legend)


def evolutionary_factor(study: Results, index: int, ax: Any = None) -> Figure:
    watched = [
        (at, record)
        for at in canvas.shown_recipes(study, _MOST_FACTORS)
        for record in [r for r in study._cells[index][at] if r.get("factor")][:1]
    ]
    if not watched:
        raise NothingToDraw(
            "No evolutionary factor was recorded. It needs real variables and three rows or more; "
            'for a single run, give the recipe observe = ["evolutionary_factor"].'
        )
    ax, legend = canvas.axes(ax), []
    for at, record in watched:
        nfev, factor = np.array(record["factor"], dtype=float).T
        style = canvas.line(at) | {"linewidth": 0.9, "linestyle": "-"}
        legend.append((ax.plot(nfev, factor, **style)[0], study.recipes[at]))
    ax.set_ylim(-0.02, 1.02)
    ax.set_xlim(left=0)
    name = study.problems[index]
    return canvas.finish(ax, name, "evaluations", "evolutionary factor (one run)", legend)
