"""What functions may hand back, and what SciPy's callers expect."""

import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize

import nicframe
from nicframe import NicframeWarning
from tests.support import BOX, SURROGATES, assert_same_result, bowl, quick_and_full, shipped

pytestmark = pytest.mark.filterwarnings("error")

RUN = {"recipe": "de", "budget": 200, "seed": 1}
LARGEST = sys.float_info.max


def root(x):
    return np.ma.sqrt(np.ma.array(x[..., 0])) + x[..., 1] ** 2


def plain_root(x):
    with np.errstate(invalid="ignore"):
        return np.sqrt(x[..., 0]) + x[..., 1] ** 2


@pytest.mark.parametrize(
    "described",
    [
        lambda f: {"fun": f},
        lambda f: {"fun": f, "vectorized": True},
        lambda f: {"fun": bowl, "constraints": lambda x: f(x[None]) - 1},
        lambda f: {"fun": lambda x: [f(x[None]), x[2:]], "objectives": 2},
    ],
)
@quick_and_full("budget", 30, 200)
def test_a_masked_value_is_nan(described, budget):
    options = RUN | {"recipe": "auto", "bounds": BOX, "budget": budget}
    assert_same_result(*(nicframe.minimize(**described(f), **options) for f in (root, plain_root)))


@pytest.mark.parametrize("penalty", [10**400, Fraction(10**400), 2**63 - 1, np.longdouble("1e400")])
def test_a_penalty_past_floats_ranks_last(penalty):
    result = nicframe.minimize(lambda x: penalty if x[0] < 0 else bowl(x), BOX, **RUN)
    assert result.fun == nicframe.minimize(lambda x: 1e9 if x[0] < 0 else bowl(x), BOX, **RUN).fun


HUGE = {
    "penalty": {"fun": lambda x: LARGEST if x[0] < 0 else -LARGEST if x[1] > 4.5 else bowl(x)},
    "constraint": {
        "fun": lambda x: LARGEST if x[0] < 0 else bowl(x),
        "constraints": lambda x: [1e300 * (x[1] - 0.5), LARGEST if x[2] > 4 else -LARGEST],
    },
    "fronts": {
        "fun": lambda x: (LARGEST, -LARGEST)[:: int(np.sign(x[0]))] if abs(x[0]) > 3 else x[1:],
        "objectives": 2,
    },
}


@pytest.mark.parametrize("kind", HUGE)
@pytest.mark.slow
def test_the_largest_floats_make_no_recipe_warn(kind):
    problem = nicframe.Problem(bounds=BOX, **HUGE[kind])
    for recipe in shipped(problem):
        budget = 40 if recipe in SURROGATES else 400
        assert nicframe.minimize(problem, recipe=recipe, budget=budget, seed=2).nfev == budget


def test_whole_numbers_that_tie_as_floats_are_told_of():
    with pytest.warns(NicframeWarning, match=r"beyond 2\*\*53") as caught:
        nicframe.minimize(lambda x: 10**20 + round(bowl(x)), BOX, **RUN)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "variable",
    [
        nicframe.Integer(0, 2**63 - 1),
        nicframe.Integer(2**60, 2**60 + 2**10),
        nicframe.Integer(0, 10**400),
        nicframe.Real(2**60, 2**60 + 10),
    ],
)
def test_a_range_that_floats_cannot_hold_is_refused(variable):
    with pytest.raises(nicframe.ProblemError, match="variable 'n'"):
        nicframe.minimize(pytest.fail, {"n": variable})


def test_the_widest_integers_and_long_choices_arrive_exactly():
    choices, seen = [2**60 + 1, 2**60 + 2], []
    bounds = [nicframe.Integer(2**53 - 3, 2**53), nicframe.Categorical(choices), (0, 1)]
    nicframe.minimize(lambda x: seen.append(x) or 0.0, bounds, **RUN)
    assert {x[0] for x in seen} == set(range(2**53 - 3, 2**53 + 1))
    assert {x[1] for x in seen} == set(choices)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"constraints": lambda x: x[0] >= 2}, "True means that it is broken"),
        ({"constraints": lambda x: [x[1], bool(x[0] > 2)]}, "True means that it is broken"),
        ({"constraints": {"type": "ineq", "fun": lambda x: x > 2}}, "False that it is met"),
    ],
)
def test_a_yes_or_no_constraint_warns_once_also_from_workers(options, said):
    with ThreadPoolExecutor(2) as pool, pytest.warns(NicframeWarning, match=said) as caught:
        nicframe.minimize(bowl, BOX, workers=pool, **options, **RUN)
    assert len(caught) == 1


def test_an_async_function_is_refused_with_the_mend():
    async def cost(x):
        return 0.0

    for options in ({"fun": cost}, {"fun": lambda x: cost(x)}, {"fun": bowl, "constraints": cost}):
        with pytest.raises(nicframe.ProblemError, match=r"asyncio\.run"):
            nicframe.minimize(bounds=BOX, **options)


def through_scipy(x0=(0, 0, 0), **arguments):
    options = {"budget": 300, "seed": 1}
    method = nicframe.scipy_method
    return optimize.minimize(bowl, x0, bounds=BOX, method=method, options=options, **arguments)


def test_only_stop_iteration_stops_a_scipy_run():
    def stop(intermediate_result):
        raise StopIteration

    assert through_scipy(callback=lambda x: True).nfev == 300 == through_scipy(callback=str).nfev
    ours, theirs = through_scipy(callback=stop), optimize.minimize(bowl, [0] * 3, callback=stop)
    assert ours.nfev < 300 and (ours.success, ours.status) == (theirs.success, theirs.status)


def test_maxcv_is_the_largest_miss():
    constraints = [
        optimize.NonlinearConstraint(lambda x: x, 6, np.inf),
        {"type": "eq", "fun": lambda x: -9 - x[0] ** 2},
    ]
    result = through_scipy(constraints=constraints)
    assert result.maxcv == pytest.approx(max(*(6 - result.x), 9 + result.x[0] ** 2))


def test_scipys_start_is_clipped_to_the_bounds():
    seen = []
    optimize.minimize(
        lambda x: seen.append(x) or 0.0,
        [9, -9, 1],
        bounds=optimize.Bounds(-5, 5),
        method=nicframe.scipy_method,
        options={"budget": 1},
    )
    assert seen[0].tolist() == [5, -5, 1]
