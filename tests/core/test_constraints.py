"""Constraints in every form, and the rankings that weigh them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import nicframe
from nicframe import Population, Returned
from nicframe.core.populations.ranking import Ranking
from nicframe.operators.common.rankings import EpsilonLevel, Penalty, StochasticRanking
from tests.support import Recorder, step_at

SQUARE = [(-3, 3)] * 2


def norm(x):
    return (x * x).sum(axis=-1)


def total(x):
    return x.sum(axis=-1)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: 2 - total(x),
        {"type": "ineq", "fun": lambda x, least: total(x) - least, "args": (2,)},
        NonlinearConstraint(total, 2, np.inf),
        LinearConstraint([[1, 1], [1, -1], [0, 1]], [2, -5, -np.inf], [np.inf, 5, 2.5]),
        {"enough": lambda x: 2 - total(x)},
        [{"type": "eq", "fun": lambda x: total(x) - 2}],
    ],
)
def test_every_form_gives_the_nearest_point_of_a_half_plane(constraints, vectorized):
    result = nicframe.minimize(
        norm, SQUARE, constraints=constraints, vectorized=vectorized, budget=300, seed=1
    )
    assert result.feasible and result.x == pytest.approx([1, 1], abs=1e-3)


def test_one_simulation_returns_value_and_constraints_and_counts_once():
    simulate = Recorder(lambda x: (norm(x), [2 - total(x), x[0] - 1.5]))
    returned = Returned(inequalities=1, equalities=1)
    result = nicframe.minimize(simulate, SQUARE, constraints=returned, budget=300, seed=1)
    assert len(simulate.seen) == result.nfev == 300
    assert result.x == pytest.approx([1.5, 0.5], abs=1e-3)


@pytest.mark.parametrize("tolerance", [0.1, 1e-9])
def test_an_equality_may_miss_by_its_tolerance(tolerance):
    line = {"type": "eq", "fun": lambda x: x[0] - 1}
    result = nicframe.minimize(
        norm, SQUARE, constraints=line, equality_tolerance=tolerance, budget=400, seed=1
    )
    assert result.feasible and result.x[0] == pytest.approx(1 - tolerance, abs=1e-9)


def test_with_no_feasible_point_the_least_violating_is_returned_and_named():
    constraints = {"easy": lambda x: x[1] - 9, "beyond": lambda x: 4 - x[0]}
    result = nicframe.minimize(norm, SQUARE, constraints=constraints, budget=600, seed=1)
    assert not result.feasible and not result.success
    assert result.violation == pytest.approx(1, abs=1e-6)
    assert "beyond" in result.message and "easy" not in result.message


def test_a_nan_constraint_is_violated():
    result = nicframe.minimize(
        norm, SQUARE, constraints=lambda x: np.nan if x[0] < 1 else -1, budget=1500, seed=1
    )
    assert result.feasible and 1 <= result.x[0] < 1.05


def test_a_wrong_shape_names_the_constraint():
    with pytest.raises(nicframe.ProblemError, match=r"constraint 'stress' returned shape \(2, 2\)"):
        nicframe.minimize(norm, SQUARE, constraints={"stress": lambda x: np.eye(2)})


def rows_of(pairs):
    violation, values = np.array(pairs, dtype=float).T
    return Population(np.zeros((len(pairs), 1)), values, {"violation": violation})


PAIRS = st.lists(st.tuples(st.integers(0, 3), st.integers(-4, 4)), min_size=1, max_size=12)


@given(PAIRS)
def test_debs_rules_sort_as_pairs_do(pairs):
    assert [pairs[i] for i in Ranking().order(rows_of(pairs))] == sorted(pairs)


@given(PAIRS)
def test_stochastic_ranking_spans_debs_rules_and_ignoring_constraints(pairs):
    rows, step = rows_of(pairs), step_at([[0]])
    strict, blind = (StochasticRanking(chance=chance)(rows, step) for chance in (0, 1))
    assert [pairs[i] for i in strict.order(rows)] == sorted(pairs)
    assert rows.values[blind.order(rows)].tolist() == sorted(rows.values)


def test_epsilon_forgives_small_violations_and_a_penalty_prices_them():
    rows, step = rows_of([(0, 5), (1, 3), (2, 0), (9, -30)]), step_at([[0]])
    assert EpsilonLevel(quantile=0.5)(rows, step).order(rows).tolist() == [1, 0, 2, 3]
    assert Penalty(weight=1, power=2)(rows, step).order(rows).tolist() == [1, 2, 0, 3]


@pytest.mark.parametrize("ranking", [{"use": "penalty", "weight": 0.01}, "stochastic_ranking"])
def test_the_result_follows_debs_rules_whatever_steers_the_search(ranking):
    fun, recipe = Recorder(norm), nicframe.recipe("ga").override({"ranking": ranking})
    result = nicframe.minimize(
        fun, SQUARE, constraints=lambda x: 2 - total(x), recipe=recipe, budget=600, seed=1
    )
    assert result.fun == norm(fun.points[total(fun.points) >= 2]).min()
