"""The LC filter of a diode bridge: Wang 2009, P1 and P2, which leave the circuit's values open."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np

import nicframe
from nicframe import ProblemError
from nicframe_power.circuit import Circuit, simulate
from nicframe_power.inputs import check_choice, check_option

Objective = Literal["weighted", "both"]

_MAY_BE_ZERO = ("diode_drop", "thd_weight")
# The ratio of the filter's resonance to the line's frequency that the time step can follow.
_HIGHEST_RESONANCE = 1000


def lc_filter(
    objective: Objective = "weighted",
    voltage: float = 230.0,
    frequency: float = 50.0,
    resistance: float = 0.5,
    load: float = 200.0,
    smoothing: float = 470e-6,
    diode_drop: float = 0.75,
    inductance: tuple[float, float] = (1e-3, 0.5),
    capacitance: tuple[float, float] = (1e-7, 5e-5),
    output: tuple[float, float] = (1.2, 1.5),
    thd_weight: float = 1.0,
) -> nicframe.Problem:
    """Choose the L and C before a diode bridge, for a high power factor and a low THD.

    The line, of rms `voltage`, feeds `resistance` and L in series, then C across the bridge. The
    bridge feeds the capacitor `smoothing` and the resistor `load`. Values are in SI units, and
    `inductance` and `capacitance` are ranges. `output` is the range of the mean DC voltage, in
    multiples of `voltage`. The weighted objective is 1 - power factor + `thd_weight` x THD.
    """
    check_choice("objective", objective, Objective)
    circuit = Circuit(*map(float, (voltage, frequency, resistance, load, smoothing, diode_drop)))
    for name, value in (circuit._asdict() | {"thd_weight": thd_weight}).items():
        check_option(name, value, positive=name not in _MAY_BE_ZERO)
    if 2 * diode_drop >= np.sqrt(2) * voltage:
        raise ProblemError(f"Two drops of {diode_drop:g} V block a voltage of {voltage:g} V.")
    coil = nicframe.Real(*_range("inductance", inductance), log=True)
    capacitor = nicframe.Real(*_range("capacitance", capacitance), log=True)
    resonance = 1 / (2 * np.pi * np.sqrt(coil.low * capacitor.low))
    if resonance > _HIGHEST_RESONANCE * frequency:
        raise ProblemError(
            f"The least inductance and capacitance resonate at {resonance:.3g} Hz, and the "
            f"simulation follows up to {_HIGHEST_RESONANCE * frequency:g} Hz. Raise one of them."
        )
    least = 1 / (2 * np.pi * _HIGHEST_RESONANCE * frequency * load)
    if smoothing < least:
        raise ProblemError(f"With this load, the simulation needs a smoothing above {least:.2g} F.")
    model = Rectifier(circuit, objective, _range("output", output), thd_weight)
    return nicframe.Problem(
        model,
        {"inductance": coil, "capacitance": capacitor},
        constraints=nicframe.Returned(inequalities=["least output", "most output"]),
        objectives=["max", "min"] if objective == "both" else 1,
        vectorized=True,
        recipe="nicframe:mo-hybrid" if objective == "both" else "nicframe:l-shade",
        budget=4000 if objective == "both" else 2000,
        explain=model.explain,
    )


def _range(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 < low <= high < np.inf:
        raise ProblemError(f"{name} must be a range [low, high] above zero, not {ends!r}.")
    return low, high


@attrs.frozen(eq=False)
class Rectifier:
    circuit: Circuit
    objective: str
    output: tuple[float, float]
    thd_weight: float

    def __call__(self, x: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """For one design or columns of them: the objectives, and the DC voltage's excess."""
        factor, thd, output, _ = self._simulated(x)
        ratio, (low, high) = output / self.circuit.voltage, self.output
        excess = np.stack([low - ratio, ratio - high], axis=-1)
        if self.objective == "both":
            return np.stack([factor, thd], axis=-1), excess
        return 1 - factor + self.thd_weight * thd, excess

    def explain(self, x: Mapping[str, Any]) -> str:
        factor, thd, output, current = self._simulated(x)
        return (
            f"L {1e3 * x['inductance']:.4g} mH, C {1e6 * x['capacitance']:.4g} uF: "
            f"power factor {factor:.4f}, THD {thd:.2%}, line {current:.4g} A, load {output:.4g} V"
        )

    def _simulated(self, x: Mapping[str, Any]) -> np.ndarray:
        parts = (np.array(x[name], float, ndmin=1) for name in ("inductance", "capacitance"))
        return simulate(self.circuit, *parts).reshape(4, *np.shape(x["inductance"]))
