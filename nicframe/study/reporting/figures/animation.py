"""Animates a run in two variables, a frame for each generation, for `nicframe.plots`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.backends.backend_agg import FigureCanvasAgg

from nicframe.core.arrays import Array
from nicframe.study.reporting.figures import canvas
from nicframe.study.reporting.figures.solutions import draw_map
from nicframe.study.words import number

_MILLISECONDS_A_FRAME = 150

Frame = tuple[int, float, Array, dict[str, Array]]
"""The evaluations so far, the best value and its point, and the points of each part."""


class Film(FuncAnimation):
    def _repr_html_(self) -> str:
        return self.to_jshtml()


def animation(name: str, plane: dict[str, Any], sign: float, frames: Sequence[Frame]) -> Film:
    ax = canvas.axes(None, 4.2)
    draw_map(ax, plane, sign)
    parts = list(dict.fromkeys(part for *_, points in frames for part in points))
    style = {"markersize": 5, "mec": "white", "mew": 0.4, "clip_on": False}
    dots = {
        part: ax.plot([], [], canvas.marker(at), color=canvas.colour(at), **style)[0]
        for at, part in enumerate(parts)
    }
    (star,) = ax.plot([], [], "*", mfc="none", mec="black", markersize=15, clip_on=False)
    legend = [*((dot, part) for part, dot in dots.items()), (star, "best")]
    across, up = map(canvas.label, plane["names"])
    figure = canvas.finish(ax, name or "run", across, up, legend)
    FigureCanvasAgg(figure).draw()
    figure.set_layout_engine("none")  # or the axes would jump as the title changes

    def show(frame: Frame) -> list[Any]:
        nfev, fun, best, points = frame
        for part, dot in dots.items():
            dot.set_data(*points.get(part, np.empty((0, 2))).T)
        star.set_data(*best.T)
        title = ": ".join(filter(None, [name, f"{number(fun, 6)} after {nfev:,}"]))
        ax.set_title(canvas.label(title, 60), fontsize=10)
        return [*dots.values(), star]

    return Film(figure, show, frames, interval=_MILLISECONDS_A_FRAME)
