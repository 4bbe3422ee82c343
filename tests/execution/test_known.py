"""Known points from tables, outside the bounds, and in great numbers."""

import json
import math
from http import HTTPStatus

import numpy as np
import pandas as pd
import pytest

import nicframe
from nicframe import Categorical, NicframeWarning, ProblemError
from nicframe.execution import known as known_module
from tests.workbooks import xlsx

pytestmark = pytest.mark.filterwarnings("error::nicframe.NicframeWarning")

WIDE = {"rate": (0, 10), "pool": Categorical(["max", "sum", "#a", "+b"])}
NARROW = {"rate": (0, 5), "pool": Categorical(["sum", "#a", "+b"])}


def best(known, bounds, **options):
    options = {"recipe": "de", "budget": 1, "seed": 1} | options
    return nicframe.minimize(lambda v: 1e6, bounds, known=known, **options)


@pytest.fixture
def table(tmp_path):
    def written(content):
        path = tmp_path / "known.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


def test_points_outside_are_passed_over_and_counted(tmp_path, table):
    points, values = [[7, "sum"], [1, "max"], [2, "sum"]], [1, 2, 3]
    best((points, values), WIDE, x0=[3, "sum"], checkpoint=tmp_path / "r")
    text = "rate,pool,fun\n7,sum,1\n1,max,2\n2,sum,3\n"
    for known in ((points, values), table(text), tmp_path / "r"):
        with pytest.warns(NicframeWarning, match=r"2 of \d known points.*is 7, outside \[0, 5\]"):
            assert best(known, NARROW).x == {"rate": 2, "pool": "sum"}


def test_a_mistyped_choice_is_shown(table):
    for known in (table("rate,pool,fun\n1,sum.,2\n"), ([[1, "sum."]], [2])):
        with pytest.warns(NicframeWarning, match=r"variable 'pool' is 'sum\.', not one of"):
            best(known, NARROW)


def test_a_permutation_is_known_from_a_table_and_from_arrays(table):
    for known in (table("x0,x1,x2,fun\n2,0,1,5\n"), ([[2, 0, 1]], [5])):
        assert best(known, nicframe.Permutation(3), recipe="random").x.tolist() == [2, 0, 1]


def test_a_run_goes_on_when_no_known_point_is_inside():
    with pytest.warns(NicframeWarning, match="1 of 1 known points is passed over"):
        assert best(([[9]], [0]), [(0, 1)]).fun == 1e6


@pytest.mark.parametrize("log", [False, True])
def test_a_bound_rounded_to_15_digits_is_on_it(table, log):
    bounds = {"angle": nicframe.Real(1 / 3, 2 * math.pi, log=log)}
    for end in (1 / 3, 2 * math.pi):
        for known in (table(f"angle,fun\n{end:.15g},2\n"), ([[float(f"{end:.15g}")]], [2])):
            assert best(known, bounds).x["angle"] == pytest.approx(end, rel=1e-15)


@pytest.mark.parametrize(("cell", "choice"), [("Sum", "sum"), ("#a", "#a"), ("'+b", "+b")])
def test_a_declared_choice_is_no_label(table, cell, choice):
    known = table(f"pool,rate,fun\nmax,1,3\nmax,2,4\nmax,,\n{cell},3,-7\nby Anna\n")
    assert best(known, WIDE).x == {"rate": 3, "pool": choice}


def test_totals_are_no_point(table):
    with pytest.warns(NicframeWarning, match="row 4 .* as totals"):
        assert best(table("run,a,fun\np,1,-1\nq,2,-2\nTotal,3,-3\n"), {"a": (0, 9)}).fun == -2


