"""Residuals, open bounds, coarse models and linear equalities."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, least_squares, rosen

import nicframe
from nicframe import Integer, Problem, ProblemError, Real
from tests.nist import fit
from tests.support import (
    SURROGATES,
    Recorder,
    assert_same_result,
    cli,
    quick_and_full,
    shipped,
    visited,
)

TIMES = np.linspace(0, 4, 25)
MEASURED = 2 * np.exp(-0.7 * TIMES) + 0.01 * np.sin(50 * TIMES)


def misfit(b):
    with np.errstate(all="ignore"):
        return b[0] * np.exp(-b[1] * TIMES) - MEASURED


def slopes(b):
    decay = np.exp(-b[1] * TIMES)
    return np.column_stack([decay, -b[0] * TIMES * decay])


def far_bowl(x):
    return float(((x - [300, -2]) ** 2).sum())


@pytest.mark.parametrize("jac", [None, slopes])
@pytest.mark.parametrize("recipe", ["auto", "least-squares"])
def test_a_fit_agrees_with_scipy(recipe, jac):
    theirs = least_squares(misfit, [1, 1], xtol=1e-14, ftol=1e-14)
    options = {"residuals": True, "jac": jac, "recipe": recipe, "budget": 200, "seed": 1}
    ours = nicframe.minimize(misfit, [(0, 9)] * 2, **options)
    assert ours.fun == pytest.approx(2 * theirs.cost, rel=1e-9)
    assert ours.fun == pytest.approx((misfit(ours.x) ** 2).sum(), rel=1e-14)


@pytest.mark.parametrize("name", ["Rat43", "Thurber", "Gauss1", "Lanczos3"])
def test_nists_certified_sums(data, name):
    model = fit(data / "nist", name)
    options = {"residuals": True, "seed": 1, "target": model.certified * (1 + 1e-6)}
    for where in ({"bounds": model.bounds}, {"x0": model.start}):
        result = nicframe.minimize(model.residuals, **where, **options)
        assert result.fun == pytest.approx(model.certified, rel=1e-6)


def test_a_scalar_fit(data):
    model = fit(data / "nist", "Rat43")
    target = model.certified * (1 + 1e-6)
    result = nicframe.minimize(model.squares, model.bounds, seed=1, target=target)
    assert result.fun == pytest.approx(model.certified, rel=1e-6)


def test_nan_residuals_rank_last():
    def holed(x):
        return [x[0] + 0.5, x[1], np.nan if x[0] < 0 else 0]

    result = nicframe.minimize(holed, [(-1, 1)] * 2, residuals=True, budget=2000, seed=1)
    assert result.x[0] >= 0 and result.fun == pytest.approx(0.25, abs=1e-2)


@pytest.mark.parametrize(
    ("fun", "options", "cause"),
    [
        (lambda x: np.ones(3 + (x[0] > 0)), {"bounds": [(-1, 1)], "residuals": True}, "another"),
        (rosen, {"bounds": [(0, None)] * 2}, r"x\[0\] has an open bound"),
        (rosen, {}, "x0"),
        (rosen, {"x0": [1, 1], "scale": [1, 2, 3]}, "one for each"),
        (rosen, {"x0": [1, 1], "scale": 0}, "positive"),
        (rosen, {"bounds": [(0, 1)] * 2, "scale": 1}, "needs x0"),
        (rosen, {"x0": [1, 1], "integrality": [True, False]}, "finite bounds"),
    ],
)
def test_bad_input_names_the_cause(fun, options, cause):
    with pytest.raises(ProblemError, match=cause):
        nicframe.minimize(fun, budget=200, seed=1, **options)


@pytest.mark.parametrize("recipe", shipped(Problem(far_bowl, [(0, 1)] * 2)))
def test_every_recipe_leaves_its_first_window(recipe):
    options = {"x0": [1, 1], "recipe": recipe, "budget": 40 if recipe in SURROGATES else 500}
    points, _ = visited(far_bowl, [(None, None), (-3, np.inf)], **options)
    assert points[:, 0].max() > 6 and np.isfinite(points).all() and points[:, 1].min() >= -3


def test_a_start_in_a_huge_box_is_searched_at_its_own_scale():
    assert nicframe.minimize(rosen, [(-1e12, 1e12)] * 4, x0=[0] * 4, seed=1, target=1e-6).fun < 1e-6


def test_scale_sets_the_first_window():
    points, _ = visited(far_bowl, None, x0=[0, 0], scale=[100, 0.01], recipe="de")
    points = points[:20]
    assert 100 < abs(points[:, 0]).max() <= 500 and abs(points[:, 1]).max() <= 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("recipe", ["auto", "cma-es", "nelder-mead"])
def test_an_unbounded_objective_stops_with_a_message(recipe):
    result = nicframe.minimize(lambda x: x[0] ** 2 - x[1], x0=[1, 1], recipe=recipe, seed=1)
    assert not result.success and "unbounded" in result.message and "x[1]" in result.message


@pytest.mark.parametrize(
    "coarse", [lambda x: float(rosen(x.astype(np.float32))), lambda x: float(f"{rosen(x):.6g}")]
)
@pytest.mark.parametrize("recipe", ["slsqp", "l-bfgs"])
def test_differences_suit_a_coarse_model(coarse, recipe):
    options = {"x0": [-1.2, 1, 0.5, 0.3], "recipe": recipe, "budget": 3000, "seed": 1}
    assert nicframe.minimize(coarse, [(-5, 5)] * 4, **options).fun < 1e-3


@pytest.mark.parametrize("recipe", ["ga", "pso", "hs", "auto"])
def test_a_linear_equality_holds_at_every_point(recipe):
    line = LinearConstraint([1, 1], 1, 1)
    points, result = visited(lambda x: x @ x, [(-5, 5)] * 2, constraints=line, recipe=recipe)
    assert np.allclose(points.sum(axis=1), 1, atol=1e-12, rtol=0)
    assert result.fun == pytest.approx(0.5, abs=1e-2)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_any_equalities_that_can_be_met_are(seed, count):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(count, 5))
    target = matrix @ rng.uniform(0.1, 1, 5)
    bounds = [(0, 1), (0, 1), Real(0.01, 1, log=True), (-100, 100), (0, 1)]
    constraints = LinearConstraint(matrix, target, target)
    points, _ = visited(sum, bounds, constraints=constraints, recipe="random", budget=30)
    assert abs(points @ matrix.T - target).max() < 1e-9
    assert points[:, [0, 1, 4]].min() >= 0 and points[:, [0, 1, 2, 4]].max() <= 1


def test_equalities_that_cannot_be_met_are_reported():
    impossible = LinearConstraint([1, 1], 5, 5)
    _, result = visited(sum, [(0, 1), Integer(0, 1)], constraints=impossible, budget=600)
    assert not result.success and "No feasible point" in result.message


SPECIAL = {
    "residuals": (misfit, {"bounds": [(0, 9)] * 2, "residuals": True}),
    "open": (far_bowl, {"x0": [1, 1]}),
    "equality": (rosen, {"bounds": [(-2, 2)] * 3, "constraints": LinearConstraint([1] * 3, 1, 1)}),
}


@pytest.mark.parametrize("name", SPECIAL)
@quick_and_full("saved_every", 47, 23)
def test_it_resumes_and_is_the_same_everywhere(name, saved_every, tmp_path):
    fun, options = SPECIAL[name][0], SPECIAL[name][1] | {"budget": 400, "seed": 2}
    whole = nicframe.minimize(fun, **options)
    assert_same_result(whole, nicframe.minimize(fun, workers=2, **options))
    for stop in (90, 310, 401):
        resumed = nicframe.minimize(
            fun, checkpoint=tmp_path, callback=lambda p, stop=stop: p.nfev > stop, **options
        )
    assert_same_result(whole, resumed)
    search, recorder = nicframe.Optimizer(**options), Recorder(fun)
    again = {key: options[key] for key in options.keys() & {"constraints"}}
    while not search.done:
        search.tell([recorder(x) for x in search.ask()])
        if len(recorder.seen) % saved_every == 0:
            search.save(tmp_path / "saved")
            search = nicframe.Optimizer.load(tmp_path / "saved", **again)
    assert_same_result(whole, search.result)


def test_from_the_command_line_and_a_problem_file(tmp_path):
    (tmp_path / "m.py").write_text("def r(x):\n    return [x[0] - 40, x[1] - x[0], 1]\n")
    (tmp_path / "p.toml").write_text('objective = "m.py:r"\nresiduals = true\nx0 = [1, 1]\n')
    for problem in (["p.toml"], ["m.py:r", "--residuals", "--x0", "1,1", "--scale", "10"]):
        printed = cli("run", *problem, "--budget", 200, "--json", cwd=tmp_path).stdout
        assert json.loads(printed)["x"] == pytest.approx([40, 40], abs=1e-4)


@pytest.mark.parametrize("recipe", ["slsqp", "cobyqa"])
def test_local_solvers_with_a_linear_equality_beside_another_constraint(recipe):
    constraints = [lambda x: x @ x - 1, LinearConstraint([1, -1, 0], 0, 0)]
    _, result = visited(recipe=recipe, constraints=constraints, budget=200)
    assert result.fun == pytest.approx(3 * (1.25 - 3**-0.5) ** 2, abs=1e-6)
