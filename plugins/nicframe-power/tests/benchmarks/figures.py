"""The README's figures.

python plugins/nicframe-power/tests/benchmarks/figures.py [PART...] [--data FOLDER]

Every solution is audited by the code in tests/, which shares nothing with the plugin.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import nicframe

sys.path.insert(0, str(Path(__file__).parents[1]))
import commitment_reference as commitment
import dispatch_reference as dispatch
import filter_reference
import network_reference as network


def runs(problem, seeds, **options):
    """The results of the seeds from 0, and the processor seconds that one took."""
    nicframe.minimize(problem, recipe=problem.recipe, budget=500)  # compiles the loops
    start = time.process_time()
    results = [nicframe.minimize(problem, seed=seed, **options) for seed in range(seeds)]
    assert all(result.feasible for result in results)
    return results, (time.process_time() - start) / seeds


def report(label, costs, results, seconds, reference=None):
    spread = (np.min, np.median, np.mean, np.max)
    figures = ", ".join(f"{each.__name__} {each(costs):,.3f}" for each in spread)
    known = "" if reference is None else f", reference {reference:,.3f}"
    print(
        f"{label}: {results[0].recipe}, {len(costs)} seeds of {results[0].nfev:,} evaluations and "
        f"{seconds:.0f} s: {figures}{known}",
        flush=True,
    )


def commit(label, data, folder, seeds, copies=1, scale=1.0, reserve=0.1, bound=False, **options):
    units = commitment.columns(data / "uc10_units.csv")
    units = {name: np.tile(column, copies) for name, column in units.items()}
    units["unit"] = np.arange(10 * copies) + 1
    load = copies * scale * commitment.columns(data / "uc10_load.csv")["load_mw"]
    problem = nicframe.problem(
        "unit-commitment",
        units=commitment.saved(folder / "units.csv", units),
        load=commitment.saved(folder / "load.csv", {"load": load}),
        reserve=reserve,
    )
    results, seconds = runs(problem, seeds, **options)
    costs = []
    for result in results:
        problem.export(result.x, folder)
        schedule = commitment.read_schedule(folder / "schedule.csv", units)
        costs.append(commitment.audit(units, load, reserve, *schedule))
    lowest = commitment.programme(units, load, reserve, seconds=60)[0] if bound else None
    report(label, costs, results, seconds, lowest)


def share(label, data, seeds, demand=10_500, objective="total", grid=True, **options):
    path = data / "eed40_units.csv"
    units = commitment.columns(path)
    problem = nicframe.problem("emission-dispatch", units=path, demand=demand, objective=objective)
    model = units, demand, problem.fun.price
    results, seconds = runs(problem, seeds, **options)
    costs = [dispatch.audit(*model, result.x) for result in results]
    reference = dispatch.audit(*model, dispatch.best_on_grid(*model, 0.1)) if grid else None
    report(label, costs, results, seconds, reference)


def ten_units(data, folder):
    commit("10 units", data, folder, 10, bound=True)


def forty_units(data, folder):
    share("40 units", data, 10)


def ten_units_epps(data, folder):
    commit("10 units", data, folder, 10, recipe="epps")


def forty_units_epps(data, folder):
    share("40 units", data, 10, grid=False, recipe="epps")


def other_dispatch(data, folder):
    for demand in (7000, 9000, 11_500):
        share(f"40 units, demand {demand}", data, 3, demand)
    for demand in (8000, 10_500):
        share(f"40 units, fuel alone, demand {demand}", data, 3, demand, "fuel")


def other_commitment(data, folder):
    commit("10 units, 5% reserve", data, folder, 3, reserve=0.05, bound=True)
    commit("10 units, 85% load, 15% reserve", data, folder, 3, 1, 0.85, 0.15, bound=True)
    commit("10 units, 35% load", data, folder, 3, scale=0.35, bound=True)
    commit("20 units", data, folder, 3, copies=2, bound=True)


def networks(data, folder):
    for name, seeds in {"case14": 10, "case30": 10, "case39": 3, "case57": 3, "case118": 1}.items():
        case = network.case_named(name)
        results, seconds = runs(nicframe.problem("network-dispatch", case=name), seeds)
        ends = [
            {k: v[result.fun[:, 0].argmin()] for k, v in result.x.items()} for result in results
        ]
        gaps = np.array([network.audit(case, x)[0] for x in ends]) / network.optimal_cost(case) - 1
        print(
            f"{name}: voltages differ by {network.disagreement(name):.0e}; {seeds} seeds of "
            f"{results[0].nfev:,} and {seconds:.0f} s: the cost end is above the optimal flow's by "
            f"{np.median(gaps):.4%} (median) and {gaps.max():.4%} (worst)",
            flush=True,
        )


def filters(data, folder):
    problem = nicframe.problem("lc-filter", objective="both")
    for inductance, capacitance in filter_reference.DESIGNS:
        ours = problem.fun({"inductance": inductance, "capacitance": capacitance})[0]
        theirs = filter_reference.ngspice(folder, inductance, capacitance)[:2]
        print(f"{inductance} H, {capacitance} F: {ours.round(4)}, ngspice {np.round(theirs, 4)}")
    for recipe in (None, "csa", "csa-mec"):
        results, seconds = runs(nicframe.problem("lc-filter"), 5, recipe=recipe)
        report("100 x objective", [100 * result.fun for result in results], results, seconds)


if __name__ == "__main__":
    parts = (ten_units, ten_units_epps, forty_units, forty_units_epps)
    parts += (other_commitment, other_dispatch, networks, filters)
    known = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(known), help=", ".join(known))
    parser.add_argument("--data", type=Path, default=Path("../shared/data/power"))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.parts:
            known[name](given.data, Path(scratch))
