"""Fronts of three objectives and more, beside pymoo.

Run: python tests/benchmarks/many.py [SECTION...]
A figure is the median hypervolume of a run's front, scaled by the true one, up to 1.1, as a share
of that box. A run has 30,000 evaluations. NICFRAME_SEEDS sets the number of seeds, 11 by default,
and with NICFRAME_PEER_RUNS naming a file, pymoo's runs are kept there.
"""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import sections
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import nicframe
from nicframe.indicators import hypervolume
from nicframe.toolbox import reference_directions

BUDGET = 30_000
SEEDS = range(1, 1 + int(os.environ.get("NICFRAME_SEEDS", 11)))
PLAIN = [(f"dtlz{number}", count) for number in (1, 2, 3, 4) for count in (3, 5, 8)]
AWKWARD = [(name, 3) for name in ("sdtlz1", "dtlz1^-1", "dtlz7", "c1dtlz1", "c2dtlz2", "c3dtlz4")]


def problem(name, count):
    """pymoo's problem, and the best and worst values of its front where they are known."""
    if name.startswith("wfg"):
        placing = max(4, 2 * (count - 1))
        return get_problem(name, n_var=placing + 10, n_obj=count, k=placing), None
    if "dtlz" not in name:
        return get_problem(name, *[7] * name.startswith("dascmop")), None
    extra = {"dtlz7": 19}.get(name, 4 if "dtlz1" in name or name == "c3dtlz4" else 9)
    theirs = get_problem(name, n_var=count + extra, n_obj=count)
    if name == "dtlz7":
        front = nicframe.problem(f"dtlz7:objectives={count}").optimum
        return theirs, (front.min(axis=0), front.max(axis=0))
    if name not in dict(PLAIN + AWKWARD):
        return theirs, None
    worst = np.full(count, 0.5 if "dtlz1" in name else 2.0 if name == "c3dtlz4" else 1.0)
    return theirs, (0, worst * (10.0 ** np.arange(count) if name == "sdtlz1" else 1))


def front_of(solver, theirs, seed, budget=BUDGET):
    if str(solver).startswith("pymoo"):
        directions = reference_directions(theirs.n_obj, 100).copy()
        made = {"nsga2": lambda _: NSGA2(100), "nsga3": NSGA3, "moead": MOEAD}[solver[6:]]
        return minimize(theirs, made(directions), ("n_eval", budget), seed=seed).F
    limits = nicframe.Returned(inequalities=theirs.n_ieq_constr) if theirs.n_ieq_constr else ()
    options = {"objectives": theirs.n_obj, "constraints": limits, "vectorized": True}
    bounds = list(zip(theirs.xl, theirs.xu, strict=True))
    result = nicframe.minimize(
        theirs.evaluate, bounds, recipe=solver, budget=budget, seed=seed, **options
    )
    return result.fun if result.feasible else None


def share(front, best, worst):
    if front is None:
        return 0.0
    count = len(front[0])
    spans = np.where(worst > best, worst - best, 1)
    return hypervolume((np.array(front) - best) / spans, [1.1] * count) / 1.1**count


def run(solver, name, count, seed):
    """Its hypervolume, and its seconds."""
    theirs, box = problem(name, count)
    front, seconds = sections.timed(front_of, solver, theirs, seed)
    return share(front, *box), seconds


def table(solvers, cases):
    for name, count in cases:
        found = {}
        for solver in solvers:
            if solver == "pymoo moead" and name.startswith("c"):  # it takes no constraints
                continue
            runs = {
                f"{solver} {name} {count} {s}": partial(run, solver, name, count, s) for s in SEEDS
            }
            found[solver] = [
                sections.kept(k, r) if "pymoo" in solver else r() for k, r in runs.items()
            ]
        cells = [
            f"{solver} {sections.median(np.array(runs)[:, 0])} ({np.median(runs, axis=0)[1]:.1f} s)"
            for solver, runs in found.items()
        ]
        print(f"{name:12}{count}", *cells, sep="  ")


def niches():
    """NSGA-III, ours and pymoo's"""
    table(["nsga3", "pymoo nsga3"], PLAIN + AWKWARD)


def dispatch():
    """the group searches on network dispatch: medians of 5 seeds, as a study scales them"""
    searches = ["nsga2", "gsomp", "mgso-acl", "mgsoacc", "epps"]
    with tempfile.TemporaryDirectory() as folder:
        Path(wind := f"{folder}/wind.csv").write_text("bus,low,high\n6,5,30\n")
        problems = [
            nicframe.problem("network-dispatch"),
            nicframe.problem("network-dispatch", wind=wind),
        ]
        for each, budget in zip(problems, (10_000, 30_000), strict=True):
            study = nicframe.compare(searches, [each], runs=5, budget=budget, bias=False)
            for name in searches:
                volumes = [run["hypervolume"] for run in study.runs if run["recipe"] == name]
                print(budget, name, sections.median(volumes))
    for name in ("mgso-acl", "mgsoacc"):
        study = nicframe.compare([name], "zdt1", runs=5, budget=25_000, bias=False)
        print("IGD on ZDT1", name, sections.median([run["igd"] for run in study.runs], 2))


def times():
    """our time over pymoo's, side by side"""
    for ours in ("nsga3", "moead"):
        for case in (("dtlz1", 3), ("dtlz2", 5), ("dtlz4", 8)):
            print(ours, *case, f"{run(ours, *case, 1)[1] / run(f'pymoo {ours}', *case, 1)[1]:.2f}")


def others():
    """MOEA/D, ours and pymoo's, and pymoo's NSGA-II"""
    table(["moead", "pymoo moead", "pymoo nsga2"], PLAIN + AWKWARD)


if __name__ == "__main__":
    sections.main(niches, others, dispatch, times)
