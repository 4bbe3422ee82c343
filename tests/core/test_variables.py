"""Integer, stepped, categorical and log-scaled variables."""

import numpy as np
import pytest
from scipy import stats

import nicframe
from nicframe import Categorical, Integer, Real
from tests.support import Recorder, visited

MIXED = {
    "teeth": Integer(3, 40),
    "gauge": Real(0.5, 2, step=0.25),
    "metal": Categorical(["steel", "brass", "tin"]),
    "rate": Real(1e-6, 1, log=True),
}


def cost(v):
    misfit = (v["teeth"] - 17) ** 2 + abs(v["gauge"] - 1.3) + (np.log10(v["rate"]) + 4) ** 2
    return misfit + {"steel": 2, "brass": 0, "tin": 1}[v["metal"]]


@pytest.mark.parametrize("recipe", ["auto", "de", "pso", "cma-es", "hbbo"])
def test_the_objective_sees_only_legal_values_and_the_best_are_found(recipe):
    fun = Recorder(cost)
    x = nicframe.minimize(fun, MIXED, recipe=recipe, budget=3000, seed=1).x
    assert all(type(v["teeth"]) is int and 3 <= v["teeth"] <= 40 for v in fun.seen)
    assert {v["gauge"] for v in fun.seen} <= {0.5, 0.75, 1, 1.25, 1.5, 1.75, 2}
    assert (x["teeth"], x["gauge"], x["metal"]) == (17, 1.25, "brass")
    assert x["rate"] == pytest.approx(1e-4, rel=0.1)


@pytest.mark.parametrize(
    "bounds", [{"bounds": [Integer(-2, 2)]}, {"bounds": [(-2, 2)], "integrality": [1]}]
)
def test_an_integer_is_first_sampled_evenly(bounds):
    recipe = nicframe.recipe("de").override({"size": 5000})
    points, _ = visited(sum, recipe=recipe, budget=5000, **bounds)
    values, counts = np.unique(points, return_counts=True)
    assert values.tolist() == [-2, -1, 0, 1, 2]
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_log_scale_is_sampled_evenly_in_the_logarithm():
    points, _ = visited(sum, [Real(1e-6, 1, log=True)], recipe="random", budget=2000)
    assert stats.kstest(np.log10(points[:, 0]), stats.uniform(-6, 6).cdf).pvalue > 0.001
