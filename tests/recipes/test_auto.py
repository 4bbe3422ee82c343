"""The default recipe has a sound answer for every kind of problem."""

import numpy as np
import pytest

import nicframe
from nicframe import Binary, Integer, Permutation, Problem
from tests.support import cli, visited

ANGLES = 2 * np.pi * np.random.default_rng(1).permutation(12) / 12
RING = np.hypot(*(f(ANGLES)[:, None] - f(ANGLES) for f in (np.cos, np.sin)))


def round_trip(x):
    return RING[x, np.roll(x, 1)].sum()


@pytest.mark.parametrize(
    ("problem", "budget", "best"),
    [
        (nicframe.problem("rastrigin:10,shift=1"), 3000, 0),
        (nicframe.problem("rosenbrock:5,shift=1,rotate=1"), 4000, 0),
        (nicframe.problem("shekel:5,seed=2"), 20_000, nicframe.problem("shekel:5,seed=2").optimum),
        (nicframe.problem("ellipsoid:150,shift=1"), 4000, 0),
        (nicframe.problem("lennard-jones:7"), 10_000, -16.505384),
        (nicframe.problem("g09"), 10_000, 680.6300574),
        (
            Problem(lambda x: (x[0] + x[1] - 7) ** 2 + (x[1] - 2.2) ** 2, [Integer(-9, 9), (0, 5)]),
            2000,
            0.02,
        ),
        (Problem(lambda x: (x[1:] == x[:-1]).sum(), Binary(12)), 3000, 0),
        (Problem(lambda x: abs(x - np.arange(9)).sum(), Permutation(9)), 3000, 0),
        (Problem(round_trip, Permutation(12, RING)), 200, 24 * np.sin(np.pi / 12)),
    ],
)
def test_it_solves(problem, budget, best):
    result = nicframe.minimize(problem, budget=budget, seed=1, target=best + 1e-6)
    assert result.fun == pytest.approx(best, abs=2e-6)


def test_it_maximises_a_tour_although_its_local_search_shortens():
    result = nicframe.maximize(round_trip, Permutation(12, RING), budget=2000, seed=1)
    assert result.fun > 22.5


@pytest.mark.parametrize("space", [Binary(8), Permutation(6)])
def test_it_finds_fronts_over_bits_and_orderings(space):
    weights = np.arange(space.dimension)
    result = nicframe.minimize(
        lambda x: [x @ weights, -x @ weights], space, objectives=2, budget=1500, seed=1
    )
    assert len(result.fun) >= 25


def test_show_prints_the_choice():
    shown = cli("show", "auto", "-p", "g06").stdout
    assert "slsqp" in shown and "cases" not in shown


def test_the_budget_shifts_to_the_member_that_leads():
    def spent(exchange):
        members = [{"recipe": "de"}, {"recipe": "random"}]
        recipe = {"architecture": "cooperate", "members": members, "exchange": exchange}
        return visited(recipe=recipe, budget=6000)[1].parts[0].nfev / 6000

    assert spent([]) == 0.5 and spent({"use": "shift_budget", "patience": 3}) > 0.8
    assert spent("follow_progress") > 0.7


@pytest.mark.parametrize("fresh", [False, True])
def test_a_fresh_phase_is_handed_nothing(fresh):
    phases = [{"recipe": "de", "share": 0.95}, {"recipe": "de", "fresh": fresh}]
    points, _ = visited(recipe={"architecture": "sequence", "phases": phases}, budget=2000)
    assert (points[-100:].std() > 1) == fresh


def test_a_phase_too_short_for_its_first_population_keeps_the_front():
    phases = [{"recipe": "nsga2", "share": 0.99, "set": {"size": 20}}, {"recipe": "nsga2"}]
    recipe = {"architecture": "sequence", "phases": phases}
    front = nicframe.minimize(nicframe.problem("zdt1:5"), recipe=recipe, budget=2000, seed=1).fun
    assert len(front) > 15 and np.median(front[:, 1] - (1 - np.sqrt(front[:, 0]))) < 0.05


def test_overrides_written_for_the_former_auto_still_apply():
    with pytest.warns(nicframe.NicframeWarning, match="former-auto"):
        changed = nicframe.recipe("auto").override({"auto-de.size": 23})
    assert changed == nicframe.recipe("former-auto").override({"auto-de.size": 23})
    with pytest.raises(nicframe.RecipeError, match="nothing called 'auto-de'"):
        nicframe.recipe("auto").override({"budget": 99}).override({"auto-de.size": 23})
