"""Problems that change every `period` evaluations."""

from functools import lru_cache
from typing import Any, Literal

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.problem import Problem

_MOST_NUMBERS = 100_000


@attrs.frozen
class _Walk:
    """Points that jump a fixed length in a random direction, and bounce off their bounds."""

    seed: tuple[int, int]
    shape: tuple[int, int]
    low: float
    high: float
    jump: float
    normal: bool = False
    """Whether each coordinate jumps by a normal amount instead."""
    start: float | None = None

    def at(self, epoch: Any) -> Array:
        return _course(self, int(np.max(epoch)).bit_length())[epoch]


@lru_cache(maxsize=16)
def _course(walk: _Walk, bits: int) -> Array:
    """The first 2^bits positions. A longer course begins with the shorter one."""
    rng, width = np.random.default_rng(walk.seed), walk.high - walk.low
    start = walk.low + width * rng.random(walk.shape)
    jumps = rng.standard_normal((2**bits, *walk.shape))
    if not walk.normal:
        jumps /= np.linalg.norm(jumps, axis=2, keepdims=True)
    jumps[0] = 0
    free = (start if walk.start is None else walk.start) + walk.jump * jumps.cumsum(axis=0)
    unit = (free - walk.low) / width % 2
    return walk.low + width * np.minimum(unit, 2 - unit)


@attrs.frozen
class _Bowl:
    period: int
    centre: _Walk
    floor: _Walk

    def __call__(self, x: Array, t: Any = 0) -> Array:
        centre = self.centre.at(t // self.period)[..., 0, :]
        return np.square(x - centre).sum(axis=-1) + self.optimum(t)

    def optimum(self, t: Any) -> Array:
        return self.floor.at(t // self.period)[..., 0, 0]


def moving_sphere(
    type: Literal[1, 2, 3] = 1,
    variables: int = 2,
    *,
    period: int = 1000,
    severity: float = 1.0,
    seed: int = 1,
) -> Problem:
    """A bowl on [-5, 5] whose place (type 1), height (type 2) or both (type 3) jump by `severity`.

    Source: Wang 2009, Eq. 2.6. Its centre may differ between variables, and the jumps are ours.
    """
    _check(variables, 1, severity, seed)
    centre = _Walk((seed, 1), (1, variables), -4, 4, severity * (type != 2))
    floor = _Walk((seed, 2), (1, 1), -10.5, 10.5, severity * (type != 1), start=0.0)
    return _moving(_Bowl(period, centre, floor), [(-5, 5)] * variables)


@attrs.frozen
class _Peaks:
    period: int
    centres: _Walk
    heights: _Walk
    slopes: _Walk

    def __call__(self, x: Array, t: Any = 0) -> Array:
        epoch = t // self.period
        distances = np.linalg.norm(np.asarray(x)[..., None, :] - self.centres.at(epoch), axis=-1)
        heights, slopes = self.heights.at(epoch)[..., 0], self.slopes.at(epoch)[..., 0]
        return (heights - slopes * distances).max(axis=-1)

    def optimum(self, t: Any) -> Array:
        return self.heights.at(t // self.period)[..., 0].max(axis=-1)


def moving_peaks(
    variables: int = 5, peaks: int = 10, *, period: int = 5000, severity: float = 1.0, seed: int = 1
) -> Problem:
    """Cones on [0, 100], maximised, that move by `severity` and change their height and slope.

    Source: Branke 1999, scenario 2, with our own random numbers.
    """
    _check(variables, peaks, severity, seed)
    centres = _Walk((seed, 1), (peaks, variables), 0, 100, severity)
    heights = _Walk((seed, 2), (peaks, 1), 30, 70, 7, normal=True, start=50)
    slopes = _Walk((seed, 3), (peaks, 1), 1, 12, 1, normal=True)
    return _moving(_Peaks(period, centres, heights, slopes), [(0, 100)] * variables, maximize=True)


def _check(variables: int, peaks: int, severity: float, seed: int) -> None:
    whole_number("seed", seed, 0)
    if whole_number("variables", variables, 1) * whole_number("peaks", peaks, 1) > _MOST_NUMBERS:
        raise ProblemError(f"variables x peaks is over the limit of {_MOST_NUMBERS:,}.")
    if severity < 0:
        raise ProblemError(f"severity must be zero or more, not {severity}.")


def _moving(fun: _Bowl | _Peaks, bounds: Any, maximize: bool = False) -> Problem:
    return Problem(
        fun,
        bounds,
        vectorized=True,
        maximize=maximize,
        dynamic="clock",
        period=fun.period,
        optimum=fun.optimum,
        budget=20 * fun.period,
    )


PROBLEMS = {"moving-sphere": moving_sphere, "moving-peaks": moving_peaks}
