import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import nicframe
from nicframe.study.analysis import statistics
from nicframe.study.analysis.scores import scores_of
from nicframe.study.reporting.tables import leading
from nicframe.study.running.records import failure

QUICK = {"runs": 8, "budget": 300, "bias": False}
PLAIN = {"name": "p", "signs": [1.0], "optimum": None, "front": None}


def record(fun, violation=0.0):
    return {"fun": fun, "feasible": not violation, "violation": violation, "error": None}


def column(study, key, **where):
    return np.array([r[key] for r in study.runs if all(r[k] == v for k, v in where.items())])


def test_holm_gives_the_textbook_values():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.9, 0.8]) == [1, 1]


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=20), st.sampled_from([1.0, -1.0]))
def test_ranks_are_scipys_in_either_direction(values, sign):
    (scores,) = scores_of(PLAIN | {"signs": [sign]}, [[record(float(v)) for v in values]])
    assert scores.ranks[0].tolist() == stats.rankdata(sign * np.array(values)).tolist()


def test_infeasible_runs_rank_by_violation_and_failed_ones_last():
    runs = [failure(1, "lost"), record(-9, 2), record(None), record(1e300), record(5, 1), record(0)]
    assert scores_of(PLAIN, [runs])[0].ranks.tolist() == [[5.5, 4, 5.5, 2, 3, 1]]


def test_rounding_noise_and_errors_below_the_floor_tie():
    assert np.ptp(scores_of(PLAIN, [[record(0.1 + 0.2), record(0.3)]])[0].ranks) == 0
    runs = [[record(1e-9), record(1e-30), record(1e-7)]]
    assert scores_of(PLAIN | {"optimum": 0}, runs, 1e-8)[0].ranks.tolist() == [[1.5, 1.5, 3]]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_deviation_survives_extreme_values(scale):
    found = statistics.mean_and_deviation(np.array([1.0, 2, 3]) * scale)
    assert found == pytest.approx((2 * scale, scale), abs=0)


def test_a_study_agrees_with_scipy_on_its_own_rows():
    problems = [f"{name}:{n}" for name in ("sphere", "rastrigin") for n in (3, 4, 5)]
    study = nicframe.compare(["random", "pso", "de"], problems, **QUICK)
    for row in study.summary:
        values = column(study, "fun", recipe=row["recipe"], problem=row["problem"])
        expected = [min(values), np.median(values), values.mean(), max(values), values.std(ddof=1)]
        found = [row[key] for key in ("best", "median", "mean", "worst", "deviation")]
        assert found == pytest.approx(expected)
        assert row["RE"] == pytest.approx(row["ME"] / row["SE"]) and row["ME"] <= 300
    for row in study.tests:
        own, base = (
            column(study, "fun", recipe=name, problem=row["problem"])
            for name in (row["recipe"], "random")
        )
        assert row["p"] == pytest.approx(stats.mannwhitneyu(own, base).pvalue)
        assert row["effect"] == pytest.approx((np.sign(base - own[:, None]).mean() + 1) / 2)
    assert min(r["p_holm"] for r in study.tests) == 12 * min(r["p"] for r in study.tests)
    pso = study.ranks[1]
    assert pso["mean_rank"] == 1 and pso["better"] + pso["same"] == 6
    assert pso["p"] == pytest.approx(2 / 2**6)
    assert pso["friedman_p"] == pytest.approx(stats.friedmanchisquare(*study._places.T).pvalue)


def test_a_copy_on_other_seeds_is_rarely_called_different():
    """400 independent pairs; 30 is the 99th percentile of a test whose level is 5%."""
    runs = 8
    pool = nicframe.compare(["random"], ["sphere:2"], runs=1, budget=5, bias=False)
    rng, manifest, different = np.random.default_rng(0), pool._manifest, 0
    keys = [[f"{side}{run}" for run in range(runs)] for side in "ab"]
    manifest |= {"recipes": [{"name": "a"}, {"name": "b"}]}
    manifest["problems"][0]["keys"] = keys
    for _ in range(400):
        records = {key: record(rng.lognormal()) for side in keys for key in side}
        different += type(pool)(manifest, records).tests[0]["verdict"] != statistics.SAME
    assert 5 <= different <= 30


