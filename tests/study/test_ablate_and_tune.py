import pytest

import nicframe
from nicframe.recipes.recipe import chosen, plan_for
from nicframe.study.variants.cuts import cuts as cuts_of
from nicframe.study.variants.tuning_space import with_ranges
from tests.support import NESTED, shipped

pytestmark = pytest.mark.usefixtures("no_plots")

BAD_PSO = {
    "name": "bad",
    "extends": "pso",
    "set": {"swarm_velocity.inertia": 1.0, "swarm_velocity.social": 2.5, "velocity_clamp.limit": 1},
}


def planted(move, steps):
    @nicframe.register
    @nicframe.operator(stage="operate", spaces={"real"})
    class Planted:
        def __call__(self, rows, step):
            return rows.moved_to(move(rows.x, step))

    return {"name": "planted", "extends": "de", "size": 20, "operate": steps}


def test_ablate_exposes_a_useless_step_and_keeps_the_useful_ones():
    recipe = planted(
        lambda x, step: x + 1e-12 * step.rng.normal(size=x.shape),
        ["de_mutation", "planted", "binomial_crossover"],
    )
    study = nicframe.ablate(recipe, "sphere:4,shift=1", runs=10, budget=800)
    verdicts = {row["part"]: row["verdict"] for row in study.parts}
    assert verdicts["planted"] == "no effect found"
    assert verdicts["greedy"] == "matters" and verdicts["de_mutation"] in ("matters", "needed")


def test_ablate_finds_a_part_that_wastes_the_budget():
    phases = [{"recipe": "random", "share": 0.7}, {"recipe": "pso", "set": {"size": 15}}]
    recipe = {"architecture": "sequence", "phases": phases}
    study = nicframe.ablate(
        recipe, "sphere:4,shift=1", runs=12, budget=1000, only=["random", "pso"]
    )
    verdicts = {row["part"]: row["verdict"] for row in study.parts}
    assert (verdicts["random"], verdicts["pso"]) == ("harms", "matters")
    assert verdicts["pso/swarm_velocity"] == "needed"
    alone = nicframe.compare(phases[1], "sphere:4,shift=1", runs=12, budget=1000, bias=False)
    without = [row["fun"] for row in study.runs if row["recipe"] == "without random"]
    assert without == [row["fun"] for row in alone.runs]


def test_each_cut_of_a_nested_recipe_has_its_own_name_and_tree():
    whole = nicframe.recipe(NESTED)
    cuts = {"/".join(names): (kind, tree) for names, kind, tree in cuts_of(whole._tree)}
    assert cuts["team/refined/l-bfgs"][0] == "guest" and cuts["team/hs-de/hs"][0] == "host"
    assert len({repr(tree) for _, tree in cuts.values()} | {repr(whole._tree)}) == len(cuts) + 1
    assert whole == nicframe.recipe(NESTED)


@pytest.mark.filterwarnings("ignore:.*has no effect here")
def test_every_shipped_recipe_can_be_cut_and_takes_its_parameters():
    problem = nicframe.problem("sphere:4")
    for name in shipped(problem):
        recipe = nicframe.recipe(name)
        recipe = chosen(recipe, problem, 1000)
        assert list(cuts_of(recipe._tree)), name
        parameters = with_ranges(recipe)
        assert len({each.name for each in parameters}) == len(parameters), name
        plan_for(recipe.override({each.key: each.start() for each in parameters}), problem, 1000)


def test_the_bias_check_flags_a_pull_to_the_centre_and_clears_de():
    recipe = planted(lambda x, step: 0.8 * x, ["de_mutation", "binomial_crossover", "planted"])
    plain = {"recipe": "de", "set": {"size": 20}}
    study = nicframe.compare([plain, recipe], ["sphere:5", "ackley:5,shift=1"], runs=8, budget=800)
    assert [(row["recipe"], row["verdict"]) for row in study.bias] == [
        *[("de", "no pull found")] * 2,
        *[("planted", "drawn to the centre")] * 2,
    ]
    assert "Centre bias: planted" in str(study) and len(study.runs) == 32


