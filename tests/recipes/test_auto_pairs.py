"""Declarations add up in `auto`: one that costs nothing leaves the answer about as good."""

import itertools

import numpy as np
import pytest

import nicframe

SIZE = 6
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(SIZE, SIZE)))[0]
SLOPES = np.logspace(0, 1.5, SIZE)[:, None] * TURN
BEST = np.array([2.0, -1.3, 0.7, 3.1, -2.4, 0.2])


def misfit(x):
    return np.arcsinh(SLOPES @ (x - BEST))


def squares(x):
    return misfit(x) @ misfit(x)


def gradient(x):
    return 2 * misfit(x) / np.cosh(misfit(x)) @ SLOPES


def slack(options):
    options["constraints"] = [*options.get("constraints", []), lambda x: x @ x - 1000]


def batch(options):
    options |= {"batch": 5, "budget": 5 * options["budget"]}


def whole_number(options):
    """Three values, one of them good. The budget would pay for solving each in turn."""
    options["bounds"] = [nicframe.Integer(1, 3), *options["bounds"][1:]]
    options["budget"] *= 3


def on_sphere(x):
    return x @ x - BEST @ BEST


BASES = {
    "plain": {"fun": squares, "budget": 2500},
    "start": {"fun": squares, "x0": BEST + 0.3 * (np.arange(SIZE) > 0), "budget": 2000},
    "gradient": {"fun": squares, "jac": gradient, "budget": 300},
    "residuals": {"fun": misfit, "residuals": True, "budget": 500},
    "equality": {"fun": squares, "constraints": [{"type": "eq", "fun": on_sphere}], "budget": 2500},
}
FREE = (slack, batch, whole_number)
ADDED = [some for count in (0, 1, 2) for some in itertools.combinations(FREE, count)]


def declared(options, added):
    options = {"bounds": [(-5, 5)] * SIZE} | options
    for declare in added:
        declare(options)
    return options


def names(added):
    return "+".join(declare.__name__ for declare in added) or "alone"


@pytest.mark.parametrize("added", ADDED, ids=names)
@pytest.mark.parametrize("base", BASES)
def test_a_free_declaration_leaves_the_problem_solved(base, added):
    options = declared(BASES[base], added)
    runs = [nicframe.minimize(seed=seed, target=1e-6, **options) for seed in range(3)]
    assert sum(run.feasible and run.fun <= 1e-6 for run in runs) >= 2


def two_bowls(x):
    """Its front is sqrt(f1) + sqrt(f2) = 1."""
    other = BEST + np.eye(SIZE)[-1]
    return [np.sum((x - BEST) ** 2), np.sum((x - other) ** 2)]


def their_slopes(x):
    return 2 * np.array([x - BEST, x - BEST - np.eye(SIZE)[-1]])


@pytest.mark.parametrize("added", ADDED[:4], ids=names)
@pytest.mark.parametrize(("jac", "budget"), [(None, 3000), (their_slopes, 600)])
def test_and_leaves_a_front_covered(jac, budget, added):
    options = declared({"fun": two_bowls, "jac": jac, "objectives": 2, "budget": budget}, added)
    front = nicframe.minimize(seed=0, **options).fun
    assert nicframe.indicators.hypervolume(front, [1, 1]) > 0.93 * 5 / 6


@pytest.mark.parametrize("added", ADDED[:4], ids=names)
def test_and_leaves_noise_averaged_out(added):
    rng = np.random.default_rng(0)
    options = declared({"fun": lambda x: squares(x) + rng.normal(), "budget": 5000}, added)
    runs = [nicframe.minimize(seed=seed, noisy=True, **options) for seed in range(3)]
    assert np.median([squares(np.array(run.x, float)) for run in runs]) < 0.3


@pytest.mark.parametrize(
    ("options", "both"),
    [
        ({"noisy": True, "cache": True}, ("noisy", "cache")),
        ({"dynamic": True, "noisy": True}, ("dynamic", "noisy")),
        ({"dynamic": True, "objectives": 2}, ("dynamic", "objective")),
        ({"residuals": True, "objectives": 2}, ("residuals", "objective")),
    ],
)
def test_a_pair_that_cannot_work_is_refused_by_both_names_before_any_call(options, both):
    calls = []
    with pytest.raises(nicframe.ProblemError) as refusal:
        nicframe.minimize(calls.append, [(0, 1)] * 2, **options)
    assert all(name in str(refusal.value) for name in both) and not calls
