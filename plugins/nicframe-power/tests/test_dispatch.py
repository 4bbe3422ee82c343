import numpy as np
import pytest
from commitment_reference import columns
from dispatch_reference import audit, best_on_grid, emission, fuel
from hypothesis import given
from hypothesis import strategies as st
from nicframe_power.inputs import EXAMPLES

import nicframe

EXAMPLE = columns(EXAMPLES / "dispatch_units.csv")
UNITS = (EXAMPLES / "dispatch_units.csv").read_text()
LOSSES = """term,i,j,value
B,1,1,0.0002
B,1,2,0.00005
B,2,1,0.00005
B,4,4,0.0003
B0,3,,0.01
B00,,,0.5
"""


def loss(p):
    return 2e-4 * p[0] ** 2 + 1e-4 * p[0] * p[1] + 3e-4 * p[3] ** 2 + 0.01 * p[2] + 0.5


def from_texts(folder, units=UNITS, losses=None, **options):
    paths = {}
    for name, text in (("units", units), ("losses", losses)):
        if text is not None:
            paths[name] = folder / f"{name}.csv"
            paths[name].write_text(text)
    return nicframe.problem("emission-dispatch", **{"demand": 900} | paths | options)


@pytest.fixture
def forty_units(data, tmp_path):
    file, units = tmp_path / "hour.toml", data / "eed40_units.csv"
    file.write_text(f"use = 'emission-dispatch'\nunits = '{units}'\ndemand = 10500")
    return nicframe.problem(file), columns(units)


def test_the_published_dispatch_has_the_published_cost(forty_units, data):
    problem, _ = forty_units
    x = columns(data / "eed40_dispatch.csv")["p_mw"]
    assert problem.fun(x) == pytest.approx(191_582.05, abs=0.005)
    assert "price of emission 0.35198" in problem.explain(x)


def test_the_default_run_reaches_the_published_cost(forty_units):
    problem, units = forty_units
    result = nicframe.minimize(problem, seed=1, target=191_582.06)
    assert result.fun == pytest.approx(audit(units, 10_500, 0.35198, result.x), rel=1e-13)
    assert result.fun <= 191_582.06


@pytest.mark.parametrize(
    ("objective", "lossy", "least"),
    [
        ("fuel", False, 600.1114),
        ("fuel", True, 605.9984),
        ("emission", False, 0.194203),
        ("emission", True, 0.194179),
    ],
)
def test_the_optima_of_the_thirty_bus_system(data, objective, lossy, least):
    problem = nicframe.problem(
        "emission-dispatch",
        units=data / "ieee30_eed_units.csv",
        losses=data / "ieee30_eed_loss.csv" if lossy else None,
        demand=2.834,
        emission_scale=0.01,
        objective=objective,
    )
    found = nicframe.minimize(problem, budget=8000, seed=1).fun
    assert found == pytest.approx(least, abs=5e-5 if objective == "fuel" else 5e-7)


@pytest.mark.parametrize("objective", ["total", "fuel"])
def test_the_example_is_solved_as_well_as_on_a_fine_grid(objective):
    problem = nicframe.problem("emission-dispatch", objective=objective)
    model = EXAMPLE, 900, problem.fun.price
    on_grid = audit(*model, best_on_grid(*model, 0.1))
    assert on_grid - 2 < audit(*model, nicframe.minimize(problem, seed=1).x) <= on_grid + 1e-6


@given(
    way=st.floats(0, 1),
    start=st.lists(st.floats(0, 1), min_size=7, max_size=7),
    lossy=st.booleans(),
    objective=st.sampled_from(["total", "fuel", "emission", "both"]),
)
def test_any_point_is_balanced_and_then_left(tmp_path_factory, way, start, lossy, objective):
    pmin, pmax = EXAMPLE["pmin"], EXAMPLE["pmax"]
    somewhere = pmin + way * (pmax - pmin)
    demand = somewhere.sum() - lossy * loss(somewhere)
    folder, losses = tmp_path_factory.mktemp("hour"), LOSSES if lossy else None
    problem = from_texts(folder, losses=losses, demand=demand, objective=objective)
    x = pmin + np.array(start) * (pmax - pmin)
    output = problem.decode(x)
    assert ((pmin <= output) & (output <= pmax)).all()
    assert output.sum() - lossy * loss(output) == pytest.approx(demand, rel=1e-12)
    assert np.array_equal(problem.decode(output), output)
    assert np.array_equal(problem.fun(output), problem.fun(x))


