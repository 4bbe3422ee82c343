"""What users hand over comes back unchanged, or is refused by name."""

import enum
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import nicframe
from nicframe import Categorical, Integer, ProblemError, Returned
from tests.support import BOX, bowl, visited

ODD = [1, 1.0, True, 0.5, 2**60, "1", None, (1, 2), Fraction(1, 3), np.ones(2), [np.zeros(2)], {}]


@given(st.lists(st.sampled_from(range(len(ODD))), min_size=2, max_size=5, unique=True))
def test_every_choice_arrives_as_it_was_given_and_can_be_the_start(places):
    choices, got = [ODD[at] for at in places], []
    result = nicframe.minimize(
        lambda v: got.append(v["c"]) or float(len(got) > 1),
        {"c": Categorical(choices), "r": (0, 1)},
        x0={"c": choices[-1], "r": 0},
        recipe="de",
        budget=60,
        seed=1,
    )
    assert set(map(repr, got)) == set(map(repr, choices))
    assert repr(got[0]) == repr(result.x["c"]) == repr(choices[-1])


def test_fronts_and_tables_keep_choices_and_vectorised_code_gets_numbers(tmp_path):
    variables, options = {"c": Categorical([1, 0.5])}, {"budget": 30, "seed": 1, "objectives": 2}
    result = nicframe.minimize(
        lambda v: np.stack([np.exp(v["c"]), -v["c"]], axis=1),
        variables,
        vectorized=True,
        checkpoint=tmp_path,
        recipe="nsga2",
        **options,
    )
    for column in (result.x["c"], nicframe.evaluations(tmp_path)["c"]):
        assert set(map(repr, column)) == {"1", "0.5"}


def asked(**options):
    search = nicframe.Optimizer(BOX, **{"recipe": "de", "budget": 200, "seed": 1} | options)
    return search, search.ask()


@pytest.mark.parametrize(
    "form",
    [
        lambda values: dict(reversed(list(enumerate(values)))),
        pd.Series,
        pd.DataFrame,
        lambda values: pd.Series(values, index=range(100, 100 + len(values))),
        iter,
    ],
)
def test_told_values_reach_their_own_points(form):
    search, points = asked()
    search.tell(form([100 + bowl(x) for x in points]))
    assert search.result.fun == 100 + bowl(search.result.x) == 100 + min(map(bowl, points))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        (lambda values: dict(enumerate(values, 1)), "keys must then be"),
        (set, "a set"),
        (lambda values: [*values[:2], None, *values[3:]], "None in row 2.*NaN"),
        (lambda values: pd.Series(values).sort_values(), "sort_index"),
    ],
)
def test_told_values_of_unclear_order_are_refused(form, said):
    search, points = asked()
    with pytest.raises(ProblemError, match=said):
        search.tell(form(list(map(bowl, points))))
    search.tell(list(map(bowl, points)))
    assert search.result.nfev == len(points)


@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (lambda x: [bowl(x), x[1]], {"objectives": 2, "recipe": "nsga2"}),
        (lambda x: (bowl(x), [x[1], x[2]]), {"constraints": Returned(inequalities=2)}),
        (lambda x: (bowl(x), 2 * (x - 1.25)), {"jac": True, "recipe": "auto"}),
        (lambda x: (x - 1.25, np.eye(3)), {"jac": True, "residuals": True, "recipe": "auto"}),
        (lambda x: x - 1.25, {"residuals": True, "recipe": "auto"}),
    ],
)
def test_nan_stands_for_a_failed_point_whatever_is_returned(fun, options):
    search, _ = asked(**options)
    while not search.done:
        search.tell([math.nan if x[0] > 2 else fun(x) for x in search.ask()])
    assert search.result.success and (search.result.x[..., 0] <= 2).all()


def picky(x):
    if x[0] > 0:
        raise KeyError("widht") if x[1] > 0 else ValueError(f"{x[2]} is too large")
    return bowl(x)


def test_swallowed_errors_are_shown_alike_on_workers_and_after_a_crash(tmp_path):
    options = {"recipe": "de", "budget": 200, "seed": 1, "on_error": "worst"}
    result = nicframe.minimize(picky, BOX, **options)
    assert len(result.errors) == 5 < result.failures and result.errors[0] in result.message
    assert sum(text.startswith("KeyError: 'widht' (at x = [") for text in result.errors) == 1
    with ThreadPoolExecutor(3) as threads:
        assert nicframe.minimize(picky, BOX, workers=threads, **options).errors == result.errors
    with pytest.raises(ZeroDivisionError):
        nicframe.minimize(picky, BOX, checkpoint=tmp_path, callback=lambda p: 1 / 0, **options)
    assert nicframe.minimize(picky, BOX, checkpoint=tmp_path, **options).errors == result.errors


def test_a_run_in_which_all_calls_raise_says_so():
    message = nicframe.minimize(lambda x: 1 / 0, BOX, budget=20, on_error="worst").message
    assert "Every evaluation failed" in message and "ZeroDivisionError" in message
    assert "NaN" not in message


