import shutil

import numpy as np
import pytest
from filter_reference import DESIGNS, ngspice
from hypothesis import given
from hypothesis import strategies as st
from nicframe_power.circuit import Circuit, simulate

import nicframe

USUAL = Circuit(230.0, 50.0, 0.5, 200.0, 470e-6, 0.75)
OTHER = {"voltage": 120, "frequency": 60, "resistance": 0.2, "load": 40, "smoothing": 1e-3}


def one(circuit, inductance, capacitance):
    return simulate(circuit, np.array([inductance]), np.array([capacitance]))[:, 0]


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize(
    ("design", "changes"), [*((each, {}) for each in DESIGNS), ((0.02, 2e-5), OTHER)]
)
def test_the_simulation_agrees_with_ngspice(tmp_path, design, changes):
    problem = nicframe.problem("lc-filter", objective="both", **changes)
    values, excess = problem.fun({"inductance": design[0], "capacitance": design[1]})
    output = (excess[1] + 1.5) * changes.get("voltage", 230)
    assert [*values, output] == pytest.approx(ngspice(tmp_path, *design, **changes), rel=0.01)


def test_with_no_smoothing_and_no_drop_it_is_a_linear_circuit():
    inductance, capacitance, rate = 0.2, 2e-5, 100 * np.pi
    impedance = 0.5 + 1j * rate * inductance + 1 / (1 / 200 + 1j * rate * capacitance)
    bare = USUAL._replace(smoothing=1e-7, diode_drop=0.0)
    factor, thd, _, current = one(bare, inductance, capacitance)
    assert factor == pytest.approx(np.cos(np.angle(impedance)), rel=0.01)
    assert current == pytest.approx(230 / abs(impedance), rel=0.01)
    assert thd < 0.01


@given(st.floats(-3, -0.3), st.floats(-7, -4.3), st.floats(1, 3.5))
def test_the_power_drawn_is_the_power_used(log_inductance, log_capacitance, log_load):
    load = 10**log_load
    circuit = USUAL._replace(load=load, smoothing=0.5 / load)  # which leaves little ripple
    factor, thd, output, current = one(circuit, 10**log_inductance, 10**log_capacitance)
    used = 0.5 * current**2 + (output + 2 * 0.75) * output / load
    assert 230 * current * factor == pytest.approx(used, rel=0.01)
    assert factor <= 1 / np.hypot(1, thd) + 1e-12


def test_the_default_run_beats_a_grid_of_designs():
    problem = nicframe.problem("lc-filter")
    grid = np.meshgrid(np.geomspace(1e-3, 0.5, 25), np.geomspace(1e-7, 5e-5, 25))
    values, excess = problem.fun({"inductance": grid[0].ravel(), "capacitance": grid[1].ravel()})
    result = nicframe.minimize(problem, seed=1)
    assert result.feasible
    assert result.fun < values[excess.max(axis=1) <= 0].min()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"load": 0}, "load must be above zero"),
        ({"voltage": 1}, "block a voltage of 1 V"),
        ({"inductance": [0.5, 0.1]}, "inductance must be a range"),
        ({"smoothing": 1e-9}, "needs a smoothing above"),
        ({"output": [1]}, "output must be a range"),
        ({"capacitance": [1e-12, 1e-6]}, "resonate at"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(nicframe.ProblemError, match=message):
        nicframe.problem("lc-filter", **options)
