"""`design` against `auto`, and against `tune` on the best single method with as many runs.

Run: python tests/benchmarks/designs.py [SECTION...]
A family has six instances to design on and six others to test on. NICFRAME_SECONDS is the time of
each design on two workers, 600 by default.
"""

import os
import time
from functools import partial

import numpy as np
import sections

import nicframe
from nicframe.execution.setup import default_recipe
from nicframe.study.analysis.statistics import combined
from nicframe.study.recipe_search.components import Components
from nicframe.study.running.experiment import experiment_of
from nicframe.study.variants.tuning_space import parameters_to_tune

SECONDS = float(os.environ.get("NICFRAME_SECONDS", 600))
TOO_SLOW = ("surrogate-search", "auto-few", "auto-surrogate", "cobyqa")
SEEDS_A_TRIAL, SEEDS_OF_FINAL = 3.0, 54  # what `tune` spends on each problem


def ripples(x, centre):
    z = x - centre
    return (z * z + 3 - 3 * np.cos(3 * z)).sum(axis=1)


def outside_balls(x, centres, radii):
    return np.linalg.norm(x[:, None] - centres, axis=2) - radii


def rippled_lens(seed):
    """A rippled bowl whose bottom lies outside the small overlap of four balls."""
    rng = np.random.default_rng(seed)
    inside, centres = rng.uniform(-3, 3, 10), rng.uniform(-5, 5, (4, 10))
    radii = np.linalg.norm(centres - inside, axis=1) + 0.5
    limits = {"type": "ineq", "fun": lambda x: -outside_balls(x, centres, radii)}
    fun = partial(ripples, centre=rng.uniform(-4, 4, 10))
    return nicframe.Problem(fun, [(-5, 5)] * 10, constraints=limits, vectorized=True)


def assignment(seed):
    """Quadratic assignment of 20 facilities."""
    rng = np.random.default_rng(seed)
    flows, places = rng.random((20, 20)) ** 4, rng.random((20, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    return nicframe.Problem(
        lambda order: (flows * distances[np.ix_(order, order)]).sum(), nicframe.Permutation(20)
    )


FAMILIES = {
    "rotated Ackley": (lambda i: f"ackley:20,shift={i},rotate={i}", 2000),
    "constrained": (rippled_lens, 2000),
    "assignment": (assignment, 2000),
    "max-diversity": (lambda i: f"max-diversity:seed={i}", 1000),
    "moving peaks": (lambda i: f"moving-peaks:period=500,seed={i}", 2500),
}


def verdict(study, row, rival):
    pairs = [(scores.ranks[row], scores.ranks[rival]) for scores, *_ in study._scores]
    wins = np.array([(a[:, None] < b) + (a[:, None] == b) / 2 for a, b in pairs])
    # DeLong's variance of the Mann-Whitney statistic, averaged over the problems.
    variance = sum(wins.mean(axis=side).var(axis=1, ddof=1).sum() for side in (1, 2))
    error = (variance / wins.shape[1]) ** 0.5 / len(wins)
    test = combined(pairs)
    return f"{test.verdict(test.p, 0.05)} ({wins.mean():.2f} ± {error:.2f}, p = {test.p:.1g})"


def tuned_single(problems, budget, runs):
    """The best of the methods that are no hybrids, tuned with about as many runs in all."""
    options = {"budget": budget, "workers": 2, "bias": False}
    cases = experiment_of(["auto"], problems, {"budget": budget}).cases
    methods = Components.of(cases, (), ()).methods
    plain = [name for name, m in methods.items() if m._tree.architecture is None]
    plain = [name for name in plain if name not in TOO_SLOW]
    screened = nicframe.compare(plain, problems, runs=1, **options)
    for best in sorted(screened.ranks, key=lambda row: row["mean_rank"]):
        if parameters_to_tune(methods[best["recipe"]], None, cases):
            break
    seeds = (runs - screened.made) / len(problems) - SEEDS_OF_FINAL
    trials = max(int(seeds / SEEDS_A_TRIAL), 10)
    tuned = nicframe.tune(best["recipe"], problems, trials=trials, runs=2, **options)
    return tuned.recipe, screened.made + tuned.made


def families():
    """on the test instances with ten new seeds; in brackets, the chance to win a pair of runs"""
    for name, (instance, budget) in FAMILIES.items():
        seen, unseen = ({f"{name} {i}": instance(i) for i in range(a, a + 6)} for a in (1, 7))
        began = time.monotonic()
        found = nicframe.design(seen, test=unseen, budget=budget, max_seconds=SECONDS, workers=2)
        took = time.monotonic() - began
        print(f"{name}: {len(found.trials)} candidates in {took:.0f} s, claim {found.significant}")
        runs = found.made - len(found.runs)
        single, its_runs = tuned_single(list(seen.values()), budget, runs)
        problem = nicframe.problem(instance(1))
        recipes = {"auto": default_recipe(problem), "designed": found.recipe, "tuned": single}
        study = nicframe.compare(
            recipes, unseen, budget=budget, runs=10, seed=10_000, workers=2, bias=False
        )
        print("  against auto:", verdict(study, 1, 0))
        print(f"  against {single.name} ({its_runs} runs to {runs}):", verdict(study, 1, 2))
        print(found.candidate.to_toml())


def lottery(x, rng):
    """Values have nothing to do with the points, so all that spend their budget do alike."""
    return rng.random(len(x))


def nothing_to_gain():
    """the claims of a gain in 20 designs, on a function with no structure"""
    claims = 0
    for trial in range(20):
        fun = partial(lottery, rng=np.random.default_rng(trial))
        problem = nicframe.Problem(fun, [(0, 1)] * 3, vectorized=True)
        claims += nicframe.design(problem, budget=250, trials=24, seed=1000 * trial).significant
    print(claims)


if __name__ == "__main__":
    sections.main(families, nothing_to_gain)