def test_thousands_are_never_taken_in_silence(table):
    bounds = {"a": (0, 9)}
    with pytest.raises(ProblemError, match=r"Write 1,1250 or 1125\.$"):
        best(table("a;fun\n0.5;1,125\n"), bounds)
    with pytest.warns(NicframeWarning, match="'1,125' is taken as 1125"):
        assert best(table('a,fun\n1,"1,125"\n2,2000.5\n'), bounds).fun == 1125
    assert best(table("a;fun\n1,125;2\n"), bounds).x == {"a": 1.125}


def test_a_warning_names_no_option_that_known_lacks(table):
    rows = [["a", "fun"], [1, 2]]
    with pytest.warns(NicframeWarning, match="not 'Two'. Save the one"):
        assert best(table(xlsx({"One": rows, "Two": rows})), {"a": (0, 9)}).fun == 2


def test_variables_named_id_and_fun_come_back_from_the_table_of_evaluations(table):
    known = table("id,id',fun,fun',failed\n1,4,5,6,False\n")
    result = best(known, {"id": (0, 9), "fun": (0, 9)})
    assert (result.x, result.fun) == ({"id": 4, "fun": 5}, 6)


@pytest.mark.parametrize("listed_when_stored", [0, 1000])
def test_many_points_are_stored_packed_and_lists_still_open(
    tmp_path, monkeypatch, listed_when_stored
):
    known, box = ([[0.1], [0.2], [0.3]], [np.nan, 2, 3]), [(0, 1)]
    monkeypatch.setattr(known_module, "_MOST_NUMBERS_LISTED", listed_when_stored)
    best(known, box, checkpoint=tmp_path)
    described = json.loads((tmp_path / "run.json").read_text())["setup"]["known"]
    assert ("base64" in described["x"]) == (not listed_when_stored)
    monkeypatch.setattr(known_module, "_MOST_NUMBERS_LISTED", 0)
    assert best(known, box, checkpoint=tmp_path, budget=2).fun == 2
    assert best(None, box, checkpoint=tmp_path, budget=3).fun == 2
    assert best(tmp_path, box).x.tolist() == [0.2]
    with pytest.raises(nicframe.CheckpointError, match="another run: known"):
        best((known[0], [1, 2, 3]), box, checkpoint=tmp_path, budget=3)
    nicframe.Optimizer(box, known=known, recipe="de").save(tmp_path / "saved")
    assert nicframe.Optimizer.load(tmp_path / "saved").result.fun == 2


def test_too_many_points_for_the_memory_are_refused_by_name(table, monkeypatch):
    monkeypatch.setattr(known_module, "has_room", lambda size: False)
    with pytest.raises(ProblemError, match=r"known\.csv: there are more known points than fit"):
        best(table("a,fun\n1,2\n"), {"a": (0, 9)})


PLANE, NAMED = [(-5, 5)] * 2, {"a": (-5, 5), "b": (-5, 5)}
FRAME = pd.DataFrame({"b": [-3.0, 0], "a": [2.0, 0]}, index=[7, 4])


def test_columns_go_by_their_labels():
    frame = pd.DataFrame({"x1": [-3.0], "x0": [2.0]})
    for points in (frame, [frame.iloc[0]], pd.DataFrame({"y": [2.0], "x": [-3.0]})):
        assert best((points, [0]), PLANE).x.tolist() == [2, -3]
    order = pd.DataFrame({"x2": [0], "x0": [1], "x1": [2]})
    assert best((order, [0]), nicframe.Permutation(3), recipe=None).x.tolist() == [1, 2, 0]
    known = frame, pd.DataFrame({"fun2": [2.0], "fun1": [1.0]})
    result = nicframe.minimize(lambda x: [9, 9], PLANE, objectives=2, known=known, budget=1)
    assert result.fun.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "values", [[0, 13], {4: 13, 7: 0}, pd.Series([0, 13], index=[7, 4]), pd.Series([0, 13])]
)
def test_values_reach_their_own_points(values):
    result = best((FRAME, values), NAMED)
    assert (result.x, result.fun) == ({"a": 2, "b": -3}, 0)


