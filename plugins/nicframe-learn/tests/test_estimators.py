"""What the estimators have in common."""

import pickle

import numpy as np
import pytest
from nicframe_learn import CascadeClassifier, CascadeRegressor, SugenoClassifier
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.utils.estimator_checks import parametrize_with_checks

import nicframe

X, Y = load_iris(return_X_y=True)
SMALL = [
    SugenoClassifier(budget=100),
    CascadeClassifier(budget=100, max_hidden=1, tol=0),
    CascadeRegressor(budget=100, max_hidden=1),
]


@pytest.fixture(params=SMALL, ids=lambda model: type(model).__name__)
def model(request):
    return clone(request.param).set_params(random_state=0)


def outputs(model, samples=X):
    return getattr(model, "predict_proba", model.predict)(samples)


@parametrize_with_checks(SMALL)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_a_recipe_is_a_name_a_path_a_dict_or_a_recipe(model, tmp_path):
    recipe = nicframe.recipe("pso").override({"size": 10})
    path = tmp_path / "small.toml"
    path.write_text(recipe.to_toml())
    results = []
    for source in (recipe, recipe.to_dict(), path, str(path), "auto"):
        fitted = clone(model.set_params(recipe=source)).set_params(budget=400).fit(X, Y)
        results.append(outputs(pickle.loads(pickle.dumps(fitted))))
    assert [np.array_equal(each, results[0]) for each in results] == [True] * 4 + [False]


def test_the_seed_decides_the_fit(model):
    model.set_params(budget=1000)
    first, again, other = (
        outputs(clone(model).set_params(random_state=seed).fit(X, Y)) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("factor", [2.0**-700, 2.0**700])
def test_units_do_not_matter(model, factor):
    expected = outputs(clone(model).fit(X, Y))
    assert outputs(model.fit(X * factor, Y), X * factor) == pytest.approx(expected)


def test_a_feature_that_never_varied_has_no_say(model):
    model.fit(np.column_stack([X, np.full(150, 0.1)]), Y)
    seen, unseen = (outputs(model, np.column_stack([X, np.full(150, v)])) for v in (0.1, 50))
    assert unseen == pytest.approx(seen, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SugenoClassifier(rules_per_class=0), "rules_per_class must be a whole number"),
        (SugenoClassifier(penalty=-1), "penalty must be a finite number of at least 0"),
        (SugenoClassifier(init="best"), "init must be 'means' or 'random'"),
        (SugenoClassifier(budget=0), "budget must be a whole number"),
        (SugenoClassifier(recipe="hs-cas"), "Did you mean 'hs-csa'"),
        (CascadeClassifier(recipe="csa-ed"), "Did you mean"),
        (CascadeClassifier(budget="many"), "budget must be a whole number"),
        (CascadeClassifier(max_hidden=1.5), "max_hidden must be a whole number"),
        (CascadeClassifier(tol=np.nan), "tol must be a finite number"),
        (CascadeRegressor(alpha=0), "alpha must be a finite number above 0"),
        (CascadeRegressor(max_weight=np.inf), "max_weight must be a finite number"),
    ],
)
def test_bad_settings_are_named_even_if_the_data_is_easy(model, message):
    with pytest.raises(nicframe.NicframeError, match=message):
        model.fit([[0], [1]], [0, 1])


@pytest.mark.parametrize("kind", [SugenoClassifier, CascadeClassifier])
def test_one_class_is_refused(kind):
    with pytest.raises(nicframe.ProblemError, match="all of one class, 'a'"):
        kind().fit([[0], [1]], ["a", "a"])
