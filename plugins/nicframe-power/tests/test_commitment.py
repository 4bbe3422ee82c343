from itertools import product

import numpy as np
import pytest
from commitment_reference import audit, columns, programme, read_schedule, saved
from hypothesis import assume, given
from hypothesis import strategies as st
from nicframe_power.inputs import EXAMPLES
from scipy.optimize import minimize

import nicframe

UNITS = (EXAMPLES / "commitment_units.csv").read_text()
LOAD = (EXAMPLES / "commitment_load.csv").read_text()


def from_texts(folder, units=UNITS, load=LOAD, encoding="utf-8", **options):
    (folder / "units.csv").write_text(units, encoding)
    (folder / "load.csv").write_text(load, encoding)
    paths = {"units": folder / "units.csv", "load": folder / "load.csv"}
    return nicframe.problem("unit-commitment", **paths | options)


def from_columns(folder, units, load, reserve):
    paths = saved(folder / "units.csv", units), saved(folder / "load.csv", {"load": load})
    return nicframe.problem("unit-commitment", units=paths[0], load=paths[1], reserve=reserve)


def exported(problem, x, units, folder):
    problem.export(x, folder)
    return read_schedule(folder / "schedule.csv", units)


def random_system(seed, count, hours):
    rng = np.random.default_rng(seed)
    pmax = rng.integers(20, 200, count).astype(float)
    units = {"unit": np.arange(count) + 1, "pmax": pmax}
    units["pmin"] = pmax * rng.choice([0, 0.1, 0.3, 1], count, p=[0.2, 0.4, 0.3, 0.1])
    units |= {"a": rng.uniform(0, 500, count), "b": rng.choice([15.0, 16.0, 20.0], count)}
    units["c"] = rng.choice([0, 0.002, 0.03], count)
    units |= {name: rng.integers(0, 5, count) for name in ("min_up", "min_down", "cold_hours")}
    units |= {"hot_start": rng.uniform(0, 300, count), "cold_start": rng.uniform(300, 900, count)}
    units["initial_status"] = rng.integers(1, 7, count) * rng.choice([-1, 1], count)
    return units, rng.uniform(0.3, 0.7, hours) * pmax.sum()


@pytest.fixture
def ten_units(data, tmp_path):
    file = tmp_path / "day.toml"
    units, load = data / "uc10_units.csv", data / "uc10_load.csv"
    file.write_text(f"use = 'unit-commitment'\nunits = '{units}'\nload = '{load}'")
    return nicframe.problem(file), columns(units), columns(load)["load_mw"]


def test_the_published_schedule_has_the_published_cost_and_outputs(ten_units, data, tmp_path):
    problem, units, _ = ten_units
    outputs = np.loadtxt(data / "uc10_schedule.csv", delimiter=",", skiprows=1)[:, 1:].T
    x = (outputs > 0).ravel()
    assert problem.fun(x) == (pytest.approx(563_937.69, abs=0.005), 0)
    assert exported(problem, x, units, tmp_path)[1] == pytest.approx(outputs)
    assert problem.explain(x).endswith("fuel 559847.69 + starts 4090.00 = 563937.69")


def test_the_default_run_reaches_the_published_cost(ten_units, tmp_path):
    problem, units, load = ten_units
    result = nicframe.minimize(problem, seed=1, target=563_938)
    on, output = exported(problem, result.x, units, tmp_path)
    assert np.array_equal(on.ravel(), result.x)
    assert result.fun == pytest.approx(audit(units, load, 0.1, on, output), rel=1e-12)
    assert result.fun <= 563_938


def test_the_example_is_solved_as_well_as_by_integer_programming():
    units, load = (columns(EXAMPLES / f"commitment_{name}.csv") for name in ("units", "load"))
    bound, _ = programme(units, load["load"], 0.1)
    result = nicframe.minimize(nicframe.problem("unit-commitment"), seed=1, target=bound + 2)
    assert result.feasible
    assert bound <= result.fun <= bound + 2


@given(seed=st.integers(0, 10**6), count=st.integers(1, 8), share=st.floats(0, 1))
def test_repair_gives_a_lawful_schedule_and_then_leaves_it(tmp_path_factory, seed, count, share):
    folder, (units, load) = tmp_path_factory.mktemp("day"), random_system(seed, count, 12)
    try:
        problem = from_columns(folder, units, load, 0.15)
    except nicframe.ProblemError:
        assert programme(units, load, 0.15, tangents=2)[0] is None
        assume(False)
    x = np.random.default_rng(seed).random(count * 12) < share
    cost, surplus = problem.fun(x)
    on, output = exported(problem, x, units, folder)
    assert np.array_equal(problem.decode(x), on.ravel())
    assert np.array_equal(problem.decode(on.ravel()), on.ravel())
    assert surplus == pytest.approx(np.maximum(units["pmin"] @ on - load, 0).sum(), abs=1e-5)
    if not surplus:
        assert cost == pytest.approx(audit(units, load, 0.15, on, output))


