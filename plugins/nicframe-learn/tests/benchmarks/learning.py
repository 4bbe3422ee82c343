"""The README's figures: python plugins/nicframe-learn/tests/benchmarks/learning.py

Name some of rules, accuracy, units and checks to run only those.
"""

import statistics
import sys
import time
from collections import Counter

import numpy as np
from nicframe_learn import CascadeClassifier, CascadeRegressor, SugenoClassifier
from sklearn.datasets import load_breast_cancer, load_iris, load_wine
from sklearn.model_selection import StratifiedKFold, cross_validate
from sklearn.utils.estimator_checks import check_estimator

import nicframe

DATA = {"Iris": load_iris, "Wine": load_wine, "Breast cancer": load_breast_cancer}


def cross_validated(model, load, repeats=3):
    """The accuracy of 5-fold cross-validation with each of the seeds 0, 1, ..., and the models."""
    scores, models = [], []
    for seed in range(repeats):
        folds = StratifiedKFold(5, shuffle=True, random_state=seed)
        model.set_params(random_state=seed)
        found = cross_validate(model, *load(return_X_y=True), cv=folds, return_estimator=True)
        scores.append(100 * found["test_score"].mean())
        models += found["estimator"]
    return f"{np.mean(scores):.1f}% ({min(scores):.1f}-{max(scores):.1f})", models


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def rules():
    show("Data", "init", "Recipe", "Accuracy", "Rules", "Conditions", "Training loss")
    cases = [(name, "means", recipe) for name in DATA for recipe in ("hs-csa", "hs", "csa")]
    cases += [("Wine", "random", recipe) for recipe in ("hs-csa", "hs", "csa")]
    for name, init, recipe in cases:
        score, models = cross_validated(SugenoClassifier(init=init, recipe=recipe), DATA[name])
        count = np.mean([len(model.rules_) for model in models])
        conditions = np.mean([sum(len(r.conditions) for r in model.rules_) for model in models])
        loss = np.mean([model.result_.fun for model in models])
        show(name, init, recipe, score, f"{count:.1f}", f"{conditions:.1f}", f"{loss:.3f}")


def accuracy():
    show("Data", "Recipe", "Accuracy", "Hidden units")
    for name, load in DATA.items():
        for recipe in ("csa-de", "hs", "csa"):
            score, models = cross_validated(CascadeClassifier(recipe=recipe), load)
            show(name, recipe, score, f"{np.mean([model.n_hidden_ for model in models]):.1f}")


@nicframe.register
@nicframe.operator(stage="initialize", spaces={"real"})
class SmallWeights:
    """Start where gradient training does: in [-1, 1], so that no unit is saturated."""

    def __call__(self, rows, step):
        return rows.moved_to(step.rng.uniform(-1, 1, rows.x.shape))


@nicframe.register
@nicframe.operator(stage="operate", spaces={"real"}, needs={"slope"}, provides={"momentum"})
class Backpropagate:
    """Gradient descent with momentum."""

    rate: float = 10.0

    def new_traits(self, rows, step):
        return {"momentum": np.zeros(rows.x.shape)}

    def __call__(self, rows, step):
        momentum = 0.9 * rows.traits["momentum"] - self.rate * rows.traits["slope"]
        return rows.moved_to(rows.x + momentum).with_traits(momentum=momentum)


def backpropagation(rate):
    steps = ["gradient", {"use": "backpropagate", "rate": rate}]
    return {"size": 8, "initialize": ["small_weights"], "operate": steps}


def two_spirals():
    """97 points on each of two spirals that wind three times about each other."""
    steps = np.arange(97)
    angles, radii = steps * np.pi / 16, 6.5 * (104 - steps) / 104
    arm = np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])
    return np.vstack([arm, -arm]), np.repeat([0, 1], 97)


def parity(bits=7):
    samples = np.arange(2**bits)[:, None] >> np.arange(bits) & 1
    return samples, samples.sum(axis=1) % 2


def units_needed(data, recipe, budget, seeds=10):
    """The median and range of the units that classify every sample; inf if 40 do not."""
    counts = []
    for seed in range(seeds):
        model = CascadeClassifier(recipe=recipe, budget=budget, tol=0, max_hidden=40)
        model.set_params(random_state=seed).fit(*data)
        counts.append(np.inf if model.error_curve_[-1] else model.n_hidden_)
    return f"{statistics.median(counts):g} ({min(counts)}-{max(counts)})"


def units():
    pool = {"extends": "l-bfgs", "size": 8}
    trainers = [("csa-de", "csa-de", 3000), ("csa-de", "csa-de", 15_000), ("csa", "csa", 3000)]
    trainers += [(f"back-propagation, rate {r}", backpropagation(r), 3000) for r in (1, 10, 100)]
    trainers += [("l-bfgs, small starts", pool | {"initialize": ["small_weights"]}, 3000)]
    trainers += [("l-bfgs, uniform starts", pool, 3000)]
    tasks = two_spirals(), parity(), load_iris(return_X_y=True)
    show("Trainer", "Budget", "Two spirals", "7-bit parity", "Iris")
    for name, recipe, budget in trainers:
        show(name, budget, *(units_needed(data, recipe, budget) for data in tasks))


def checks():
    for model in (SugenoClassifier(), CascadeClassifier(), CascadeRegressor()):
        results = check_estimator(model, on_fail=None, on_skip=None)
        others = [result["check_name"] for result in results if result["status"] != "passed"]
        show(model, dict(Counter(result["status"] for result in results)), others)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rules, accuracy, units, checks)}
    for name in sys.argv[1:] or parts:
        started = time.process_time()
        parts[name]()
        print(f"{name}: {time.process_time() - started:.0f} s of CPU\n")
