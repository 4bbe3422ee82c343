import csv

import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy import optimize

import nicframe

NAMES = ["sphere", "rosenbrock", "rastrigin", "ackley", "griewank", "schwefel"]


@pytest.mark.parametrize("name", NAMES[1:])
def test_values_agree_with_pymoo(name):
    problem = nicframe.problem(f"{name}:6")
    x = problem.space.sample(np.random.default_rng(0), 20)
    # pymoo rounds Schwefel's constant to four decimals.
    assert problem.fun(x) == pytest.approx(get_problem(name, n_var=6).evaluate(x)[:, 0], abs=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_a_moved_and_turned_optimum_is_zero_inside_the_box_and_lowest(name):
    problem = nicframe.problem(f"{name}:5,shift=3,rotate=4")
    moved = problem.fun
    assert moved(moved.centre) == pytest.approx(0, abs=1e-9)
    assert problem.space.contains(moved.centre[None]) and abs(moved.centre).min() > 0
    assert moved.turn @ moved.turn.T == pytest.approx(np.eye(5))
    x = problem.space.sample(np.random.default_rng(0), 5000)
    assert moved(x).min() > 0
    assert np.array_equal(moved(x[:50]), [moved(point) for point in x[:50]])


def test_the_lennard_jones_gradient_is_the_derivative():
    fun = nicframe.problem("lennard-jones:5").fun
    x = np.arange(15) / 4 + np.cos(np.arange(15))
    assert fun(x)[1] == pytest.approx(optimize.approx_fprime(x, lambda x: fun(x)[0]), abs=1e-4)
    assert np.isfinite(fun(np.zeros(15))[0])


def test_lennard_jones_minima_are_the_published_ones(data):
    with (data / "lj_minima.csv").open() as file:
        published = {int(row["n"]): float(row["energy"]) for row in csv.DictReader(file)}
    optima = {atoms: nicframe.problem(f"lennard-jones:{atoms}").optimum for atoms in published}
    stated = {atoms: energy for atoms, energy in optima.items() if energy is not None}
    assert stated == {atoms: published[atoms] for atoms in (2, 3, 4, 7, 13, 38)}
    result = nicframe.minimize(
        nicframe.problem("lennard-jones:5"), recipe="l-bfgs", budget=900, seed=1
    )
    assert result.fun == pytest.approx(published[5], abs=1e-6)
