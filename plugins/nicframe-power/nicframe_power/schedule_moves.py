"""Operators for bits that stand for units by hours."""

import numpy as np

import nicframe
from nicframe import Population, Step

_HOURS = "the bits in a row that belong to one unit"


def _windows(step: Step, count: int, hours: int, mean: float) -> np.ndarray:
    """Masks of hours in a row, of geometric length. Every hour is as likely to be in one."""
    length = np.minimum(step.rng.geometric(1 / mean, count), 2 * hours)
    start = step.rng.integers(1 - length, hours)
    hour = np.arange(hours)
    return (hour >= start[:, None]) & (hour < (start + length)[:, None])


def _grid(x: np.ndarray, hours: int) -> np.ndarray:
    """The rows' bits as units by hours, with a last unit that falls short filled up."""
    on = np.zeros((len(x), -(-x.shape[1] // hours) * hours), bool)
    on[:, : x.shape[1]] = x > 0.5
    return on.reshape(len(x), -1, hours)


@nicframe.operator(stage="operate", spaces={"binary"})
class WindowMutation:
    """In a window of hours, switch a unit on or off, or let it trade places with another.

    With the chance `again` the move is followed by another, so that a unit can take the place
    of several.
    """

    hours: int = nicframe.param(24, low=1, high=10**6, doc=_HOURS)
    length: float = nicframe.param(3.0, low=1, high=1e6, tune=(1, 12), doc="a window's mean")
    trade: float = nicframe.param(0.3, low=0, high=1, tune=(0, 1), doc="the chance of a trade")
    again: float = nicframe.param(0.5, low=0, high=0.95, tune=(0, 0.8))

    def __call__(self, candidates: Population, step: Step) -> Population:
        on, rng = _grid(candidates.x, self.hours), step.rng
        count, units, hours = on.shape
        rows, windows = np.arange(count), _windows(step, count, hours, self.length)
        while len(rows):
            first, second = rng.integers(units, size=(2, len(rows)))
            ours, theirs, window = on[rows, first], on[rows, second], windows[rows]
            trades = (rng.random(len(rows)) < self.trade) & (window & (ours != theirs)).any(axis=1)
            # Switch away from the state of one of the window's hours, so that something changes.
            state = ours[np.arange(len(rows)), (window * rng.random(window.shape)).argmax(axis=1)]
            on[rows, second] = np.where(window & trades[:, None], ours, theirs)
            given = np.where(trades[:, None], theirs, ~state[:, None])
            on[rows, first] = np.where(window, given, ours)
            rows = rows[rng.random(len(rows)) < self.again]
        return candidates.moved_to(on.reshape(count, -1)[:, : step.space.dimension].astype(float))


@nicframe.operator(stage="operate", spaces={"binary"})
class WindowCrossover:
    """Take a window of hours, for all units, from a random member of the population."""

    hours: int = nicframe.param(24, low=1, high=10**6, doc=_HOURS)
    length: float = nicframe.param(6.0, low=1, high=1e6, tune=(1, 12), doc="a window's mean")

    def __call__(self, candidates: Population, step: Step) -> Population:
        count, bits = candidates.x.shape
        donors = step.population.x[step.rng.integers(len(step.population), size=count)]
        taken = _windows(step, count, self.hours, self.length)[:, np.arange(bits) % self.hours]
        return candidates.moved_to(np.where(taken, donors, candidates.x))