def test_repair_changes_no_lawful_schedule_and_every_other(tmp_path):
    units, load = random_system(0, 2, 5)
    units |= {"pmin": np.zeros(2), "min_up": np.array([3, 2]), "min_down": np.array([2, 3])}
    units["initial_status"], load = np.array([2, -2]), np.array([5.0, 0, 0, 0, 5])
    problem, kept = from_columns(tmp_path, units, load, 0.1), 0
    for x in np.array(list(product([False, True], repeat=10))):
        on = x.reshape(2, 5)
        try:
            audit(units, load, 0.1, on, on * load / np.maximum(on.sum(axis=0), 1))
        except AssertionError:
            assert not np.array_equal(problem.decode(x), x)
        else:
            assert np.array_equal(problem.decode(x), x)
            kept += 1
    assert kept > 10


@given(seed=st.integers(0, 10**6), share=st.floats(0, 1))
def test_an_hours_dispatch_is_the_cheapest_with_linear_costs_too(tmp_path_factory, seed, share):
    folder, (units, _) = tmp_path_factory.mktemp("hour"), random_system(seed, 6, 1)
    units["initial_status"][:] = 9
    pmin, pmax = units["pmin"], units["pmax"]
    start = pmin + share * (pmax - pmin)
    peer = minimize(
        lambda p: (units["a"] + units["b"] * p + units["c"] * p**2).sum() / 100,
        start,
        bounds=list(zip(pmin, pmax, strict=True)),
        constraints={"type": "eq", "fun": lambda p: p.sum() - start.sum()},
        tol=1e-12,
    )
    cost, _ = from_columns(folder, units, [start.sum()], 0).fun(np.ones(6))
    assert cost == pytest.approx(100 * peer.fun, rel=1e-6)


def test_a_load_that_no_set_of_units_can_follow_is_infeasible(tmp_path):
    problem = from_texts(
        tmp_path,
        units=UNITS.replace(",7000,4,10", ",7000,4,-9").replace(",3,2\n", ",3,9\n"),
        load="load\n5\n",
    )
    result = nicframe.minimize(problem, budget=500, seed=1)
    assert not result.success
    assert "least output" in result.message


def test_a_spreadsheet_reads_like_a_clean_table(tmp_path):
    def as_saved(text):
        rows = [";".join(reversed(row.split(","))) for row in text.replace("_", " ").splitlines()]
        return "\r\n".join(["Winter plan;", rows[0].upper(), "", *rows[1:]]).replace(".", ",")

    x = np.arange(144) % 5 == 0
    clean = from_texts(tmp_path).explain(x)
    assert from_texts(tmp_path, as_saved(UNITS), as_saved(LOAD), "utf-16").explain(x) == clean


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": UNITS.replace("min_up", "up")}, "units.csv: row 1, .* no column 'min_up'"),
        ({"units": UNITS.replace("17.9", "n/a")}, "units.csv: row 3, column 'b': 'n/a'"),
        ({"units": UNITS.replace("70,210", "270,210")}, "row 3, column 'pmin': 270 is above pmax"),
        ({"units": UNITS.replace("0.0019", "-0.0019")}, "column 'c': -0.0019 is negative"),
        ({"units": UNITS.replace(",7,6,", ",7.5,6,")}, "'min_up': 7.5 is not a whole number"),
        ({"units": UNITS.replace(",4,10", ",4,0")}, "'initial_status': 0 is neither"),
        (
            {"load": LOAD.replace("820", "900")},
            "load.csv: row 20, .* needs 990, .* all units is 925",
        ),
        ({"load": "load\n800\n"}, "the units that may run by then is 775"),
        ({"load": "load\n50\n"}, "below 70, the least output"),
        ({"load": LOAD.replace("4,285\n", "")}, "row 5, column 'hour': 5 does not follow"),
        ({"load": LOAD.replace("load", "power")}, "no column 'load'"),
        ({"reserve": 10}, "for 10%, give 0.1"),
        ({"reserve": -0.1}, "reserve must be zero or more"),
    ],
)
def test_bad_input_is_refused(tmp_path, changes, message):
    with pytest.raises(nicframe.ProblemError, match=message):
        from_texts(tmp_path, **changes)


def test_units_need_a_load():
    with pytest.raises(nicframe.ProblemError, match="both units and load"):
        nicframe.problem("unit-commitment", units=EXAMPLES / "commitment_units.csv")