def test_a_front_holds_balanced_dispatches_and_is_exported(tmp_path):
    problem = from_texts(tmp_path, losses=LOSSES, objective="both")
    result = nicframe.minimize(problem, budget=4000, seed=1, checkpoint=tmp_path / "run")
    assert len(result.x) > 20
    assert result.x.sum(axis=1) - loss(result.x.T) == pytest.approx(900, rel=1e-12)
    totals = [each(EXAMPLE, result.x).sum(axis=1) for each in (fuel, emission)]
    assert pytest.approx(np.array(totals)) == result.fun.T
    written = np.loadtxt(tmp_path / "run" / "dispatch.csv", delimiter=",", skiprows=1)
    assert written == pytest.approx(np.column_stack([result.fun, loss(result.x.T), result.x]))


def test_fuel_alone_needs_five_columns(tmp_path):
    units = "pmin,pmax,a,b,c\n0,100,1,2,0.01\n0,100,1,2,0.03\n"
    problem = from_texts(tmp_path, units, demand=80, objective="fuel")
    assert nicframe.minimize(problem, budget=3000, seed=1).x == pytest.approx([60, 20], abs=1e-3)
    with pytest.raises(nicframe.ProblemError, match='or set objective = "fuel"'):
        from_texts(tmp_path, units, demand=80)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": 1300}, "demand is 1300, above the capacity of 1205 in"),
        ({"demand": 1200, "losses": LOSSES}, r"above the capacity of 1163\.01 after losses"),
        ({"demand": 300}, "below the least output of 368"),
        ({"demand": None}, "needs a demand"),
        ({"price": 2, "objective": "both"}, "price is for"),
        ({"price": -2}, "price must be zero or more"),
        ({"units": None, "losses": LOSSES}, "needs the units"),
        ({"units": UNITS.replace("lambda", "eta")}, "units.csv: row 1, .* no column 'lambda'"),
        ({"units": UNITS.replace("0.0165", "2.857")}, "row 2, column 'lambda': 2.857 is too large"),
        (
            {"units": "pmin,pmax,a,b,c,alpha,beta,gamma\n0,999,1,1,0,0,0,0\n"},
            "Give the option price",
        ),
        ({"losses": LOSSES.replace("B,2,1,0.00005\n", "")}, "no row for i = 2, j = 1"),
        ({"losses": LOSSES + "b00,,,1\n"}, "row 8, column 'term': .* given twice"),
        ({"losses": LOSSES.replace("B,4,4", "B,4,8")}, "row 5, column 'j': .* from 1 to 7"),
        ({"losses": LOSSES.replace("B0,3,", "B0,3,3")}, "B0 has no j"),
        ({"losses": LOSSES.replace("B0,", "C,")}, "'C' is not B, B0 or B00"),
        ({"losses": LOSSES.replace("0.0002", "0.02")}, "unit 1 can deliver less"),
    ],
)
def test_bad_input_is_refused(tmp_path, changes, message):
    with pytest.raises(nicframe.ProblemError, match=message):
        from_texts(tmp_path, **changes)


def test_a_large_shortfall_leaves_a_unit_at_its_least_output():
    x = EXAMPLE["pmin"] + [20, 20, 20, 20, 20, 20, 0]
    output = nicframe.problem("emission-dispatch").decode(x)
    assert output.sum() == pytest.approx(900)
    assert output[-1] == pytest.approx(8, abs=1e-5)
