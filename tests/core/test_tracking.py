"""Problems that change with time."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nicframe
from tests.support import NESTED, assert_same_result

SQUARE = [(-5, 5)] * 2


class Jumping:
    """A bowl that moves, and rises, by its own count of calls."""

    def __init__(self, period):
        self.period, self.values = period, []

    def __call__(self, x):
        epoch = len(self.values) // self.period
        self.values.append(float(((x - [epoch, -epoch]) ** 2).sum()) + epoch)
        return self.values[-1]


@pytest.mark.parametrize("recipe", ["auto", "de", "sa", NESTED], ids=["auto", "de", "sa", "nested"])
def test_changes_are_detected_and_the_result_is_from_after_the_last(recipe):
    fun = Jumping(700)
    result = nicframe.minimize(fun, SQUARE, dynamic=True, recipe=recipe, budget=2100, seed=1)
    assert len(fun.values) == result.nfev == 2100
    assert result.changes == 2 and result.offline_error is None
    assert result.fun in fun.values[1400:]
    assert result.fun == pytest.approx(((result.x - [2, -2]) ** 2).sum() + 2)
    assert all(each.fun >= 2 for each in result.optima)
    assert result.parts[0].name == "tracking" and result.parts[0].nfev > 0


def test_a_function_that_does_not_change_costs_few_looks():
    result = nicframe.minimize(sum, SQUARE, dynamic=True, recipe="sa", budget=1000, seed=1)
    assert result.changes == 0 and 0 < result.parts[0].nfev <= 50


@pytest.mark.parametrize("on_change", ["reevaluate", "restart", "ignore"])
def test_the_offline_error_is_the_mean_error_of_the_best_since_each_change(on_change):
    fun = Jumping(330)
    problem = nicframe.Problem(fun, SQUARE, dynamic=True, period=330, optimum=lambda t: t // 330)
    recipe = nicframe.recipe("pso").override({"on_change": on_change})
    result = nicframe.minimize(problem, recipe=recipe, budget=990, seed=1)
    bests = np.minimum.accumulate(np.reshape(fun.values, (3, 330)), axis=1)
    assert result.offline_error == pytest.approx((bests - [[0], [1], [2]]).mean())
    assert result.fun == bests[-1, -1]
    assert result.changes == (0 if on_change == "ignore" else 2)


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_clock_numbers_every_evaluation_before_the_args(vectorized):
    seen = []

    def fun(x, t, scale):
        seen.extend(np.atleast_1d(t).tolist())
        return scale * x.sum(axis=-1) + t // 50

    options = {"dynamic": "clock", "args": (2,), "vectorized": vectorized}
    nicframe.minimize(fun, SQUARE, budget=200, seed=1, **options)
    assert seen == list(range(200))


def test_workers_and_resuming_keep_the_clock(here):
    problem, run = nicframe.problem("moving-peaks:2,period=150"), {"budget": 700, "seed": 2}
    serial = nicframe.minimize(problem, **run)
    with ThreadPoolExecutor(3) as threads:
        assert_same_result(serial, nicframe.minimize(problem, workers=threads, **run))
    nicframe.minimize(problem, checkpoint="kept", callback=lambda p: p.nfev > 320, **run)
    assert_same_result(serial, nicframe.minimize(problem, checkpoint="kept", **run))


@pytest.mark.parametrize("kind", [1, 3])
def test_aco_csa_follows_a_moving_optimum_that_a_blind_swarm_loses(kind):
    blind = nicframe.recipe("pso").override({"on_change": "ignore"})
    problem = nicframe.problem(f"moving-sphere:{kind}")
    tracked, lost = (
        nicframe.minimize(problem, recipe=r, budget=6000, seed=1) for r in ("aco-csa", blind)
    )
    assert 0 < tracked.offline_error < lost.offline_error / 2


@pytest.mark.parametrize(("kind", "moves", "rises"), [(1, 1, 0), (2, 0, 1), (3, 1, 1)])
def test_the_three_types_change_what_they_should(kind, moves, rises):
    problem = nicframe.problem(f"moving-sphere:{kind},period=10")
    before, after = (
        nicframe.minimize(problem.fun, problem.bounds, args=t, recipe="l-bfgs", budget=60, seed=1)
        for t in (9, 10)
    )
    assert (np.linalg.norm(after.x - before.x) > 0.01) == moves
    assert abs(after.fun - before.fun) == pytest.approx(rises, abs=1e-8)
    assert after.fun == pytest.approx(problem.optimum(10), abs=1e-8)


def test_the_highest_moving_peak_is_the_optimum():
    problem = nicframe.problem("moving-peaks:1,period=1")
    grid = np.linspace(0, 100, 100_001)[:, None]
    for t in (0, 3, 700):
        assert problem.fun(grid, t).max() == pytest.approx(problem.optimum(t), abs=0.01)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"dynamic": "yes"}, "True, False or 'clock'"),
        ({"dynamic": True, "objectives": 2}, "one objective"),
        ({"period": 5}, "set dynamic"),
    ],
)
def test_bad_declarations(fields, fault):
    with pytest.raises(nicframe.ProblemError, match=fault):
        nicframe.Problem(sum, SQUARE, **fields)