def test_a_gap_in_the_data_is_named_early_and_a_passing_nan_is_not(recwarn):
    data = np.array([1, 2, np.nan])
    nicframe.minimize(lambda x: np.where(x > 0, np.nan, x), BOX, residuals=True, budget=200, seed=1)
    assert not recwarn
    with pytest.warns(nicframe.NicframeWarning, match=r"residuals at \[2\]"):
        result = nicframe.minimize(lambda x: x - data, BOX, residuals=True, budget=60, seed=1)
    assert "residual" in result.message


@pytest.mark.parametrize(
    ("own", "given"),
    [
        ({"noisy": True}, {"noisy": False}),
        ({"constraints": lambda x: x[0]}, {"constraints": ()}),
        ({"objectives": 2}, {"objectives": 1}),
        ({"args": (3,)}, {"args": ()}),
        ({"vectorized": True}, {"vectorized": False}),
        ({"jac": True}, {"jac": False}),
    ],
)
def test_an_argument_replaces_a_problems_own_even_with_the_usual_value(own, given):
    options = {"recipe": "de", "budget": 100, "seed": 1}
    result = nicframe.minimize(nicframe.Problem(bowl, BOX, **own), **given, **options)
    assert result.to_dict() == nicframe.minimize(bowl, BOX, **options).to_dict()


def test_none_leaves_a_problems_own():
    sizes = []
    problem = nicframe.Problem(lambda x: sizes.append(len(x)) or x[:, 0], BOX, batch=3)
    nicframe.minimize(problem, vectorized=True, batch=None, recipe="de", budget=30)
    assert max(sizes) == 3


@pytest.mark.parametrize("recipe", ["auto", "de", "surrogate-search"])
def test_a_linear_equality_holds_beside_a_whole_number(recipe):
    points, result = visited(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + x[2],
        [(0, 4), (0, 4), Integer(0, 6)],
        constraints=LinearConstraint([1, 1, 3], 10, 10),
        recipe=recipe,
        budget=60 if recipe == "surrogate-search" else 500,
    )
    assert np.allclose(points @ [1, 1, 3], 10) and result.fun == pytest.approx(2.5, abs=0.05)


@pytest.mark.parametrize("most", [1e4, 1, 1e-3])
def test_a_tiny_start_that_is_a_scale_is_searched_on_that_scale(most):
    t = np.linspace(0, 5e-9, 30)

    def misfit(p):
        return p[0] * np.exp(-t / max(p[1], 1e-30)) - 2 * np.exp(-t / 1.3e-9)

    options = {"x0": [1, 1e-9], "residuals": True, "budget": 500, "seed": 1}
    assert nicframe.minimize(misfit, [(0, 9), (0, most)], **options).x == pytest.approx([2, 1.3e-9])


def test_a_tiny_start_that_stands_for_zero_leaves_the_search_its_whole_range():
    points, result = visited(x0=[1e-9, 1, 1], recipe="de")
    assert np.ptp(points[:60, 0]) > 8 and result.nfev == 500


def test_a_run_with_nan_as_a_choice_is_resumed(tmp_path):
    def run(*choices):
        variables = {"c": Categorical(choices), "r": (0, 1)}
        options = {"recipe": "de", "budget": 20, "seed": 1, "checkpoint": tmp_path}
        return nicframe.minimize(lambda v: v["r"] + (v["c"] == 1), variables, **options)

    first, again = run(math.nan, 1), run(math.nan, 1)
    assert again.fun == first.fun and math.isnan(again.x["c"])
    with pytest.raises(nicframe.CheckpointError, match="is nan there and 2 here"):
        run(2, 1)


Level = enum.IntEnum("Level", "low high")
Metal = enum.StrEnum("Metal", "tin brass")


class Metres(float):
    pass


@pytest.mark.parametrize("choices", [list(Level), list(Metal), [Metres(1), Metres(2)]])
def test_subclasses_arrive_as_they_are_and_are_asked_for_on_loading(choices, tmp_path):
    variables = {"r": (0, 1), "c": Categorical(choices)}
    search = nicframe.Optimizer(variables, recipe="de", budget=50, seed=1)
    search.save(tmp_path / "search")
    with pytest.raises(nicframe.CheckpointError, match=r"variable 'c'.*bounds="):
        nicframe.Optimizer.load(tmp_path / "search")
    loaded = nicframe.Optimizer.load(tmp_path / "search", bounds=variables)
    for each in (search, loaded, pickle.loads(pickle.dumps(search))):
        assert {type(point["c"]) for point in each.ask()} == {type(choices[0])}
    options = {"recipe": "de", "budget": 20, "seed": 1, "checkpoint": tmp_path / "run"}
    for _ in range(2):
        result = nicframe.minimize(lambda v: v["r"], variables, **options)
        assert any(result.x["c"] is choice for choice in choices)
