import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nicframe_learn import Condition, Rule, SugenoClassifier
from nicframe_learn.rule_search import RuleSearch
from nicframe_learn.rules import as_text, probabilities
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold, cross_val_score

import nicframe

IRIS = load_iris()


@pytest.fixture(scope="module")
def model():
    return SugenoClassifier(budget=3000, random_state=0).fit(IRIS.data, IRIS.target)


@pytest.mark.parametrize("load", [load_iris, load_wine])
def test_cross_validated_accuracy_with_the_defaults(load):
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    model = SugenoClassifier(random_state=0)
    assert cross_val_score(model, *load(return_X_y=True), cv=folds).mean() >= 0.93


def test_votes_follow_the_sugeno_formula():
    rules = [
        Rule((Condition(0, 1.0, 2.0), Condition(1, 0.0, 1.0)), "a", 1.0),
        Rule((Condition(1, 3.0, 0.5),), "b", 0.5),
        Rule((), "a", 0.25),
    ]
    a, b = math.exp(-1 / 2) * math.exp(-2) + 0.25, 0.5 * math.exp(-2)
    found = probabilities(rules, np.array(["a", "b"]), np.array([[3.0, 2.0]]))
    assert found[0] == pytest.approx([a / (a + b), b / (a + b)])


def test_the_printed_rules_alone_give_the_model(model):
    votes = np.zeros((150, 3))
    for rule in model.export_text(IRIS.feature_names, IRIS.target_names).split("\n\n"):
        label, weight = re.search(r"THEN (\w+) \(weight (\S+)\)", rule).groups()
        strength = np.full(150, float(weight))
        for name, centre, width in re.findall(
            r"(?:IF|AND) +(.*) is near (\S+) \(width (\S+)\)", rule
        ):
            values = IRIS.data[:, IRIS.feature_names.index(name)]
            strength *= np.exp(-(((values - float(centre)) / float(width)) ** 2) / 2)
        votes[:, list(IRIS.target_names).index(label)] += strength
    shares = votes / votes.sum(axis=1, keepdims=True)
    assert shares == pytest.approx(model.predict_proba(IRIS.data), abs=0.02)


@pytest.mark.parametrize(
    ("centre", "width", "text"),
    [
        (2024.126, 0.5, "2024.126 (width 0.500)"),
        (-1e-5, 12.34, "0.0 (width 12.3)"),
        (3.21987e-9, 1e-11, "3.2199e-09 (width 1.00e-11)"),
    ],
)
def test_a_centre_is_printed_as_finely_as_its_width(centre, width, text):
    rule = Rule((Condition(0, centre, width),), "yes", 1.0)
    assert as_text([rule], ["size"]) == f"IF   size is near {text}\nTHEN yes (weight 1)"


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(2, 4), st.integers(1, 3))
def test_the_objective_is_the_log_loss_of_the_rules_plus_their_costs(seed, width, classes, most):
    rng = np.random.default_rng(seed)
    samples, labels = 5 + 3 * rng.random((12, width)), np.arange(12) % classes
    search = RuleSearch(samples, labels, most, 0.7)
    low, high = np.transpose(search.bounds)
    points = np.vstack(
        [search.starts(), rng.uniform(low.clip(-2), high.clip(max=2), (3, len(low)))]
    )
    for point, value in zip(points, search(points), strict=True):
        rules = search.rules(point)
        conditions = [each for rule in rules for each in rule.conditions]
        sharpness = sum((samples[:, each.feature].std() / each.width) ** 2 for each in conditions)
        costs = 0.7 * (len(rules) + len(conditions)) + 0.1 * sharpness
        shares = probabilities(rules, search.classes, samples)
        assert value == pytest.approx(log_loss(labels, shares) + costs / 12, rel=1e-6)
        assert {rule.label for rule in rules} == set(labels)


def test_the_search_improves_on_its_start_with_few_rules(model):
    search = RuleSearch(IRIS.data, IRIS.target, 2, 0.5)
    assert model.result_.fun < 0.8 * search(search.starts()).min()
    assert (model.result_.nfev, model.result_.recipe) == (3000, "hs-csa")
    assert len(model.rules_) <= 4


def test_random_starts_learn_too_and_the_penalty_removes_conditions():
    counts = []
    for penalty in (0, 3):
        model = SugenoClassifier(penalty=penalty, init="random", budget=4000, random_state=0)
        assert model.fit(IRIS.data, IRIS.target).score(IRIS.data, IRIS.target) > 0.9
        counts.append(sum(len(rule.conditions) for rule in model.rules_))
    assert counts[1] < counts[0]


def test_a_class_in_two_places_gets_two_rules():
    samples = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    labels = samples.prod(axis=1) > 0
    model = SugenoClassifier(budget=3000, random_state=0).fit(samples, labels)
    assert model.score(samples, labels) > 0.9
    assert len(model.rules_) > 2


def test_many_features_start_from_a_useful_model():
    samples, labels = load_digits(return_X_y=True)
    model = SugenoClassifier(budget=50, random_state=0).fit(samples[::2], labels[::2])
    assert model.score(samples[1::2], labels[1::2]) > 0.85


def test_far_samples_still_get_probabilities(model):
    shares = model.predict_proba([[1e3] * 4, [-1e308] * 4])
    assert shares.sum(axis=1) == pytest.approx(1)


def test_names_come_from_a_data_frame():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"height": [1.0, 1.2, 1.1, 3.0, 3.1, 3.3]})
    model = SugenoClassifier(budget=100, random_state=0).fit(frame, ["low"] * 3 + ["high"] * 3)
    assert re.search(r"height is near .*THEN low", model.export_text(), re.DOTALL)


def test_a_wrong_count_of_names_is_refused(model):
    with pytest.raises(nicframe.ProblemError, match="feature_names must hold 4 names, not 1"):
        model.export_text("abcd")
    with pytest.raises(nicframe.ProblemError, match="class_names must hold 3 names, not 2"):
        model.export_text(class_names=["a", "b"])
