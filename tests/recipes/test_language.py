import pickle
import tomllib

import pytest

import nicframe
from nicframe import Recipe, RecipeError
from nicframe.registry.default import default_registry
from tests.support import BOX, NESTED, assert_same_result, visited

DESIGN_EXAMPLE = """\
format = 1
description = "DE/rand/1/bin, à la Storn"
size = { per_variable = 10, min = 20 }
initialize = ["uniform"]
operate = [
  { use = "de_mutation", strategy = "rand/1", f = { from = 0.9, to = 0.4 } },
  { use = "binomial_crossover", rate = 0.9 },
]
renew = ["greedy"]
"""


@pytest.mark.parametrize(
    "source",
    [*(entry.full_name for entry in default_registry().entries("recipe")), NESTED],
    ids=str,
)
def test_toml_and_pickle_round_trip(source):
    recipe = nicframe.recipe(source)
    assert Recipe.from_toml(recipe.to_toml()) == recipe == pickle.loads(pickle.dumps(recipe))
    assert tomllib.loads(recipe.to_toml())["format"] == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_editors_save_them(here, encoding, newline):
    (here / "recipe.toml").write_bytes(DESIGN_EXAMPLE.replace("\n", newline).encode(encoding))
    expected = Recipe.from_toml('name = "recipe"\n' + DESIGN_EXAMPLE)
    assert nicframe.recipe("recipe.toml") == expected


def test_a_legacy_code_page_is_refused_by_line(here):
    (here / "old.toml").write_bytes(DESIGN_EXAMPLE.encode("cp1252"))
    with pytest.raises(RecipeError, match=r"old\.toml: line 2.*UTF-8"):
        nicframe.recipe("old.toml")


def test_size_follows_the_variables():
    sizes = []
    for count in (1, 3):
        options = {"recipe": Recipe.from_toml(DESIGN_EXAMPLE), "bounds": [(0, 1)] * count}
        visited(**options, callback=lambda p: sizes.append(len(p.population)) or True)
    assert sizes == [20, 30]


def test_paths_are_relative_to_the_file_and_set_overrides(here):
    (here / "parts").mkdir()
    (here / "parts/base.toml").write_text('extends = "de"\nsize = 12')
    (here / "parts/both.toml").write_text(
        'architecture = "sequence"\n'
        'phases = [{ recipe = "base.toml", set = { de_mutation.f = 0.7 } }, "nelder-mead"]'
    )
    first = nicframe.recipe("parts/both.toml").to_dict()["phases"][0]["recipe"]
    assert first["size"] == 12 and first["operate"][0]["f"] == 0.7


@pytest.mark.parametrize(
    ("name", "key", "path"),
    [
        ("de", "size", ["size"]),
        ("de", "until.stagnation", ["until", "stagnation"]),
        ("pso", "swarm_velocity.inertia.to", ["operate", 0, "inertia", "to"]),
        ("hs-de", "size", ["host", "recipe", "size"]),
        ("hs-de", "guest.every", ["guest", "every"]),
        ("hs-de", "de.size", ["guest", "recipe", "size"]),
        ("hs-de", "improvise.batch", ["host", "recipe", "operate", 0, "batch"]),
        ("pso-de", "members.1.size", ["members", 1, "recipe", "size"]),
        ("pso-de", "exchange.every", ["exchange", 0, "every"]),
        ("pso-de", "de.copies", ["members", 1, "copies"]),
    ],
)
def test_overrides_find_their_place_and_leave_the_original(name, key, path):
    original = nicframe.recipe(name)
    value = 0.75 if key.endswith(".to") else 7
    found = original.override({key: value}).to_dict()
    for word in path:
        found = found[word]
    assert found == value and original == nicframe.recipe(name)


def test_an_override_changes_the_run_as_an_edit_would():
    edited = nicframe.recipe("de").to_dict()
    edited["operate"][0]["f"] = 0.7
    overridden = nicframe.recipe("de").override({"de_mutation.f": 0.7})
    assert_same_result(visited(recipe=overridden)[1], visited(recipe=edited)[1])
    assert visited(recipe=overridden)[1].fun != visited(recipe="de")[1].fun


def test_a_recipe_is_immutable():
    recipe = nicframe.recipe("de")
    before = recipe.to_toml()
    recipe.to_dict()["operate"][0]["f"] = 1.9
    recipe.to_dict()["operate"].clear()
    assert recipe.override({"de_mutation.f": 1.9}).to_toml() != before
    assert recipe.to_toml() == nicframe.recipe("de").to_toml() == before
    with pytest.raises(AttributeError):
        recipe.name = "other"


def test_budgets_come_from_the_call_then_the_problem_then_the_recipe():
    recipe = {"extends": "de", "budget": 70}
    assert nicframe.minimize(sum, BOX, recipe=recipe).nfev == 70
    problem = nicframe.Problem(sum, BOX, recipe=recipe, budget=80)
    assert (nicframe.minimize(problem).nfev, nicframe.minimize(problem, budget=90).nfev) == (80, 90)


