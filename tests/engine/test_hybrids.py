import itertools

import numpy as np
import pytest

import nicframe
from nicframe.testing import check
from tests.support import BASE_RECIPES, BOX, NESTED, bowl, bumpy, visited


def hybrid(architecture, first, second):
    first, second = {"recipe": first}, {"recipe": second}
    return {"architecture": architecture} | {
        "sequence": {"phases": [first, second]},
        "cooperate": {"members": [first, second], "exchange": {"use": "migrate_best", "every": 2}},
        "embed": {"host": first, "guest": second | {"every": 2, "generations": 2}},
    }[architecture]


def spent(result):
    return {part.name: part.nfev for part in result.parts}


@pytest.mark.parametrize("architecture", ["sequence", "cooperate", "embed"])
@pytest.mark.parametrize(("first", "second"), list(itertools.product(BASE_RECIPES, repeat=2)))
@pytest.mark.slow
def test_every_pair_runs_under_every_architecture(architecture, first, second):
    recipe = hybrid(architecture, first, second)
    points, result = visited(bumpy, recipe=recipe, budget=600)
    assert len(points) == result.nfev == 600 == sum(spent(result).values())
    assert len(result.parts) == 2 and all(spent(result).values())
    assert abs(points).max() <= 5 and result.fun == min(map(bumpy, points))
    again = visited(lambda x: -bumpy(x), run=nicframe.maximize, recipe=recipe, budget=600)[0]
    assert np.array_equal(points, again)


def test_three_deep():
    check(NESTED)
    parts = spent(visited(recipe=NESTED, budget=2000)[1])
    assert len(parts) == 8 and all(parts.values())
    assert parts["team"] == parts["team/refined"] + parts["team/hs-de"]


@pytest.mark.parametrize("outer", ["sequence", "cooperate", "embed"])
@pytest.mark.parametrize("inner", ["sequence", "cooperate", "embed"])
@pytest.mark.parametrize("slot", [0, 1])
def test_hybrids_nest_in_every_slot(outer, inner, slot):
    nested = hybrid(inner, "pso", "de")
    recipe = hybrid(outer, *([nested, "csa"] if slot == 0 else ["csa", nested]))
    assert all(spent(visited(recipe=recipe, budget=3000)[1]).values())


def test_phases_get_exactly_their_shares():
    phases = [{"recipe": "de", "share": 0.33}, {"recipe": "pso"}, {"recipe": "csa"}]
    result = visited(recipe={"architecture": "sequence", "phases": phases}, budget=1000)[1]
    assert spent(result) == {"de": 330, "pso": 335, "csa": 335}


def test_a_stagnant_phase_hands_its_evaluations_on():
    phases = [{"recipe": "de", "until": {"stagnation": 3}}, {"recipe": "pso"}]
    result = visited(lambda x: 1.0, recipe={"architecture": "sequence", "phases": phases})[1]
    assert spent(result) == {"de": 200, "pso": 300}


def test_a_swarm_hands_over_its_personal_bests():
    handed = []

    @nicframe.register
    @nicframe.operator(stage="initialize", needs={"given"})
    class Spy:
        def __call__(self, candidates, step):
            handed.append(step.given.values)
            return step.given

    after = {"initialize": ["spy"], "operate": ["uniform"]}
    points = visited(recipe=hybrid("sequence", "pso", after), budget=800)[0]
    by_particle = np.array([bowl(x) for x in points[:400]]).reshape(10, 40)
    assert np.array_equal(handed[0], by_particle.min(axis=0))


def test_members_spend_by_their_shares_whatever_their_batches():
    members = [{"recipe": "hs", "share": 0.25}, {"recipe": "de", "copies": 3}]
    result = visited(recipe={"architecture": "cooperate", "members": members}, budget=4000)[1]
    assert spent(result)["hs"] == pytest.approx(1000, abs=60)


