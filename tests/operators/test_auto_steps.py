"""The operators behind auto's roles, each against a closed form."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import nicframe


def test_the_rank_one_strategy_learns_one_long_axis():
    rng = np.random.default_rng(0)
    centre, axis = rng.uniform(-3, 3, 60), np.linalg.qr(rng.normal(size=(60, 1)))[0][:, 0]

    def cigar(x):
        along = (x - centre) @ axis
        return along**2 + 1e4 * ((x - centre - np.outer(along, axis)) ** 2).sum(axis=1)

    options = {"recipe": "rank-one-nes", "budget": 30_000, "vectorized": True, "seed": 1}
    assert nicframe.minimize(cigar, [(-5, 5)] * 60, target=1e-8, **options).fun <= 1e-8


def test_children_that_are_moved_onto_an_equality_find_its_best_point():
    def found(recipe):
        sphere = {"type": "eq", "fun": lambda x: x @ x - 4}
        options = {"constraints": sphere, "recipe": recipe, "budget": 8000, "seed": 1}
        return nicframe.minimize(sum, [(-5, 5)] * 4, **options).fun

    plain = nicframe.recipe("de").override({"size": 20})
    assert found(plain.override({"operate.after": "meet_equalities"})) < -3.99 < found(plain)


def test_a_constrained_fit_agrees_with_scipy():
    rng = np.random.default_rng(0)
    slopes, data = rng.normal(size=(12, 4)), 5 * rng.normal(size=12)
    theirs = lsq_linear(slopes, data, bounds=(-np.inf, 0.0), method="bvls")
    options = {"constraints": lambda x: x, "recipe": "auto-local", "budget": 150, "seed": 1}
    ours = nicframe.minimize(lambda x: slopes @ x - data, [(-9, 9)] * 4, residuals=True, **options)
    assert theirs.active_mask.any() and ours.fun == pytest.approx(2 * theirs.cost, rel=1e-8)