def test_the_sphere_exposes_the_grey_wolves_where_rastrigin_clears_them():
    pytest.importorskip("nicframe_classics")
    study = nicframe.compare("gwo", "rastrigin:10", runs=6, budget=3000)
    assert {row["problem"]: row["verdict"] for row in study.bias} == {
        "rastrigin:10": "no pull found",
        "sphere:10": "drawn to the centre",
    }


def test_the_bias_check_leaves_the_users_functions_alone_unless_demanded():
    own = nicframe.Problem(sum, [(-1, 1)] * 2, name="sphere:2", optimum=-2)
    assert nicframe.compare("de", own, runs=4, budget=50).bias == []
    assert len(nicframe.compare("de", own, runs=2, budget=50, bias=True).bias) == 3


def test_tune_improves_a_bad_swarm_on_unseen_seeds_and_problems(here):
    seen = ["sphere:4,shift=1", "rastrigin:4,shift=1"]
    options = {"test": ["ackley:6,shift=2"], "trials": 14, "runs": 15, "budget": 600, "out": "t"}
    tuning = nicframe.tune(BAD_PSO, seen, **options)
    assert tuning.significant
    assert nicframe.recipe("t/tuned.toml") == tuning.recipe
    seeds = [row["seeds"] for row in tuning.trials]
    assert min(seeds) == 1 and sum(seeds) < 0.6 * max(seeds) * len(seeds)

    # The search's records and the validation's share no seed, and it never ran the test problem.
    validated = {
        key for problem in tuning._manifest["problems"] for c in problem["keys"] for key in c
    }
    searched = [run for key, run in tuning._records.items() if key not in validated]
    assert not {run["seed"] for run in searched} & {row["seed"] for row in tuning.runs}
    assert {len(run["x"]) for run in searched} == {4}

    again = nicframe.tune(BAD_PSO, seen, **options)
    assert again.made == 0 and again.recipe == tuning.recipe


def test_tune_says_when_it_gains_nothing_and_overwrites_no_file(here):
    flat = nicframe.Problem(lambda x: 1.0, [(0, 1)] * 2)
    options = {"trials": 3, "runs": 4, "budget": 20, "out": "best.toml", "tuner": "hs"}
    tuning = nicframe.tune("de", flat, parameters={"de_mutation.f": (0, 1)}, **options)
    assert not tuning.significant and "not significant" in (here / "best.toml").read_text()
    assert [row["searched"] for row in tuning.parameters] == ["0 to 1"]
    assert any(0 < row["de_mutation.f"] < 1 for row in tuning.trials)
    with pytest.raises(nicframe.CheckpointError, match="exists"):
        nicframe.tune("de", flat, **options)


def test_tune_follows_the_direction_and_the_constraints_with_no_known_optimum():
    hill = nicframe.Problem(
        lambda x: 100 - ((x - 1) ** 2).sum(axis=1),
        [(-5, 5)] * 4,
        constraints=lambda x: x[:, 0] - 0.5,
        vectorized=True,
        maximize=True,
    )
    assert nicframe.tune(BAD_PSO, hill, trials=8, runs=10, budget=500).significant


def test_tune_works_on_fronts():
    bad = {"extends": "nsga2", "size": 200}
    tuning = nicframe.tune(
        bad, "zdt1:8", parameters={"size": (20, 200)}, trials=1, runs=8, budget=600
    )
    assert tuning.significant and tuning.parameters[0]["after"] < 200


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"parameters": "de_mutation.ff"}, "Did you mean 'de_mutation.f'"),
        ({"parameters": {"de_mutation.f": (1, 0)}}, "must run upwards"),
        ({"parameters": {"de_mutation.strategy": ["rand/1", "rnd"]}}, "must be one of"),
        ({"parameters": {"size": [1, 2]}}, "too small"),
        ({"test": "sphere:2"}, "cannot be a test problem"),
        ({"trials": 0}, "at least 1"),
        ({"tuner": "nsga2"}, "several objectives"),
    ],
)
def test_a_faulty_tuning_is_explained(options, said):
    with pytest.raises(nicframe.NicframeError, match=said):
        nicframe.tune("de", "sphere:2", **options)
