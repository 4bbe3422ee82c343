"""A parameter that does nothing is told of."""

import numpy as np
import pytest

import nicframe
from nicframe import NicframeWarning
from nicframe.registry.default import default_registry
from tests.support import BOX, bowl, bumpy, visited

pytestmark = pytest.mark.filterwarnings("error")

IDLE = [
    ("l-shade", "de_mutation.f", 1.5),
    ("jde", "binomial_crossover.rate", 0.1),
    ("de", "de_mutation.top", 0.9),
    ("pso", "swarm_velocity.reach", 3),
    ("cma-es", "cma_sample.scale", 0.01),
    ({"extends": "uniform-ga", "set": {"bit_flip.rate": 0.1}}, "bit_flip.flips", 3),
]


@pytest.mark.parametrize(("name", "key", "value"), IDLE)
def test_setting_it_warns_and_it_truly_changes_nothing(name, key, value):
    with pytest.warns(NicframeWarning, match=f"{key} has no effect") as caught:
        changed = nicframe.recipe(name).override({key: value})
    assert len(caught) == 1
    points = visited(bumpy, recipe=changed.override({"description": "no second warning"}))[0]
    assert np.array_equal(points, visited(bumpy, recipe=name)[0])


def test_a_recipe_file_is_told_where(here):
    (here / "mine.toml").write_text('operate = ["jde_adaptation", { use = "de_mutation", f = 1 }]')
    with pytest.warns(NicframeWarning, match=r"mine.toml: operate\[1\].f: .*'jde_adaptation'"):
        nicframe.recipe("mine.toml")


def test_an_override_that_acts_somewhere_is_silent():
    both = {"architecture": "sequence", "phases": [{"recipe": "l-shade"}, {"recipe": "de"}]}
    changed = nicframe.recipe(both).override({"de_mutation.f": 0.9})
    assert changed.to_dict()["phases"][1]["recipe"]["operate"][0]["f"] == 0.9


def test_an_override_of_a_case_that_is_not_chosen_warns():
    changed = nicframe.recipe("auto").override({"sbx.index": 3})
    with pytest.warns(NicframeWarning, match="another case is chosen"):
        nicframe.minimize(bowl, BOX, recipe=changed, budget=10)


@pytest.mark.parametrize(
    ("name", "sweep"),
    [("l-shade", {"de_mutation.f": [0.1, 2]}), ("de", {"to_parent.way": [1, 1.0]})],
)
def test_a_sweep_that_changes_nothing_warns(name, sweep):
    with pytest.warns(NicframeWarning, match="no effect"):
        nicframe.compare(name, "sphere:2", sweep=sweep, runs=2, budget=100)


def test_tune_leaves_it_out():
    options = {"trials": 3, "runs": 2, "budget": 60}
    names = [row["parameter"] for row in nicframe.tune("jde", "sphere:2", **options).parameters]
    assert "jde_adaptation.chance" in names
    assert not {"de_mutation.f", "binomial_crossover.rate"} & set(names)
    with pytest.warns(NicframeWarning, match="not tuned"), pytest.raises(nicframe.RecipeError):
        nicframe.tune("jde", "sphere:2", parameters={"de_mutation.f": (0.1, 0.9)}, **options)


def hybrid(architecture, **keys):
    return {"architecture": architecture, **keys}


ROLES = {"use": "roles", "roles": [{"steps": ["gaussian_mutation"]}]}
IDLE_IN_HYBRIDS = [
    ("pso-nm", "phases.1.share", 0.01),
    ("pso-nm", "phases.0.recipe.on_change", "restart"),
    (
        hybrid("sequence", phases=[{"recipe": "de", "until": {"generations": 2}}, "pso"]),
        "phases.1.share",
        0.1,
    ),
    (hybrid("cooperate", members=["de"]), "members.0.share", 0.1),
    (hybrid("restart", recipe="de", after={"generations": 2}, alternate=False), "between", "hop"),
    (hybrid("choose", cases=["de", "pso"]), "cases.1.when", {"noisy": False}),
    ({"operate": [ROLES], "renew": ["greedy"]}, "operate.0.roles.0.exclusive", False),
]


@pytest.mark.parametrize(("source", "key", "value"), IDLE_IN_HYBRIDS)
def test_a_key_that_a_hybrid_does_not_read_warns(source, key, value):
    with pytest.warns(NicframeWarning, match=f"{key}.*has no effect"):
        points = visited(bumpy, recipe=nicframe.recipe(source).override({key: value}))[0]
    assert np.array_equal(points, visited(bumpy, recipe=source)[0])


@pytest.mark.parametrize("first", [{}, {"share": 0.8}])
def test_a_last_share_that_holds_is_silent(first):
    phases = [{"recipe": "de", **first}, {"recipe": "pso", "share": 0.2}]
    result = visited(recipe=hybrid("sequence", phases=phases))[1]
    assert [part.nfev for part in result.parts] == [400, 100]


def test_no_shipped_recipe_warns_when_it_is_written_out_and_read_back():
    for entry in default_registry().entries("recipe"):
        shipped = nicframe.recipe(entry.full_name)
        assert nicframe.recipe(shipped.to_dict()) == shipped
