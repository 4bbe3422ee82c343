"""Unit commitment worked out apart from the plugin: an audit of a schedule, and a programme."""

import csv
from itertools import groupby

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array


def columns(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    texts = {name: [row[name] for row in rows] for name in rows[0]}
    return {k: np.array(v, dtype=str if k == "unit" else float) for k, v in texts.items()}


def saved(path, table):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([list(table), *zip(*table.values(), strict=True)])
    return path


def read_schedule(path, units):
    """Which units are on and their outputs, as units by hours."""
    table = columns(path)
    on, output = (np.array([table[f"{k}{name}"] for name in units["unit"]]) for k in ("on", "p"))
    return on > 0, output


def audit(units, load, reserve, on, output):
    """The cost of a schedule by Eqs. 3.24 to 3.26, having asserted every constraint."""
    assert np.allclose(output.sum(axis=0), load, rtol=1e-8, atol=0), "balance"
    assert (units["pmax"] @ on >= load * (1 + reserve) - 1e-6).all(), "reserve"
    cost = 0.0
    for index, (states, powers) in enumerate(zip(on, output, strict=True)):
        unit = {name: column[index] for name, column in units.items()}
        assert (states * unit["pmin"] <= powers).all() and (powers <= states * unit["pmax"]).all()
        cost += sum(unit["a"] + unit["b"] * p + unit["c"] * p**2 for p in powers[states])
        past = [unit["initial_status"] > 0] * int(abs(unit["initial_status"]))
        runs = [(state, len(list(run))) for state, run in groupby([*past, *states])]
        for state, length in runs[:-1]:
            assert length >= unit["min_up" if state else "min_down"], "least times"
            if not state:
                hot = length <= unit["min_down"] + unit["cold_hours"]
                cost += unit["hot_start" if hot else "cold_start"]
    return cost


def programme(units, load, reserve, tangents=16, seconds=120):
    """A lower bound on the cost, and a schedule, by mixed-integer programming.

    Fuel is bounded below by tangents, so the bound falls a little short of the optimum.
    """
    count, hours = len(units["pmin"]), len(load)
    on, start, stop, power, fuel, fee = np.arange(6 * count * hours).reshape(6, count, hours)
    rows = []

    def limit(terms, low=-np.inf, high=np.inf):
        rows.append((terms, low, high))

    for t in range(hours):
        limit([(p, 1) for p in power[:, t]], load[t], load[t])
        limit(list(zip(on[:, t], units["pmax"], strict=True)), load[t] * (1 + reserve) - 1e-6)
    for i, t in np.ndindex(count, hours):
        unit = {name: column[i] for name, column in units.items()}
        up, down = max(int(unit["min_up"]), 1), max(int(unit["min_down"]), 1)
        was_on, age = int(unit["initial_status"] > 0), t + abs(unit["initial_status"])
        before, level = ([(on[i, t - 1], -1)], 0) if t else ([], was_on)
        limit([(on[i, t], 1), (start[i, t], -1), (stop[i, t], 1), *before], level, level)
        limit([(on[i, t], -1), *((s, 1) for s in start[i, : t + 1][-up:])], high=0)
        limit([(on[i, t], 1), *((s, 1) for s in stop[i, : t + 1][-down:])], high=1)
        if age < (up if was_on else down):
            limit([(on[i, t], 1)], was_on, was_on)
        limit([(power[i, t], 1), (on[i, t], -unit["pmin"])], 0)
        limit([(power[i, t], 1), (on[i, t], -unit["pmax"])], high=0)
        for p in np.linspace(unit["pmin"], unit["pmax"], tangents):
            height, slope = unit["a"] - unit["c"] * p**2, unit["b"] + 2 * unit["c"] * p
            limit([(fuel[i, t], 1), (on[i, t], -height), (power[i, t], -slope)], 0)
        limit([(fee[i, t], 1), (start[i, t], -unit["hot_start"])], 0)
        warm = int(unit["min_down"] + unit["cold_hours"])
        if was_on or age > warm:
            saving = unit["cold_start"] - unit["hot_start"]
            recent = [(s, saving) for s in stop[i, max(t - warm, 0) : t]]
            limit([(fee[i, t], 1), (start[i, t], -unit["cold_start"]), *recent], 0)
    size = 6 * count * hours
    matrix = lil_array((len(rows), size))
    for row, (terms, _, _) in enumerate(rows):
        for column, value in terms:
            matrix[row, column] = value
    whole = np.arange(size) < power.min()
    found = milp(
        np.arange(size) >= fuel.min(),
        integrality=whole,
        bounds=Bounds(0, np.where(whole, 1, np.inf)),
        constraints=LinearConstraint(matrix, *np.array([row[1:] for row in rows]).T),
        options={"mip_rel_gap": 1e-6, "time_limit": seconds},
    )
    return (None, None) if found.x is None else (found.mip_dual_bound, found.x[on] > 0.5)
