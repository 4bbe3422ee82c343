"""Single methods, beside the libraries that are known for them.

Run: python tests/benchmarks/methods.py [SECTION...]
"""

import sys
from pathlib import Path

import numpy as np
import sections
from sections import median, timed

import nicframe
from nicframe.indicators import igd

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.support import SURROGATES, shipped

HIMMELBLAU = [(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]
PEAKS = {"sin6": [(0.1,), (0.3,), (0.5,), (0.7,), (0.9,)], "himmelblau": HIMMELBLAU}
LJ38 = -173.928427 + 1e-6


def niches():
    """runs of 20,000 evaluations whose result.optima has every optimum, to 1e-3 in value"""
    for recipe in ("hs-niche", "csa"):
        for name, peaks in PEAKS.items():
            problem, complete, listed = nicframe.problem(name), 0, []
            for seed in range(1, 31):
                optima = nicframe.minimize(problem, recipe=recipe, budget=20_000, seed=seed).optima
                good = [each.x for each in optima if abs(each.fun - problem.optimum) < 1e-3]
                complete += all(any(abs(x - peak).max() < 0.02 for x in good) for peak in peaks)
                listed.append(len(optima))
            print(f"{recipe:9} {name:11} {complete}/30, {np.median(listed):g} listed")


def baseline():
    """each recipe's median over that of `random`: shifted 10-D Rosenbrock, 3,000 evaluations"""

    def typical(recipe):
        problems = (nicframe.problem(f"rosenbrock:10,shift={seed}") for seed in range(1, 31))
        runs = (
            nicframe.minimize(p, recipe=recipe, budget=3000, seed=s) for s, p in enumerate(problems)
        )
        return np.median([run.fun for run in runs])

    floor = typical("random")
    for recipe in shipped(nicframe.problem("sphere:10")):
        if recipe not in (*SURROGATES, "cobyqa"):  # their models would take an hour
            print(f"{recipe:18} {typical(recipe) / floor:.1e}")


def clusters():
    """seconds and evaluations to the lowest 38-atom cluster, within 2 million evaluations"""
    from scipy.optimize import basinhopping

    problem = nicframe.problem("lennard-jones:38")
    problem.fun(np.arange(114.0))

    def ours(seed):
        found = nicframe.minimize(
            problem, recipe="basin-hopping", budget=2_000_000, seed=seed, target=LJ38
        )
        return found.fun, found.nfev

    def scipys(seed):
        calls, lowest = 0, np.inf

        def counted(x):
            nonlocal calls, lowest
            energy, gradient = problem.fun(x)
            calls, lowest = calls + 1, min(lowest, energy)
            return energy, gradient

        basinhopping(
            counted,
            problem.space.sample(np.random.default_rng(seed), 1)[0],
            niter=10**6,
            T=0.8,
            stepsize=0.4,
            minimizer_kwargs={"method": "L-BFGS-B", "jac": True},
            callback=lambda *_: bool(lowest < LJ38 + 1e-4 or calls >= 2_000_000),
            rng=seed,
        )
        return lowest, calls

    for name, run in (("nicframe", ours), ("scipy", scipys)):
        outcomes, seconds = zip(*(timed(run, seed) for seed in range(1, 11)), strict=True)
        energies, calls = np.array(outcomes).T
        reached = (energies < LJ38 + 1e-4 * (name == "scipy")).sum()
        print(f"{name:9} {reached}/10, median {median(calls, 0)} and {median(seconds, 1)} s")


def covariance():
    """median evaluations and seconds to 1e-8 in 10 variables, 21 seeds"""
    import cma

    def pycma(problem, seed, bounded):
        (low, high), rng = problem.bounds[0], np.random.default_rng(seed)
        options = {"seed": seed, "verbose": -9, "ftarget": 1e-8}
        options |= {"bounds": [low, high]} if bounded else {}
        start = rng.uniform(0.8 * low, 0.8 * high, 10)
        search = cma.CMAEvolutionStrategy(start, 0.2 * (high - low), options)
        while not search.stop():
            points = search.ask()
            search.tell(points, list(problem.fun(np.array(points))))
        return search.countevals if search.best.f <= 1e-8 else np.inf

    def ours(problem, seed):
        return nicframe.minimize(
            problem, recipe="cma-es", seed=seed, target=1e-8, budget=10**5
        ).nfev

    solvers = {
        "cma-es": ours,
        "pycma with bounds": lambda problem, seed: pycma(problem, seed, True),
        "pycma without": lambda problem, seed: pycma(problem, seed, False),
    }
    for name in ("ellipsoid:10,rotate={0},shift={0}", "rosenbrock:10,shift={0}"):
        for label, solver in solvers.items():
            runs = [timed(solver, nicframe.problem(name.format(s)), s) for s in range(1, 22)]
            calls, seconds = np.minimum(runs, 10**5).T
            print(f"{name[:10]:11} {label:18} {median(calls, 0)}, {np.median(seconds):.2f} s")


def fronts():
    """median IGD of 11 seeds and mean seconds, on pymoo's problems, 25,000 evaluations"""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    def solve(recipe, theirs, seed):
        if recipe == "pymoo":
            return minimize(theirs, NSGA2(100), ("n_eval", 25_000), seed=seed).F
        bounds = list(zip(theirs.xl, theirs.xu, strict=True))
        options = {"objectives": theirs.n_obj, "vectorized": True, "budget": 25_000, "seed": seed}
        return nicframe.minimize(theirs.evaluate, bounds, recipe=recipe, **options).fun

    problems = [get_problem(name) for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz2")]
    for recipe in ("pymoo", "nsga2", "mo-hybrid"):
        medians, seconds = [], []
        for theirs in problems:
            found, times = zip(
                *(timed(solve, recipe, theirs, s) for s in range(1, 12)), strict=True
            )
            medians.append(median([igd(front, theirs.pareto_front()) for front in found], 4))
            seconds += times
        print(f"{recipe:10}", *medians, f"{np.mean(seconds):.2f} s", sep="  ")


if __name__ == "__main__":
    sections.main(niches, baseline, clusters, covariance, fronts)
