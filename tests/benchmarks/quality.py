"""How well `auto` finds optima, beside its peers.

Run: python tests/benchmarks/quality.py [SECTION...]
A score is the share of 51 targets from 1e2 to 1e-8 that a run reaches. `auto` was designed on
BBOB's instances 4 to 16 in 10 variables, and looked at on CEC 2022 in 10.
"""

import sys
from pathlib import Path

import ioh
import numpy as np
import sections
from peers_quality import PEERS

import nicframe

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.support import NIST_FITS, nist

TARGETS = np.logspace(2, -8, 51)
DATA = Path(__file__).parents[3] / "shared" / "data"


class Over(Exception):
    pass


def auto(fun, bounds, budget, seed):
    nicframe.minimize(fun, bounds, budget=budget, seed=seed)


def score(solver, problem, budget, seed):
    """The books are kept here, so that every solver is held to the same budget."""
    calls, error = 0, np.inf

    def counted(x):
        nonlocal calls, error
        if calls >= budget or error <= TARGETS[-1]:
            raise Over
        value = problem(np.asarray(x))
        calls, error = calls + 1, min(error, value - problem.optimum.y)
        return value

    try:
        solver(counted, list(zip(problem.bounds.lb, problem.bounds.ub, strict=True)), budget, seed)
    except (Over, RuntimeError):  # compiled peers wrap the exception
        if calls < budget and error > TARGETS[-1]:
            raise
    return np.mean(error <= TARGETS)


def table(peers, functions, instances, variables, budget, suite=ioh.ProblemClass.BBOB):
    scores = {}
    for name, solver in ({"auto": auto} | {name: PEERS[name] for name in peers}).items():
        scores[name] = np.array(
            [
                [
                    score(solver, ioh.get_problem(f, i, variables, suite), budget, 100 * f + run)
                    for run, i in enumerate(instances, 1)
                ]
                for f in functions
            ]
        ).mean(axis=1)
        each = " ".join(f"{value:.2f}" for value in scores[name])
        print(f"{variables:2}-D {name:21} {scores[name].mean():.3f} | {each}")
    if len(peers) > 1:
        print(f"best peer per function {np.max([scores[n] for n in peers], axis=0).mean():.3f}")


def bbob():
    """24 functions, instances 1 to 3, 10 variables, 20,000 evaluations"""
    table(list(PEERS), range(1, 25), [1, 2, 3], 10, 20_000)


def unseen():
    """BBOB's instances 71 to 73, at 2,000 evaluations a variable"""
    for variables in (5, 10, 20):
        table(["pycma BIPOP"], range(1, 25), [71, 72, 73], variables, 2000 * variables)


def cec():
    """CEC 2022 in 20 variables, 3 seeds, 40,000 evaluations"""
    peers = ["pycma BIPOP", "minionpy ARRDE", "minionpy L-SHADE"]
    table(peers, range(1001, 1013), [1, 1, 1], 20, 40_000, ioh.ProblemClass.CEC2022)


def parts():
    """auto without each of its parts: instances 1 to 3, 10 variables"""
    plain_steps = {"quadratic-cma-es.operate": [{"use": "cma_sample", "mirror": True}]}
    variants = {
        "coordinate search": (20_000, {"phases.0.until": {"evaluations": 1}}),
        "wide populations": (20_000, {"auto-global.members": [{"recipe": "multistart"}]}),
        "many descents": (20_000, {"members.0.share": 0.999}),
        "shifting budgets": (20_000, {"shift_budget.least": 1}),
        "the quadratic model": (2000, plain_steps),
        "nothing": (2000, {}),
    }
    for name, (budget, overrides) in variants.items():
        recipe = nicframe.recipe("auto-real").override(overrides)

        def solver(fun, bounds, budget, seed, recipe=recipe):
            nicframe.minimize(fun, bounds, recipe=recipe, budget=budget, seed=seed)

        runs = [(f, i) for f in range(1, 25) for i in (1, 2, 3)]
        scores = [score(solver, ioh.get_problem(f, i, 10), budget, 100 * f + i) for f, i in runs]
        print(f"without {name}, {budget} evaluations: {np.mean(scores):.3f}")


def successes(problem, target, seeds, budget, recipe="auto"):
    runs = [
        nicframe.minimize(problem, recipe=recipe, budget=budget, seed=seed, target=target)
        for seed in range(1, seeds + 1)
    ]
    reached = sum(run.feasible and run.fun <= target for run in runs)
    return f"{reached}/{seeds}, median {np.median([run.nfev for run in runs]):.0f} evaluations"


def constrained():
    """G01 to G12 to 1e-4 relative in 100,000 evaluations; the pressure vessel in 50,000"""
    for number in range(1, 13):
        problem = nicframe.problem(f"g{number:02}")
        target = problem.optimum + 1e-4 * abs(problem.optimum)
        print(problem.name, successes(problem, target, 30, 100_000))
    vessel = nicframe.problem("pressure-vessel")
    for recipe in ("auto", "jde"):
        print("vessel", recipe, successes(vessel, 6059.7145, 30, 50_000, recipe))
    values = [
        nicframe.minimize(vessel, recipe="csa-sa", budget=50_000, seed=s).fun for s in range(1, 31)
    ]
    print("vessel csa-sa: best, median, worst", np.quantile(values, [0, 0.5, 1]))


def fits():
    """NIST's certified residuals to 1e-6 relative, in 100,000 evaluations and in the default"""
    for name, (model, upper) in NIST_FITS.items():
        x, y, certified = nist(DATA / "nist" / f"{name}.dat")

        def loss(b, model=model, x=x, y=y):
            with np.errstate(all="ignore"):
                return ((model(b.T[:, :, None], x) - y) ** 2).sum(axis=1)

        problem = nicframe.Problem(loss, [(0, high) for high in upper], vectorized=True)
        for budget in (100_000, None):
            print(name, budget or "default", successes(problem, certified * (1 + 1e-6), 10, budget))


if __name__ == "__main__":
    sections.main(bbob, unseen, cec, parts, constrained, fits)
