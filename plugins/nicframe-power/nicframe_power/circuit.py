"""The steady state of a diode bridge behind an LC filter.

A state is the inductor's current, the filter capacitor's voltage and the load's voltage. The
circuit is passive, so two states never draw apart in energy, and there is one steady state. Half
a cycle mirrors it, and Newton's method finds it without waiting for transients to die.
"""

from typing import NamedTuple

import numpy as np

_MOST_ROUNDS, _HALVINGS, _WAITS = 200, 12, 20
_SETTLED, _NUDGE = 1e-10, 1e-7


class Circuit(NamedTuple):
    voltage: float
    frequency: float
    resistance: float
    load: float
    smoothing: float
    diode_drop: float


def simulate(circuit: Circuit, inductance: np.ndarray, capacitance: np.ndarray) -> np.ndarray:
    """Rows of power factor, THD, mean load voltage and rms current; NaN if it does not settle."""
    search = _Shooting(circuit, np.column_stack([inductance, capacitance]))
    rows = np.arange(len(inductance))
    for _ in range(_MOST_ROUNDS):
        if not len(rows := rows[_size(search.gaps[rows]) > _SETTLED]):
            break
        search.wait(search.newton_step(rows))
    search.means[rows] = np.nan
    square, in_phase, quadrature, output = search.means.T
    with np.errstate(all="ignore"):
        thd = np.sqrt(np.maximum(square / (2 * in_phase**2 + 2 * quadrature**2) - 1, 0))
        return np.array([in_phase * np.sqrt(2 / square), thd, output, np.sqrt(square)])


def _size(gaps: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(gaps).sum(axis=1))


class _Shooting:
    """States are scaled so that a length is the root of an energy, and 1 is a charged circuit."""

    def __init__(self, circuit: Circuit, parts: np.ndarray) -> None:
        self._circuit, self._parts = circuit, parts
        stores = np.column_stack([parts, np.full(len(parts), circuit.smoothing)])
        self._units = circuit.voltage * np.sqrt(stores[:, 1:].sum(axis=1, keepdims=True) / stores)
        self.states = [0, 0, circuit.voltage] / self._units
        self.gaps, self.means = self._shot(np.arange(len(parts)), self.states)

    def _shot(self, rows: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How half a cycle changes these states, and the means over it."""
        from nicframe_power.circuit_compiled import half_cycles

        found = half_cycles(states * self._units[rows], self._circuit, self._parts[rows])
        return found[:, :3] / self._units[rows] - states, found[:, 3:]

    def newton_step(self, rows: np.ndarray) -> np.ndarray:
        """Halve each row's step until it gains, and return the rows for which it never does."""
        states, gaps = self.states[rows], self.gaps[rows]
        nudged = [self._shot(rows, states + nudge)[0] - gaps for nudge in _NUDGE * np.eye(3)]
        moves = -_NUDGE * (np.linalg.pinv(np.stack(nudged, axis=2)) * gaps[:, None]).sum(axis=2)
        for _ in range(_HALVINGS):
            tried = self.states[rows] + moves
            gaps, means = self._shot(rows, tried)
            gains = _size(gaps) < _size(self.gaps[rows])
            for ours, new in ((self.states, tried), (self.gaps, gaps), (self.means, means)):
                ours[rows[gains]] = new[gains]
            rows, moves = rows[~gains], moves[~gains] / 2
            if not len(rows):
                break
        return rows

    def wait(self, rows: np.ndarray) -> None:
        for _ in range(_WAITS if len(rows) else 0):
            self.states[rows] += self.gaps[rows]
            self.gaps[rows], self.means[rows] = self._shot(rows, self.states[rows])
