"""Everything in the registry is held to the check, and the check can fail."""

import numpy as np
import pytest

import nicframe
from nicframe.recipes.table import tables_in
from nicframe.registry.default import default_registry
from nicframe.testing import check
from tests.support import SURROGATES, quick_and_full

RECIPES = [entry.full_name for entry in default_registry().entries("recipe")]
IN_A_RECIPE = {table.entry for name in RECIPES for table in tables_in(nicframe.recipe(name)._tree)}
# Checking an operator that a recipe holds would only run that recipe again.
OTHER_OPERATORS = [e for e in default_registry().entries("operator") if e not in IN_A_RECIPE]


@quick_and_full("budget", 100, 400)
@pytest.mark.parametrize("name", RECIPES)
def test_recipe(name, budget):
    own_space = name.startswith("nicframe-example:")
    picks_a_surrogate = budget < 400 and name.endswith((":auto", ":auto-noisy"))
    if picks_a_surrogate or name.endswith((*SURROGATES, "cobyqa")):
        budget = 10 + budget // 20
    check(
        name, budget=budget, problems=[nicframe.problem("max-diversity:16,4")] if own_space else []
    )


@pytest.mark.parametrize("entry", OTHER_OPERATORS, ids=lambda entry: entry.name)
@quick_and_full("budget", 60, 200)
def test_operator(entry, budget):
    if entry.name == "rows":  # its points must suit the problem, so it has a test of its own
        pytest.skip("needs points")
    check(entry.value, budget=budget)


def planted(move):
    @nicframe.operator(stage="operate", spaces={"real"})
    class Planted:
        def __call__(self, candidates, step):
            return candidates.moved_to(move(candidates.x, step))

    return Planted


def noise(x, step):
    return x + step.rng.normal(size=x.shape)


def test_a_sound_operator_passes_and_is_not_left_registered():
    check(planted(noise), budget=100)
    assert not default_registry().matches("operator", "planted")


def hoards_an_object(x, step):
    step.memory["thing"] = object()
    return noise(x, step)


def counts_outside_memory(x, step):
    step.calls = getattr(step, "calls", 0) + 1
    return noise(x, step) + step.calls / 100


def changes_in_place(x, step):
    x += 1
    return x


@pytest.mark.parametrize(
    ("move", "fault"),
    [
        (lambda x, step: x + np.random.normal(size=x.shape), "global random"),  # noqa: NPY002
        (lambda x, step: x + np.random.default_rng().normal(size=x.shape), "same seed"),
        (lambda x, step: x * np.nan, "NaN"),
        (lambda x, step: x[:, :0], "shape"),
        (hoards_an_object, "cannot be saved"),
        (counts_outside_memory, "restored run differs"),
    ],
)
def test_a_planted_fault_is_found(move, fault):
    with pytest.raises(AssertionError, match=fault):
        check(planted(move), budget=100)


def test_changing_the_parents_in_place_is_refused():
    nicframe.register(planted(changes_in_place))
    with pytest.raises(ValueError, match="read-only") as raised:
        nicframe.minimize(sum, [(0, 1)], recipe={"operate": ["planted"]}, budget=200)
    assert "planted" in raised.value.__notes__[0]