def test_maximising_mirrors_minimising():
    def height(x):
        return -((x - 1) ** 2).sum(axis=1)

    options = {"bounds": [(-5, 5)] * 3, "vectorized": True, "optimum": 0.0, "name": "p"}
    up = nicframe.Problem(height, maximize=True, **options)
    down = nicframe.Problem(lambda x: -height(x), **options)
    high, low = (nicframe.compare(["random", "pso"], p, tolerance=0.3, **QUICK) for p in (up, down))
    assert high.tests == low.tests and high.tests[0]["verdict"] == "better"
    for mirrored, row in zip(high.summary, low.summary, strict=True):
        assert [-mirrored[key] for key in ("best", "worst")] == [row["best"], row["worst"]]
        assert (mirrored["success_rate"], mirrored["MI"]) == (row["success_rate"], row["MI"])
    assert low.summary[0]["success_rate"] < low.summary[1]["success_rate"]


def test_an_infeasible_run_is_never_better_for_its_low_value():
    needle = nicframe.Problem(
        lambda x: x.sum(axis=1),
        [(0, 1)] * 3,
        constraints=lambda x: ((x - 0.9) ** 2).sum(axis=1) - 1e-3,
        vectorized=True,
    )
    study = nicframe.compare(["random", "pso"], needle, runs=8, budget=600)
    random, pso = study.summary
    assert random["infeasible"] > 4 and random["runs"] == 8 and pso["infeasible"] == 0
    assert random["median"] == random["mean"] == math.inf and random["deviation"] is None
    assert study.tests[0]["verdict"] == "better" and "infeasible" in str(study)


def test_fronts_are_compared_by_hypervolume_and_igd():
    problem = nicframe.problem("zdt1:4")
    study = nicframe.compare(["random", "nsga2"], problem, runs=6, budget=1500)
    assert [(t["measure"], t["verdict"]) for t in study.tests] == [
        ("hypervolume", "better"),
        ("igd", "better"),
    ]
    row, front = study.runs[-1], nicframe.minimize(problem, recipe="nsga2", budget=1500, seed=6).fun
    assert row["igd"] == nicframe.indicators.igd(front, problem.optimum)
    assert row["hypervolume"] == pytest.approx(nicframe.indicators.hypervolume(front, [1.1, 1.1]))

    flipped = nicframe.Problem(
        lambda x: problem.fun(x) * [1, -1],
        problem.bounds,
        objectives=["min", "max"],
        vectorized=True,
    )
    unknown = nicframe.compare(["random", "nsga2"], flipped, runs=6, budget=1500)
    assert [test["verdict"] for test in unknown.tests] == ["better", "better"]


def test_a_changing_problem_is_judged_by_its_offline_error():
    problem = nicframe.Problem(
        lambda x, clock: float(((x - clock // 200) ** 2).sum()),
        [(-5, 5)] * 2,
        dynamic="clock",
        period=200,
        optimum=0.0,
    )
    study = nicframe.compare(["pso"], problem, runs=3, budget=600)
    errors = [
        nicframe.minimize(problem, recipe="pso", budget=600, seed=seed).offline_error
        for seed in (1, 2, 3)
    ]
    assert column(study, "offline_error").tolist() == errors
    assert (study.summary[0]["measure"], study.summary[0]["median"]) == (
        "offline_error",
        np.median(errors),
    )


@pytest.mark.parametrize(
    ("fun", "runs", "said"),
    [
        (sum, 1, "One run of each"),
        (lambda x: 1.0, 4, "All runs tie"),
        (sum, 2, "too few"),
        (lambda x: math.nan, 3, "No finite value"),
    ],
)
def test_what_cannot_be_tested_is_said_plainly(fun, runs, said, here, no_plots):
    problems = [nicframe.Problem(fun, [(0, 1)] * size, name=f"p{size}") for size in (2, 3)]
    study = nicframe.compare(["de", "pso", "random"], problems, runs=runs, budget=60, out="s")
    assert said in str(study)
    for path in here.glob("s/*.*"):
        assert "nan" not in path.read_text().lower(), path


def test_the_table_shows_enough_digits_to_part_the_leaders():
    problem = nicframe.Problem(lambda x: 500 + (x**2).sum(axis=1), [(-9, 9)] * 2, vectorized=True)
    study = nicframe.compare(["random", "de", "pso"], problem, runs=3, budget=1500)
    medians = [cell.text for cell in leading(study)[0].rows[0][1:]]
    assert len(set(medians)) == 3 and len({f"{float(text):.4g}" for text in medians}) == 1


@given(st.lists(st.integers(0, 3), min_size=4, max_size=9), st.sampled_from(["two-sided", "less"]))
def test_few_tied_runs_get_the_exact_p(values, side):
    ours, theirs = np.array(values[:2] + values[4:6]), np.array(values[2:4] + values[6:])
    exact = stats.mannwhitneyu(ours, theirs, alternative=side, method=stats.PermutationMethod())
    assert statistics.rank_sum(ours, theirs, side).p == pytest.approx(exact.pvalue)
