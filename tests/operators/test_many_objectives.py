"""Reference directions, the survivals that use them or volume, and the DTLZ problems."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import nicframe
from nicframe import indicators, plots
from nicframe.evaluation.evaluator import Evaluator
from nicframe.operators.multi import fronts
from nicframe.toolbox import non_dominated_ranks, reference_directions


@pytest.mark.parametrize(("objectives", "parts"), [(2, 99), (3, 12), (5, 6)])
def test_directions_are_das_and_denniss(objectives, parts):
    theirs = get_reference_directions("das-dennis", objectives, n_partitions=parts)
    ours = reference_directions(objectives, len(theirs))
    assert np.unique(ours.round(9), axis=0) == pytest.approx(np.unique(theirs.round(9), axis=0))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 15), st.integers(1, 300))
def test_any_size_gives_directions_on_the_simplex(objectives, size):
    directions = reference_directions(objectives, size)
    assert np.allclose(directions.sum(axis=1), 1) and (directions.max(axis=0) == 1).all()


@pytest.mark.parametrize("objectives", [3, 6])
@pytest.mark.parametrize(
    "name", [*(f"dtlz{n}" for n in range(1, 8)), "c1-dtlz1", "c2-dtlz2", "c3-dtlz4"]
)
def test_the_catalogue_agrees_with_pymoo(name, objectives):
    ours = nicframe.problem(name, objectives=objectives)
    theirs = get_problem(name.replace("-", ""), n_var=ours.space.dimension, n_obj=objectives)
    x = np.random.default_rng(0).random((20, ours.space.dimension))
    read, wanted = (
        Evaluator(ours).evaluate(x, False, range(20)),
        theirs.evaluate(x, return_as_dictionary=True),
    )
    assert read.values == pytest.approx(wanted["F"])
    for block in read.constraints:
        assert block == pytest.approx(wanted["G"])


@pytest.mark.parametrize(("recipe", "budget"), [("nsga3", 3000), ("moead", 2000)])
def test_rows_end_on_their_directions_and_the_size_is_reported(recipe, budget):
    small = nicframe.recipe(recipe).override({"size": 16})
    result = nicframe.minimize(nicframe.problem("dtlz2:5"), recipe=small, budget=budget, seed=1)
    directions = reference_directions(3, 15)
    targets = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    assert indicators.igd(result.fun, targets) < 0.03 and "16 became 15" in result.message


def test_sms_emoa_nears_the_best_volume_of_a_line():
    recipe = nicframe.recipe("sms-emoa").override({"size": 6})
    result = nicframe.minimize(
        lambda x: [x[0], 1 - x[0]], [(0, 1)], objectives=2, recipe=recipe, budget=1500, seed=1
    )
    assert np.diff(np.sort(result.fun[:, 0])) == pytest.approx(
        np.diff(np.sort(result.fun[:, 0])).mean(), abs=0.02
    )


def test_thinning_along_rays_keeps_nearly_the_exact_volume():
    points = abs(np.random.default_rng(0).normal(size=(60, 4)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    exact, rays = fronts._by_hypervolume(points, 20), fronts._by_rays(points, 1.1, 20)
    volumes = [moocore.hypervolume(points[kept], ref=[1.1] * 4) for kept in (exact, rays)]
    assert rays.sum() == 20 and volumes[1] > 0.985 * volumes[0]


def test_auto_reaches_a_front_of_eight_badly_scaled_objectives():
    problem, scales = nicframe.problem("dtlz2:12,objectives=8"), 10.0 ** np.arange(8)
    options = {"objectives": 8, "vectorized": True, "budget": 8000, "seed": 1}
    front = (
        nicframe.minimize(lambda x: problem.fun(x) * scales, problem.bounds, **options).fun / scales
    )
    assert np.median(np.linalg.norm(front, axis=1)) < 1.05 and front.max(axis=0).min() > 0.8


@pytest.mark.parametrize("recipe", ["auto-fronts", "nsga3", "moead", "near-point", "epps"])
def test_constant_and_duplicated_objectives(recipe):
    options = {"objectives": 4, "recipe": recipe, "budget": 700, "seed": 1}
    result = nicframe.minimize(lambda x: [x[0], x[0], 7, 1 - x[0] + x[1]], [(0, 1)] * 2, **options)
    assert result.success and np.median(result.x[:, 1]) < 0.2


def test_a_preference_is_in_the_users_signs():
    recipe = nicframe.recipe("near-point").override({"keep_near.point": [0.2, 0.9]})
    options = {"objectives": ["min", "max"], "recipe": recipe, "budget": 3000, "seed": 1}
    result = nicframe.minimize(lambda x: [x[0], x[0] - x[1]], [(0, 1)] * 2, **options)
    assert result.fun.min() > 0.3 and result.fun.max() < 0.8  # between the two wishes


def test_igd_plus_and_a_volume_in_fifteen_objectives():
    found, known = np.random.default_rng(0).random((2, 30, 3))
    assert indicators.igd_plus(found, known) == pytest.approx(IGDPlus(known)(found))
    beaten = 0.1 + 0.9 * np.random.default_rng(0).random((100, 15))
    front = np.vstack([beaten, np.full(15, 0.1)])
    assert indicators.hypervolume(front, [1.1] * 15) == pytest.approx(1, rel=0.01)


def test_a_producer_serves_its_own_objective():
    def trade(x):
        return [x[0] + x[1], 1 - x[0]]

    scan = {"use": "roles", "roles": [{"on": "extremes", "steps": ["crappie_scan"]}]}
    recipe = {"objectives": "several", "size": 2, "operate": [scan], "renew": ["replace"]}
    options = {"objectives": 2, "recipe": recipe, "x0": [[0.4, 0.1], [0.6, 0.1]], "seed": 1}
    assert (
        nicframe.minimize(trade, [(0, 1)] * 2, budget=300, **options).fun.min(axis=0).max() < 0.05
    )


def test_the_attainment_surface_is_what_the_middle_run_reached():
    study = nicframe.compare("nsga2", ["zdt1:4"], runs=3, budget=500)
    x, y = plots.attainment(study).axes[0].lines[0].get_data()
    fronts = [np.array(run["fun"]) for run in study._cells[0][0]]
    top = max(front[:, 1].max() for front in fronts)
    reached = [[f[f[:, 0] <= at, 1].min(initial=top) for at in x] for f in fronts]
    assert np.ptp(reached, axis=0).max() > 0.01
    assert y == pytest.approx(np.median(reached, axis=0))


def on_a_sphere(points, objectives):
    front = abs(np.random.default_rng(0).normal(size=(points, objectives)))
    return front / np.linalg.norm(front, axis=1, keepdims=True)


@pytest.mark.parametrize("objectives", [12, 20, 33])
def test_an_estimated_volume_follows_units_and_directions(objectives):
    front, corner = on_a_sphere(45, objectives), np.full(objectives, 1.1)
    units = np.geomspace(1e-3, 1e5, objectives) * np.resize([1, -1], objectives)
    senses = np.where(units > 0, "min", "max").tolist()
    scaled = indicators.hypervolume(front * units + units, corner * units + units, senses)
    plain = indicators.hypervolume(front, corner)
    assert scaled == pytest.approx(plain * abs(units).prod(), rel=1e-4)


@pytest.mark.parametrize("objectives", [12, 20, 33, 300])
def test_an_estimated_volume_is_near_the_exact_one(objectives):
    few = on_a_sphere(60, 4)
    front = np.hstack([few, np.full((60, objectives - 4), 0.1)])
    beyond = np.append(np.full(objectives - 1, -1e6), 2)
    volume = indicators.hypervolume([*front, beyond], [1.1] * objectives)
    assert volume == pytest.approx(moocore.hypervolume(few, ref=[1.1] * 4), rel=0.01)
    assert indicators.hypervolume([beyond], [1.1] * objectives) == 0


def test_hundreds_of_objectives_are_sorted_as_a_few_are():
    few = np.random.default_rng(0).integers(5, size=(60, 3)).astype(float)
    many = np.tile(few, 100)
    assert np.array_equal(non_dominated_ranks(many), non_dominated_ranks(few))
    assert indicators.count(many) == indicators.count(few)


@pytest.mark.parametrize("objectives", [33, 300])
def test_a_study_of_very_many_objectives_is_scored(objectives):
    aims = np.linspace(0, 1, objectives)
    problem = nicframe.Problem(lambda x: (x[0] - aims) ** 2, [(0, 1)], objectives=objectives)
    study = nicframe.compare("nsga2", [problem], runs=1, budget=10)
    assert study.runs[0]["hypervolume"] > 0


def bumpy_sphere_front(x):
    """DTLZ3 with its optimum moved: 11 local fronts along each of six variables."""
    z = x[:, 2:] - np.linspace(0.2, 0.8, 6)
    radius = 1 + 100 * (z * z + 1 - np.cos(20 * np.pi * z)).sum(axis=1)
    (c0, c1), (s0, s1) = np.cos(x[:, :2].T * np.pi / 2), np.sin(x[:, :2].T * np.pi / 2)
    return (radius * np.array([c0 * c1, c0 * s1, s0])).T


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_auto_passes_many_local_fronts_and_covers_the_true_one(seed):
    options = {"objectives": 3, "vectorized": True, "budget": 10_000, "seed": seed}
    front = nicframe.minimize(bumpy_sphere_front, [(0, 1)] * 8, **options).fun
    assert np.median(np.linalg.norm(front, axis=1)) < 1.01 and (front.max(axis=0) > 0.95).all()


def test_along_front_keeps_the_variables_that_only_lead_towards_the_front():
    start, seen = np.array([0.3, 0.6, *np.linspace(0.2, 0.8, 6)]), []
    recipe = {"extends": "nsga2", "size": 20, "initialize": ["along_front"]}
    nicframe.minimize(
        lambda x: seen.append(x) or bumpy_sphere_front(x),
        [(0, 1)] * 8,
        **{"objectives": 3, "vectorized": True, "budget": 53, "seed": 1},
        recipe=recipe,
        x0=start,
    )
    assert (seen[-1][:, 2:] == start[2:]).all() and (np.ptp(seen[-1][:, :2], axis=0) > 0.5).all()


def test_auto_nears_a_front_of_eight_objectives_on_a_small_budget():
    front = nicframe.minimize(nicframe.problem("dtlz2:10,8"), budget=1500, seed=1).fun
    assert np.median(np.linalg.norm(front, axis=1)) < 1.05  # random points have 1.23


def test_moead_says_when_objectives_are_badly_scaled():
    def message(scale):
        options = {"objectives": 2, "recipe": "moead", "budget": 110}
        return nicframe.minimize(lambda x: [x[0], scale * x[1]], [(0, 1)] * 2, **options).message

    assert "does not scale" in message(100) and "does not scale" not in message(2)
