"""How a noisy run ends. The truth is always a closed form that the run does not see."""

import numpy as np
import pytest

import nicframe
from tests.support import assert_same_result, quick_and_full

BOUNDS = [(-4, 4)] * 3
LIMIT = nicframe.Returned(inequalities=["limit"])


def noisy_bowl(seed, spread=0.1):
    rng = np.random.default_rng(seed)
    centre = rng.uniform(-2, 2, 3)

    def truth(x):
        return ((x - centre) ** 2).sum(axis=-1)

    return truth, lambda x: truth(x) + spread * rng.normal(size=len(x)), centre, rng


def run(fun, seed, bounds=BOUNDS, **options):
    options = {"budget": 900, "vectorized": True} | options
    return nicframe.minimize(fun, bounds, noisy=True, seed=seed, **options)


def plain(seed):
    truth, fun, *_ = noisy_bowl(seed)
    return truth, run(fun, seed)


def unbounded(seed):
    truth, fun, *_ = noisy_bowl(seed)
    return truth, run(fun, seed, None, x0=np.ones(3))


def constrained(seed, **options):
    """The limit cuts off the bowl's centre, and leaves a least value of 1."""
    truth, fun, centre, rng = noisy_bowl(seed)

    def both(x):
        return fun(x), x[:, 0] - centre[0] + 1 + 0.1 * rng.normal(size=len(x))

    result = run(both, seed, constraints=LIMIT, **options)
    return truth, result, result.x[0] - centre[0] + 1


@quick_and_full("runs", 40, 200)
@pytest.mark.parametrize("kind", [plain, unbounded, constrained])
def test_two_errors_cover_the_truth(kind, runs):
    found = [kind(seed)[:2] for seed in range(runs)]
    covered = np.mean([abs(r.fun - truth(r.x)) <= 2 * r.fun_error for truth, r in found])
    assert covered >= (0.88 if runs >= 200 else 0.8)
    assert np.median([truth(r.x) for truth, r in found]) < (1.5 if kind is constrained else 0.1)


@pytest.mark.parametrize("recipe", ["auto", "de", "pso"])
def test_an_active_noisy_constraint_is_met_with_a_margin(recipe):
    found = [constrained(seed, recipe=recipe, budget=2000) for seed in range(10)]
    assert sum(result.success and limit <= 0 for _, result, limit in found) >= 9
    assert np.median([truth(result.x) for truth, result, _ in found]) < 1.4


def test_a_noisy_constraint_that_cannot_be_met_is_named():
    _, fun, _, rng = noisy_bowl(0)
    result = run(lambda x: (fun(x), 1 + rng.normal(size=len(x))), 0, constraints=LIMIT, budget=3000)
    assert not result.success and "breaks constraint 'limit'" in result.message


def test_a_noisy_equality_is_judged_by_its_mean():
    _, fun, _, rng = noisy_bowl(0)
    level = {"type": "eq", "fun": lambda x: 0.1 * rng.normal(size=len(x))}
    results = [run(fun, seed, constraints=level) for seed in range(10)]
    assert sum(r.success and "only to within the noise" in r.message for r in results) >= 8


@nicframe.operator(stage="renew")
class Mislead:
    def __call__(self, rows, step):
        step.recommend(step.space.upper)
        return rows


@pytest.mark.parametrize("budget", [20, 40, 100, 1000])
@pytest.mark.parametrize("start", [False, True])
def test_a_poor_recommendation_is_not_trusted(budget, start):
    nicframe.register(Mislead)
    recipe = nicframe.recipe("de").override({"size": 8, "renew.after": "mislead"})
    for seed in range(5):
        truth, fun, centre, _ = noisy_bowl(seed, 0.01)
        seen = []
        result = run(
            lambda x, fun=fun, seen=seen, truth=truth: seen.extend(truth(x)) or fun(x),
            seed,
            recipe=recipe,
            budget=budget,
            x0=centre + 0.1 if start else None,
        )
        assert truth(result.x) < min(seen) + 0.1


@pytest.mark.parametrize("space", [nicframe.Permutation(6), nicframe.Binary(6)])
def test_whole_numbers_stay_whole(space):
    rng, kinds = np.random.default_rng(0), set()
    result = run(lambda x: kinds.add(x.dtype.kind) or x[:, 0] + rng.normal(size=len(x)), 0, space)
    assert kinds == {result.x.dtype.kind} == {"i"}


@pytest.mark.parametrize(("sign", "optimise"), [(1, nicframe.minimize), (-1, nicframe.maximize)])
def test_a_target_needs_the_mean_and_not_a_lucky_draw(sign, optimise):
    for seed in range(5):
        truth, fun, *_ = noisy_bowl(seed, 0.5)
        options = {"noisy": True, "vectorized": True, "budget": 3000, "seed": seed}
        near, beyond = (
            optimise(lambda x, fun=fun: sign * fun(x), BOUNDS, target=sign * target, **options)
            for target in (0.5, -0.4)
        )
        assert "was reached" in near.message and near.nfev < 2000 and truth(near.x) <= 0.5
        assert "not reached" in beyond.message and beyond.nfev == 3000
        assert (sign * beyond.history.fun).min() < -0.4


def test_a_front_is_measured_point_by_point():
    def truth(x):
        return np.stack([((x - 1) ** 2).sum(axis=1), ((x + 1) ** 2).sum(axis=1)], axis=1)

    rng, gaps = np.random.default_rng(0), []
    for seed in range(6):
        result = run(
            lambda x: truth(x) + rng.normal(0, 0.2, (len(x), 2)), seed, objectives=2, budget=2000
        )
        assert len(result.x) >= 15 and result.fun_error.shape == result.fun.shape
        assert not nicframe.toolbox.non_dominated_ranks(result.fun).any()
        # The whole front has 169 - 24.
        assert nicframe.indicators.hypervolume(truth(result.x), [13, 13]) > 0.95 * 145
        gaps += list(abs(result.fun - truth(result.x)) / result.fun_error)
    assert 0.88 <= np.mean(np.array(gaps) <= 2) < 0.99
    assert "fun:" in repr(result)


def shaky(x):
    """Noisy to look at, but the same in every process."""
    return x @ x + np.sin(1e6 * x.sum())


@pytest.mark.parametrize(
    "options",
    [
        {"target": -0.5},
        {"fun": lambda x: [shaky(x), shaky(x - 1)], "objectives": 2},
        {"bounds": None, "x0": [1, 2, 3]},
        {"constraints": lambda x: shaky(x + 1) - 2, "batch": 4},
        {"known": ([[0, 0, 0]], [0.3]), "recipe": "de"},
    ],
)
def test_noise_goes_with_other_features_and_resumes_exactly(options, tmp_path):
    options = {"fun": shaky, "bounds": BOUNDS, "noisy": True, "budget": 700, "seed": 1} | options
    for share in (0.3, 0.8, 2, 2):
        resumed = nicframe.minimize(
            checkpoint=tmp_path, callback=lambda p, s=share: p.nfev > s * p.budget, **options
        )
    assert_same_result(nicframe.minimize(**options), resumed)
    assert "fresh draws" in resumed.message
