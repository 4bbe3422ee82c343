import numpy as np

import nicframe
from nicframe.testing import check
from tests.support import BOX, bowl, visited

STILL = {"use": "gaussian_mutation", "scale": 0}


def batches(recipe, budget):
    seen = []

    def record(x):
        seen.append(x)
        return ((x - 1.25) ** 2).sum(axis=1)

    nicframe.minimize(record, BOX, recipe=recipe, budget=budget, seed=1, vectorized=True)
    return seen


def test_roles_split_the_rows_and_drop_those_with_none():
    roles = [{"on": {"best": 2}, "steps": [STILL]}, {"on": {"worst": 3}, "steps": ["uniform"]}]
    first, second = batches({"size": 10, "operate": [{"use": "roles", "roles": roles}]}, 15)
    repeated = [x for x in second if (first == x).all(axis=1).any()]
    assert len(second) == 5 and sorted(map(bowl, repeated)) == sorted(map(bowl, first))[:2]


def test_best_of_evaluates_its_chains_in_one_batch_and_keeps_each_rows_best():
    seen = []
    recipe = {"size": 4, "operate": [{"use": "best_of", "chains": [[], ["uniform"], ["uniform"]]}]}
    assert [len(batch) for batch in batches(recipe, 12)] == [4, 8]
    points = visited(recipe=recipe, budget=12, callback=lambda p: seen.append(p.population))[0]
    values = np.array([bowl(x) for x in points]).reshape(3, 4)
    assert [bowl(x) for x in seen[-1]] == values.min(axis=0).tolist()


def test_the_embed_step_refines_candidates_in_place():
    polish = {"use": "embed", "recipe": "l-bfgs", "generations": 5}
    result = visited(recipe={"size": 3, "operate": ["uniform", polish], "renew": ["greedy"]})[1]
    assert result.fun < 1e-12 and result.parts[0].nfev > 400


def test_holders_nest_and_conform():
    refine = {"use": "embed", "recipe": "nelder-mead", "on": "best"}
    either = {"use": "best_of", "chains": [["de_mutation"], ["gaussian_mutation", refine]]}
    roles = [{"on": {"chance": 0.5}, "steps": [either]}, {"steps": ["swarm_velocity", "fly"]}]
    check({"size": 8, "operate": [{"use": "roles", "roles": roles}], "renew": ["personal_best"]})