def test_migration_carries_the_best_row_across():
    def best_of_second(exchange):
        seen = []
        members = [{"recipe": "l-bfgs"}, {"recipe": "random", "set": {"size": 5}}]
        recipe = {"architecture": "cooperate", "members": members, "exchange": exchange}
        visited(recipe=recipe, callback=lambda progress: seen.append(progress.population[1:]))
        return min(map(bowl, seen[-1]))

    assert best_of_second(["migrate_best"]) < 1e-12 < 1e-3 < best_of_second([])


def test_a_guest_refines_only_the_picked_rows():
    frozen = {"size": 6, "operate": [{"use": "gaussian_mutation", "scale": 0}], "renew": ["greedy"]}
    guest = {"recipe": "l-bfgs", "on": {"best": 2}, "generations": 5}
    seen = []
    recipe = {"architecture": "embed", "host": {"recipe": frozen}, "guest": guest}
    visited(recipe=recipe, callback=lambda progress: seen.append(progress.population))
    before, after = (np.array([bowl(x) for x in rows]) for rows in (seen[0], seen[-1]))
    order = before.argsort()
    assert after[order[:2]].max() < 1e-12 and np.array_equal(after[order[2:]], before[order[2:]])


def test_gains_add_up_to_the_improvement_on_the_first_batch():
    points, result = visited(recipe="pso-nm", budget=400)
    first = min(map(bowl, points[:40]))
    assert sum(part.gain for part in result.parts) == pytest.approx(first - result.fun)
    assert all(part.gain > 0 and part.improvements for part in result.parts)


def test_restart_grows_the_population_and_keeps_the_best():
    sizes, bests = [], []
    recipe = {"architecture": "restart", "recipe": "de", "set": {"size": 5}, "growth": 2}
    recipe |= {"after": {"generations": 2}, "keep": 1}

    def watch(progress):
        sizes.append(len(progress.population))
        bests.append(min(map(bowl, progress.population)) == progress.fun)

    visited(recipe=recipe, callback=watch, budget=15 + 29 + 59)
    assert sizes == [5] * 3 + [10] * 3 + [20] * 3 and all(bests)


def test_a_converged_search_starts_again_unless_told_to_stop():
    assert visited(recipe="l-bfgs")[1].nfev == 500
    result = visited(recipe={"extends": "l-bfgs", "until": {"converged": True}})[1]
    assert result.nfev < 150 and result.fun < 1e-15 and "converged" in result.message


def test_a_schedule_runs_over_the_life_of_its_phase():
    seen = []

    @nicframe.register
    @nicframe.operator(stage="operate")
    class Dial:
        level: float = 0.0

        def __call__(self, candidates, step):
            seen.append(self.level)
            return candidates

    dial = {"use": "dial", "level": {"from": 1, "to": 1e-4, "shape": "geometric"}}
    visited(recipe=hybrid("sequence", "de", {"size": 50, "operate": [dial, "uniform"]}), budget=400)
    assert seen == pytest.approx([1, 0.1, 0.01, 0.001])


@pytest.mark.parametrize("architecture", [None, "sequence", "cooperate", "embed"])
def test_a_recipe_that_never_moves_stops_with_an_error(architecture):
    idle = {"operate": [{"use": "clone", "factor": 0}], "renew": ["greedy"]}
    recipe = hybrid(architecture, idle, idle) if architecture else idle
    with pytest.raises(nicframe.RecipeError, match="without a point to evaluate"):
        nicframe.minimize(bowl, BOX, recipe=recipe)


@pytest.mark.parametrize("name", ["cma-es", "epps", "gso", "hbbo", "slsqp", "mec", "l-shade"])
def test_later_methods_work_as_phases_members_and_guests(name):
    host, part = {"recipe": "pso", "set": {"size": 10}}, {"recipe": name}
    for hybrid in (
        {"architecture": "sequence", "phases": [host, part]},
        {"architecture": "cooperate", "members": [host, part], "exchange": "migrate_best"},
        {"architecture": "embed", "host": host, "guest": part},
    ):
        points, result = visited(recipe=hybrid, budget=800)
        assert len(points) == 800 and all(each.nfev for each in result.parts)