@pytest.mark.parametrize(
    ("known", "said"),
    [
        ((FRAME, pd.Series([13, 0], index=[4, 7])), r"values\.loc\[points\.index\]"),
        ((FRAME, pd.Series([13, 0], index=[4, 9])), "another order"),
        (([[2, -3], [0, 0]], pd.Series([13, 0], index=[1, 0])), "sort_index"),
        ((FRAME, {0: 0, 1: 13}), "keys must then be"),
        ((FRAME, {0, 13}), "known got a set"),
        ((FRAME[["a", "a", "b"]], [0, 13]), "'a' more than once"),
        (FRAME, r"must be \(points, values\)"),
    ],
)
def test_an_unclear_pairing_is_refused(known, said):
    with pytest.raises(ProblemError, match=said):
        best(known, NAMED)


def test_a_start_goes_by_its_labels():
    for x0 in (FRAME.iloc[0], FRAME.iloc[:1], [FRAME.iloc[0]], pd.Series([2, -3])):
        assert best(None, NAMED, x0=x0).x == {"a": 2, "b": -3}
    for bounds in (PLANE, None):
        assert best(None, bounds, x0=pd.Series({"x1": -3, "x0": 2})).x.tolist() == [2, -3]
    with pytest.raises(ProblemError, match="x0: there is no variable 'c'"):
        best(None, NAMED, x0=pd.Series({"a": 1, "c": 2}))


def earlier_run(folder, choices, released=False):
    """A run whose best point has the last choice, and which has the first one as a known point."""
    nicframe.minimize(
        lambda v: v["r"] + (v["c"] is not choices[-1]),
        with_choices(choices),
        known=([{"r": 1, "c": choices[0]}], [2]),
        **{"recipe": "de", "budget": 30, "seed": 1, "checkpoint": folder},
    )
    if released:
        manifest = json.loads((folder / "run.json").read_text())
        del manifest["setup"]["choice_texts"]
        (folder / "run.json").write_text(json.dumps(manifest))
    return folder


def with_choices(choices):
    return {"r": (0, 1), "c": Categorical(choices)}


@pytest.mark.parametrize(
    "choices",
    [
        [1, True],
        [0, False],
        [1, 1.0],
        [1, math.nan],
        [(64,), (64, 64)],
        [(1,), (True,)],
        ["tuple", (1,)],
        [np.zeros(2), np.ones(2)],
        [{"a": 1}, {"a": 2}],
        [math.sin, math.cos],
        [200, HTTPStatus.OK],
    ],
)
def test_choices_come_back_from_a_run_and_from_arrays(choices, tmp_path):
    run, last = earlier_run(tmp_path, choices), choices[-1]
    for offered in (choices, choices[::-1], ["new", *choices]):
        for known in (run, ([[0.5, last]], [0])):
            assert repr(best(known, with_choices(offered)).x["c"]) == repr(last)


@pytest.mark.parametrize(
    ("choices", "offered", "said"),
    [([(1,), (2, 2)], [(1,), (3, 3)], r"\(2, 2\)"), ([1, True], [1, 2], "True")],
)
def test_a_choice_that_is_gone_does_not_lend_its_value(choices, offered, said, tmp_path):
    with pytest.warns(NicframeWarning, match=f"is {said}, not one of"):
        result = best(earlier_run(tmp_path, choices), with_choices(offered))
    assert result.x["c"] == offered[0] and result.fun >= 1


def test_objects_of_an_earlier_release_go_by_their_place(tmp_path):
    choices = [(64,), (64, 64)]
    run = earlier_run(tmp_path, choices, released=True)
    with pytest.warns(NicframeWarning, match="variable 'c'.*in the same order"):
        assert best(run, with_choices(choices)).x["c"] == (64, 64)
    with pytest.warns(NicframeWarning, match="is a tuple, which the run did not store"):
        assert best(run, with_choices([(8,), *choices])).fun == 1e6
