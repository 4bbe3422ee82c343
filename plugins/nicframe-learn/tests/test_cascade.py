import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nicframe_learn import CascadeClassifier, CascadeRegressor
from nicframe_learn.unit_search import UnitSearch
from scipy.optimize import approx_fprime
from sklearn.datasets import load_iris, load_wine
from sklearn.metrics import r2_score
from sklearn.model_selection import StratifiedKFold, cross_val_score

XOR = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]), np.array([0, 1, 1, 0])


@pytest.mark.parametrize("load", [load_iris, load_wine])
def test_cross_validated_accuracy_with_the_defaults(load):
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    model = CascadeClassifier(random_state=0)
    assert cross_val_score(model, *load(return_X_y=True), cv=folds).mean() >= 0.93


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 3))
def test_the_score_is_the_summed_covariance_and_the_gradient_is_its_slope(seed, width, outputs):
    rng = np.random.default_rng(seed)
    inputs, errors = rng.normal(size=(20, width)), rng.normal(1, size=(20, outputs))
    search, points = UnitSearch(inputs, errors), rng.normal(size=(3, width + 1))
    for point, score, slope in zip(points, search(points), search.gradient(points), strict=True):
        values = np.tanh(inputs @ point[:-1] + point[-1])
        assert score == pytest.approx(abs(np.cov(values, errors.T, bias=True)[0, 1:]).sum())
        assert slope == pytest.approx(approx_fprime(point, lambda x: search(x[None])[0]), abs=1e-6)


def test_a_batch_too_large_for_one_block_gives_the_same_scores():
    rng = np.random.default_rng(0)
    search = UnitSearch(rng.normal(size=(30_000, 2)), rng.normal(size=(30_000, 1)))
    points = rng.normal(size=(10, 3))
    assert search(points) == pytest.approx([search(point[None])[0] for point in points])


def test_separable_classes_need_no_unit_and_xor_needs_one():
    assert CascadeClassifier(random_state=0).fit(XOR[0], [0, 0, 0, 1]).n_hidden_ == 0
    model = CascadeClassifier(random_state=0).fit(*XOR)
    assert model.n_hidden_ == 1
    assert model.predict(XOR[0]).tolist() == XOR[1].tolist()


def test_a_gradient_recipe_is_given_the_gradient():
    model = CascadeClassifier(recipe="l-bfgs", budget=200, random_state=0).fit(*XOR)
    assert model.results_[0].njev > 0
    assert model.score(*XOR) == 1


def test_two_spirals_are_learnt_by_a_cascade_of_frozen_units():
    steps = np.arange(97)
    arm = (104 - steps) * np.exp(1j * steps * np.pi / 16)
    samples = np.column_stack([np.r_[arm.real, -arm.real], np.r_[arm.imag, -arm.imag]])
    labels = np.repeat([0, 1], 97)
    model = CascadeClassifier(tol=0, max_hidden=25, random_state=0).fit(samples, labels)
    assert model.score(samples, labels) == 1
    assert model.error_curve_[:-1].min() > 0
    assert [len(each) for each in model.hidden_weights_] == [*range(3, 3 + model.n_hidden_)]

    early = CascadeClassifier(tol=0, max_hidden=2, random_state=0).fit(samples, labels)
    assert early.n_hidden_ == 2
    assert np.array_equal(early.hidden_weights_[1], model.hidden_weights_[1])
    assert 1 - early.score(samples, labels) == pytest.approx(model.error_curve_[2])


def test_the_regressor_learns_two_targets_of_different_sizes():
    samples = np.random.default_rng(0).uniform(-3, 3, (300, 1))
    targets = np.column_stack([np.sin(2 * samples), 1e4 * samples**2])
    model = CascadeRegressor(budget=1000, random_state=0).fit(samples[:200], targets[:200])
    scores = r2_score(targets[200:], model.predict(samples[200:]), multioutput="raw_values")
    assert scores.min() > 0.95
    assert model.error_curve_[-1] == pytest.approx(1 - model.score(samples[:200], targets[:200]))


def test_a_constant_target_needs_no_unit():
    model = CascadeRegressor().fit(XOR[0], [0.1] * 4)
    assert model.n_hidden_ == 0
    assert model.predict([[5, 5]]) == pytest.approx(0.1)
