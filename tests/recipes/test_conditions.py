"""`when` on steps, and ramps: recipes that adapt to the problem."""

import numpy as np
import pytest

import nicframe
from tests.support import BOX, bowl, visited


def first_phase_spends(share, budget):
    phases = [{"recipe": "random", "share": share}, {"recipe": "de"}]
    recipe = {"architecture": "sequence", "phases": phases}
    parts = nicframe.minimize(bowl, BOX, recipe=recipe, budget=budget, seed=1).parts
    return {part.name: part.nfev for part in parts}.get("random")


@pytest.mark.parametrize(
    ("ramp", "budget", "spent"),
    [
        ({"falls": {"budget": [100, 10_000]}}, 100, 80),
        ({"falls": {"budget": [100, 10_000]}}, 1000, 400),
        ({"falls": {"budget": [100, 10_000]}, "power": 2}, 1000, 200),
        ({"falls": {"budget": [100, 10_000]}, "rises": {"variables": [1, 9]}}, 1000, 200),
        ({"falls": {"budget": [10, 100]}}, 1000, None),
        ({"rises": {"budget": [10, 100]}}, 1000, 800),
    ],
)
def test_a_ramp_follows_the_logarithm_and_drops_a_part_at_zero(ramp, budget, spent):
    assert first_phase_spends({"value": 0.8, **ramp}, budget) == pytest.approx(spent, abs=1)


@pytest.mark.parametrize("ends", [[100, 10], [0, 10], [5], ["a", 3]])
def test_a_bad_range_is_refused(ends):
    with pytest.raises(nicframe.RecipeError, match="two positive numbers"):
        first_phase_spends({"value": 0.5, "falls": {"budget": ends}}, 100)


@pytest.mark.parametrize(
    ("when", "kept"),
    [
        ({"continuous": True}, True),
        ({"continuous": True, "noisy": True}, False),
        ([{"noisy": True}, {"variables": {"max": 3}}], True),
        ([{"noisy": True}, {"discrete": True}], False),
    ],
)
def test_a_step_is_kept_only_where_its_condition_holds(when, kept):
    def points(*more):
        recipe = {"size": 8, "operate": ["de_mutation", *more], "renew": ["greedy"]}
        return np.array(visited(recipe=recipe)[0]).tolist()

    without, with_it = points(), points("gaussian_mutation")
    assert without != with_it
    assert points({"use": "gaussian_mutation", "when": when}) == (with_it if kept else without)


ADAPTING = {
    "extends": "de",
    "set": {"operate.after": {"use": "gaussian_mutation", "when": {"variables": {"min": 3}}}},
}


@pytest.mark.parametrize(("variables", "runs"), [(2, False), (3, True)])
def test_studies_pass_over_a_step_that_runs_on_none_of_their_problems(variables, runs):
    problems = ["sphere:2,shift=1", f"rastrigin:{variables},shift=1"]
    ablation = nicframe.ablate(ADAPTING, problems, runs=2, budget=100)
    assert ("gaussian_mutation" in [part["part"] for part in ablation.parts]) is runs
    tuning = nicframe.tune(ADAPTING, problems, trials=3, runs=2, budget=100)
    tuned = [each["parameter"] for each in tuning.parameters]
    assert any("gaussian_mutation" in name for name in tuned) is runs


def test_auto_is_ablated_on_problems_of_two_sizes():
    ablation = nicframe.ablate("auto", ["sphere:2", "sphere:3"], only="axes", runs=2, budget=900)
    assert ablation.parts[0]["part"] == "search/axes"
