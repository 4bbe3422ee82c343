import numpy as np
import pytest
from nicframe_example import QuadraticCrossover
from scipy.optimize import minimize_scalar

import nicframe.testing


def test_the_operator_and_the_recipe_conform():
    nicframe.testing.check(QuadraticCrossover())
    nicframe.testing.check("qpso")


def test_the_first_child_is_the_vertex_of_a_parabola():
    recipe = {"size": 4, "operate": [], "renew": ["quadratic_crossover"]}
    result = nicframe.minimize(
        lambda x: (x[0] - 0.3) ** 2, [(-1, 1)], recipe=recipe, budget=5, seed=1
    )
    assert result.x[0] == pytest.approx(0.3, abs=1e-12)


def test_the_stated_optimum_is_the_minimum():
    problem = nicframe.problem("styblinski-tang:3")
    lowest = minimize_scalar(lambda x: problem.fun(np.full(3, x)), bounds=(-5, 0)).fun
    assert problem.optimum == pytest.approx(lowest)
    assert nicframe.minimize(problem, recipe="qpso", seed=1).fun == pytest.approx(lowest)