def test_choose_takes_the_first_case_that_holds():
    cases = [{"when": {"variables": {"max": 2}}, "recipe": "pso"}, {"recipe": "de"}]
    for count, size in ((2, 40), (3, 50)):
        recipe = {"architecture": "choose", "cases": cases}
        assert visited(bounds=[(0, 1)] * count, recipe=recipe, callback=bool)[1].nfev == size


FAULTS = [
    ('operate = ["de_mutaton"]', r"operate\[0\]: Unknown operator.*'de_mutation'"),
    ('operate = [{ use = "de_mutation", ff = 1 }]', r"operate\[0\]\.ff.*Did you mean 'f'"),
    ('operate = [{ use = "binomial_crossover", rate = 1.5 }]', r"\.rate.*1\.5.*from 0 to 1"),
    ('operate = [{ use = "binomial_crossover", rate = "high" }]', r"\.rate.*must be a number"),
    ('operate = [{ use = "binomial_crossover", rate = nan }]', r"\.rate.*must be a number"),
    ('operate = [{ use = "de_mutation", f = { from = 1, to = 9 } }]', r"\.f.*from 0 to 2"),
    ('operate = [{ use = "de_mutation", f = { from = 1 } }]', r"\.f.*'to' is missing"),
    ('operate = [{ use = "de_mutation", strategy = "rand1" }]', "Did you mean 'rand/1'"),
    ('operate = [{ use = "best_of", chains = [["greedy"]] }]', r"chains\[0\]\[0\].*put it after"),
    ('renew = ["greedy", "de_mutation"]', r"renew\[1\].*renew steps before it too"),
    ('operate = ["fly"]', r"operate\[0\].*needs 'position'.*Add.*'swarm_velocity'"),
    ('size = 3\noperate = ["de_mutation"]', "size: a population of 3.*at least 4"),
    ('size = 1e13\noperate = ["uniform"]', "size.*cannot fit"),
    ('sise = 3\noperate = ["uniform"]', "sise.*Did you mean 'size'"),
    ("size = 3", "no 'operate' steps"),
    ("operate = [3]", "a step is a name"),
    ("operate = [", "not valid TOML"),
    ('format = 2\noperate = ["uniform"]', "format.*newer nicframe"),
    ('extends = "dee"', "extends.*Did you mean 'de'"),
    ('extends = "bad.toml"', "include each other"),
    ('extends = "gone.toml"', "no recipe file"),
    ('extends = "de"\nset = { "de_mutaton.f" = 1 }', "Did you mean 'de_mutation'"),
    ('phases = ["de"]', "architecture = 'sequence'"),
    ('architecture = "sequense"', "Did you mean 'sequence'"),
    ('architecture = "embed"\nhost = "de"', "needs guest"),
    ('architecture = "cooperate"\nmembers = []', "needs a list of members"),
    ('architecture = "cooperate"\nmembers = [{ recipe = "de", copies = 1e9 }]', "10,000 steps"),
    ('architecture = "cooperate"\nmembers = [{ recipe = "de", copies = 5000 }]', "10,000 steps"),
    (
        'architecture = "sequence"\n'
        'phases = [{ recipe = "de", share = 0.7 }, { recipe = "pso", share = 0.6 }]',
        r"phases: the shares add up to 1\.3",
    ),
    ('architecture = "sequence"\nphases = [{ recipe = "de", share = 1 }, "pso"]', "leaves nothing"),
    ("# " + "x" * 1_000_000, "limit of 1 MB"),
    ("a = " + "[" * 5000 + "]" * 5000, "limit of 32"),
    ('architecture = "restart"\nrecipe = ' + "{ recipe = " * 40 + '"de"' + "}" * 40, "limit of 32"),
]


@pytest.mark.parametrize(("text", "said"), FAULTS, ids=[said for _, said in FAULTS])
def test_a_faulty_recipe_is_refused_with_file_key_and_mend(here, text, said):
    (here / "bad.toml").write_text(text)
    with pytest.raises(RecipeError, match=rf"^bad\.toml: .*{said}"):
        nicframe.minimize(pytest.fail, BOX, recipe="bad.toml")


def test_a_recipe_that_doubles_at_each_level_is_refused(here):
    (here / "0.toml").write_text('extends = "de"')
    for level in range(1, 30):
        below = f'"{level - 1}.toml"'
        (here / f"{level}.toml").write_text(
            f'architecture = "sequence"\nphases = [{below}, {below}]'
        )
    with pytest.raises(RecipeError, match="10,000 steps"):
        nicframe.recipe("29.toml")


def test_the_wrong_space_is_refused():
    with pytest.raises(RecipeError, match=r"de\.toml: operate\[0\].*real.*permutation"):
        nicframe.minimize(pytest.fail, nicframe.Permutation(5), recipe="de")


def test_a_late_phase_is_checked_before_the_first_runs():
    phases = ["de", {"recipe": "nelder-mead", "set": {"size": 2}}]
    with pytest.raises(RecipeError, match="at least 4"):
        nicframe.minimize(pytest.fail, BOX, recipe={"architecture": "sequence", "phases": phases})
