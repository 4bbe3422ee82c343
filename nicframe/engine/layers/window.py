"""The finite box that stands in for open bounds. The `OpenBounds` layer moves it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, suggest
from nicframe.core.spaces.box import Box
from nicframe.core.spaces.space import Space
from nicframe.engine.spec import RunSpec

# The first window reaches this many scales from the start.
_REACH = 5.0
# A range of more scales than this is taken as "no bound in particular".
_WIDEST = 1e5
_EDGE = 0.01
_GROWTH, _LATER_GROWTH, _PATIENT_GROWTHS = 10.0, 1000.0, 8
_FARTHEST = 1e60
_LARGEST_LOGARITHM = np.log(_FARTHEST)
_FAR = 100.0


class Window:
    """`near` is true while it is narrower than the bounds and follows the best point.

    `tiny` marks the variables that start very close to zero in an ordinary range. Such a start may
    be the variable's scale, as 1e-9 seconds is, or only stand for zero. `narrow` is for the first.
    """

    def __init__(self, space: Box, centre: Array, radius: Array, tiny: Array) -> None:
        self._whole, self._centre, self._radius, self.tiny = space, centre, radius, tiny
        self._growths = 0
        self.near = bool((self.space().width < space.width).any())
        self._farthest = np.where(space.logarithmic, _LARGEST_LOGARITHM, _FARTHEST)

    @classmethod
    def of(cls, spec: RunSpec) -> Window | None:
        """The first window; None if the bounds themselves are narrow enough."""
        problem, space, x0 = spec.problem, spec.problem.space, spec.x0
        if not isinstance(space, Box) or spec.revision < 2:
            return None
        is_open, stated = ~np.isfinite(space.width), _coordinate_scales(space, problem.scale, x0)
        if x0 is None:
            if is_open.any():
                raise ProblemError(
                    f"{space.label(space.free[is_open.argmax()])} has an open bound, so the search "
                    "needs a point to start from. Give x0, or finite bounds."
                )
            return None
        size = np.where(space.logarithmic, 1.0, abs(x0).max(axis=0))
        size, real = np.where(size > 0, size, 1.0), space.resolution == 0
        windowed = (real & (space.width > _WIDEST * np.maximum(size, 1))) | ~np.isnan(stated)
        scale = np.where(np.isnan(stated), size, stated)
        radius = np.maximum(_REACH * scale, 4 * space.resolution) + np.ptp(x0, axis=0) / 2
        # Telling the two meanings apart takes a function that repeats its values.
        testable = spec.revision >= 3 and not (problem.noisy or problem.dynamic)
        tiny = real & (space.width > _WIDEST * size) & ~windowed & testable
        centre = x0.min(axis=0) / 2 + x0.max(axis=0) / 2
        window = cls(space, centre, np.where(windowed, radius, np.inf), tiny)
        return window if window.near or tiny.any() else None

    def narrow(self, columns: Array, scales: Array) -> None:
        self._radius[columns], self.near = (_REACH + 1) * scales, True

    def space(self) -> Space:
        radius = np.maximum(self._radius, 1e3 * np.spacing(abs(self._centre)))
        lower = np.maximum(self._centre - radius, self._whole.lower)
        return self._whole.within(lower, np.minimum(self._centre + radius, self._whole.upper))

    def follow(self, shown: Space, best: Array) -> bool:
        """Grow where one of the `best` points is at an edge that is no bound; say if it grew."""
        margin = _EDGE * shown.width
        low = (best < shown.lower + margin) & (shown.lower > self._whole.lower)
        high = (best > shown.upper - margin) & (shown.upper < self._whole.upper)
        if not (edge := (low | high).any(axis=0)).any():
            return False
        self._growths += 1
        growth = _GROWTH if self._growths <= _PATIENT_GROWTHS else _LATER_GROWTH
        self._radius = np.where(edge, self._grown(growth), self._radius)
        return True

    def _grown(self, growth: float) -> Array:
        logarithmic = self._whole.logarithmic
        return np.where(logarithmic, self._radius + 2 * np.log(growth), self._radius * growth)

    def look_far(self) -> None:
        """Widen to all of a finite range, and to much more of an open one."""
        far = np.maximum(self._grown(_FAR), _REACH)
        self.near, self._radius = False, np.where(np.isfinite(self._whole.width), np.inf, far)

    def unbounded_variable(self, best: Array) -> str | None:
        """The label of a variable that has gone past any plausible size, if one has."""
        lost = ~np.isfinite(self._whole.width) & (abs(best) > self._farthest).any(axis=0)
        return self._whole.label(self._whole.free[lost.argmax()]) if lost.any() else None

    def state(self) -> tuple[Any, ...]:
        return self._radius, self._growths, self.near

    def restore(self, state: tuple[Any, ...]) -> None:
        self._radius, self._growths, self.near = state
        self.tiny = np.zeros_like(self.tiny)  # they are tested before the first snapshot


def _coordinate_scales(space: Box, scale: Any, x0: Array | None) -> Array:
    """The user's scales, in search coordinates; NaN where none is given."""
    if scale is None or not space.free:
        return np.full(space.dimension, np.nan)
    if x0 is None:
        raise ProblemError("scale says how far from x0 to search, so it needs x0.")
    if isinstance(scale, Mapping):
        names = space.names or ()
        for key in scale.keys() - set(names):
            raise ProblemError(f"scale: there is no variable '{key}'.{suggest(key, names)}")
        scale = [scale.get(name) for name in names]
    try:
        scales = np.broadcast_to(np.array(scale, dtype=float), space.variable_count)[space.free]
    except (TypeError, ValueError):
        raise ProblemError(
            f"scale must be one number, or one for each of the {space.variable_count} variables."
        ) from None
    if ((scales <= 0) | np.isinf(scales)).any():
        raise ProblemError(f"scale must be positive and finite, not {scale!r}.")
    steps = np.array([space.variables[index].step or 1.0 for index in space.free])
    relative = np.log1p(scales / np.exp(np.where(space.logarithmic, x0[0], 0.0)))
    return np.where(space.logarithmic, relative, scales / steps)
