"""Known points, the cache, guards, timeouts, batches, longer budgets and stored evaluations."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import nicframe
from nicframe import Binary, Categorical, Integer, Permutation, ProblemError, Returned
from nicframe.execution import checkpoint
from tests.support import BOX, NESTED, Recorder, assert_same_result, bowl, bumpy, cli, visited

GRID = [Integer(0, 5)] * 3
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)


def distinct(points):
    return len(np.unique(points, axis=0))


def test_known_points_are_used_and_neither_repeated_nor_counted():
    known = np.array([[1, 1, 1], [2, 1, 1], [5, 5, 5]])
    points, result = visited(bowl, GRID, known=(known, list(map(bowl, known))), recipe="de")
    assert len(points) == result.nfev == 500
    assert not (points[:, None] == known).all(axis=2).any()
    assert result.x.tolist() == [1, 1, 1] and result.history[0].nfev == 0


def test_known_points_spare_a_model_its_first_evaluations():
    known = np.random.default_rng(0).uniform(-5, 5, (30, 3))
    assert visited(known=(known, list(map(bowl, known))), budget=6)[1].fun < 1e-3


@pytest.mark.parametrize(
    ("known", "said"),
    [
        (([[0, 0, 0], [0, np.nan, 0]], [1, 2]), r"row 1: x\[1\] is nan, not a finite"),
        (([[0, 0, 0], [0, 0]], [1, 2]), "row 1 has 2 values"),
        (([[0, 0.5, 0]], [1]), "row 0 has 0.5"),
        (([[0, 0, 0]], [[1, 2]]), "row 0"),
        (([[0, 0, 0]], [1, 2]), "1 points and 2 values"),
        (7, "points, values"),
    ],
)
def test_bad_known_points_name_the_row(known, said):
    with pytest.raises(ProblemError, match=said):
        visited(bowl, GRID, known=known)


def simulate(v):
    return (v["n"] - 2) ** 2 + v["w"] + (v["m"] == "tin"), [0.25 - v["w"]]


MIXED = {
    "bounds": {"n": Integer(0, 9), "w": (0, 1), "m": Categorical(["tin", "lead"])},
    "constraints": Returned(inequalities=["thin"]),
    "recipe": "de",
    "seed": 1,
}


def test_a_run_and_its_table_serve_as_known(tmp_path):
    first = nicframe.minimize(simulate, budget=200, checkpoint=tmp_path / "run", **MIXED)
    (tmp_path / "all.csv").write_text(cli("evaluations", tmp_path / "run").stdout)
    for known in (tmp_path / "run", tmp_path / "all.csv"):
        second = nicframe.minimize(simulate, budget=1, known=known, **MIXED)
        assert second.feasible and second.fun <= first.fun and second.nfev == 1


def test_the_table_has_every_evaluation_across_snapshots_and_sittings(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SNAPSHOTS", 0)
    monkeypatch.setattr(checkpoint, "_SHARE_OF_TIME", 1e9)
    recorder = Recorder(simulate)
    for callback in (lambda p: p.nfev > 220, None):
        nicframe.minimize(recorder, budget=500, checkpoint=tmp_path, callback=callback, **MIXED)
    table = nicframe.evaluations(tmp_path)
    assert list(table) == ["id", "n", "w", "m", "fun", "thin", "failed"]
    assert table["id"].tolist() == list(range(1, 501)) and len(list(tmp_path.glob("jou*"))) <= 2
    for name in "nwm":
        assert table[name].tolist() == [point[name] for point in recorder.seen]
    assert table["fun"].tolist() == [simulate(point)[0] for point in recorder.seen]


def test_the_table_shows_points_as_the_function_got_them(tmp_path):
    plane = LinearConstraint([1, 1, 1], 1, 1)
    points, _ = visited(constraints=plane, recipe="de", budget=60, checkpoint=tmp_path)
    table = nicframe.evaluations(tmp_path)
    assert np.array_equal(np.column_stack([table[f"x{i}"] for i in range(3)]), points)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from(["de", "pso", "sa", "nelder-mead", "cma-es", NESTED]), st.integers(1, 150))
def test_a_cache_repeats_nothing_and_spends_the_budget(recipe, budget):
    points, result = visited(bowl, GRID, cache=True, recipe=recipe, budget=budget)
    assert distinct(points) == len(points) == result.nfev == budget


@pytest.mark.parametrize(
    ("space", "count"), [([Integer(0, 3)] * 2, 16), (Binary(5), 32), (Permutation(4), 24)]
)
def test_a_cache_ends_when_no_point_is_left(space, count):
    points, result = visited(bowl, space, cache=True)
    assert distinct(points) == len(points) == count
    assert result.success and f"All {count} legal points" in result.message


@pytest.mark.parametrize("options", [{"cache": True}, {"dynamic": True}])
def test_what_does_not_go_with_noise_is_refused(options):
    with pytest.raises(ProblemError, match="noisy"):
        visited(noisy=True, **options)


@pytest.mark.parametrize("recipe", ["auto", "de", "cma-es", "surrogate-search"])
def test_keep_feasible_keeps_the_objective_inside(recipe):
    budget = 60 if recipe == "surrogate-search" else 1000
    points, result = visited(constraints=DISC, recipe=recipe, budget=budget)
    assert (points**2).sum(axis=1).max() <= 1 and len(points) == result.nfev == budget
    assert result.fun == pytest.approx(3 * (1.25 - 3**-0.5) ** 2, abs=0.05)


def test_a_region_that_cannot_be_found_ends_the_run():
    nowhere = NonlinearConstraint(lambda x: x[..., 0] ** 2, -np.inf, -1, keep_feasible=True)
    points, result = visited(constraints={"disc": nowhere}, recipe="de", vectorized=True)
    assert not len(points) and not result.success and "meets constraint 'disc'" in result.message


def hangs_on_the_right(x):
    time.sleep(60 * (x[0] > 4))
    return bowl(x)


@pytest.mark.slow
def test_a_late_evaluation_is_ended_and_fails():
    options = {"recipe": "de", "budget": 6, "seed": 1, "x0": [[4.5, 0, 0], [1, 1, 1]], "timeout": 1}
    with pytest.warns(nicframe.NicframeWarning, match="timeout"):
        one, two = (
            nicframe.minimize(hangs_on_the_right, BOX, workers=n, **options) for n in (1, 2)
        )
    assert_same_result(one, two)
    assert 1 <= one.failures < 6 and one.nfev == 6 and one.success


def test_a_timeout_that_could_not_be_kept_is_refused():
    with ThreadPoolExecutor() as threads, pytest.raises(ProblemError, match="count"):
        visited(timeout=1, workers=threads)


@pytest.mark.parametrize("budget", [48, 4000])
def test_auto_fills_each_batch_with_distinct_points(budget):
    recorder = Recorder(lambda rows: [bumpy(x) for x in rows])
    nicframe.minimize(recorder, BOX, vectorized=True, batch=8, budget=budget, seed=1)
    assert max(map(len, recorder.seen)) == 8 and len(recorder.seen) <= 1.1 * budget / 8
    assert np.mean([distinct(rows) == 8 for rows in recorder.seen]) > 0.9


@pytest.mark.parametrize("recipe", ["de", "auto"])
def test_a_larger_budget_goes_on(recipe, tmp_path):
    options = {"fun": bumpy, "recipe": recipe}
    first, before = visited(budget=60, checkpoint=tmp_path / "a", **options)
    second, after = visited(budget=1000, checkpoint=tmp_path / "a", **options)
    assert (len(first), len(second), after.nfev) == (60, 940, 1000) and after.fun <= before.fun
    assert not len(visited(budget=None, checkpoint=tmp_path / "a", **options)[0])
    visited(budget=60, checkpoint=tmp_path / "b", callback=lambda p: True, **options)
    assert_same_result(after, visited(budget=1000, checkpoint=tmp_path / "b", **options)[1])
    with pytest.raises(nicframe.CheckpointError, match="budget is 1000 there"):
        visited(budget=500, checkpoint=tmp_path / "a", **options)


def test_resume_takes_a_larger_budget(tmp_path):
    cli("run", "rastrigin:3", "-r", "de", "--budget", 100, "--out", tmp_path)
    assert '"nfev": 250' in cli("resume", tmp_path, "--budget", 250, "--json").stdout


def shaky(x):
    """Noisy to look at, but the same in every process."""
    return bowl(x) + np.sin(1e6 * x.sum())


CASES = {
    "surrogate": (bumpy, {"bounds": BOX, "budget": 30, "batch": 4}),
    "noisy": (shaky, {"bounds": BOX, "budget": 600, "noisy": True}),
    "cache": (bowl, {"bounds": GRID, "budget": 120, "cache": True, "recipe": "pso"}),
    "known": (
        bowl,
        {"bounds": BOX, "budget": 20, "known": ([[0, 0, 0], [1, 1, 1]], [np.nan, 0.2])},
    ),
    "guard": (bowl, {"bounds": BOX, "budget": 120, "constraints": DISC, "recipe": "de"}),
}


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


@pytest.mark.parametrize("name", CASES)
def test_it_resumes_exactly_and_is_the_same_on_workers(name, tmp_path, monkeypatch, threads):
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SNAPSHOTS", 0)
    fun, options = CASES[name][0], CASES[name][1] | {"seed": 2}
    whole = nicframe.minimize(fun, **options)
    assert_same_result(whole, nicframe.minimize(fun, workers=threads, **options))
    recorder = Recorder(fun)
    for share in (0.3, 0.6, 2, 2):
        resumed = nicframe.minimize(
            recorder,
            checkpoint=tmp_path,
            callback=lambda p, s=share: p.nfev > s * p.budget,
            **options,
        )
    assert_same_result(whole, resumed)
    assert len(recorder.seen) == whole.nfev
    search = nicframe.Optimizer(**options)
    again = {key: options[key] for key in options.keys() & {"constraints"}}
    while not search.done:
        search.tell([fun(x) for x in search.ask()])
    search.save(tmp_path / "saved")
    assert_same_result(whole, nicframe.Optimizer.load(tmp_path / "saved", **again).result)
