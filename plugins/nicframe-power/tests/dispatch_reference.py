"""Emission dispatch worked out apart from the plugin: the formulas, and a search of a grid."""

import numpy as np


def fuel(units, p):
    valve = abs(units["e"] * np.sin(units["f"] * (units["pmin"] - p)))
    return units["a"] + units["b"] * p + units["c"] * p**2 + valve


def emission(units, p):
    exponential = units["xi"] * np.exp(units["lambda"] * p)
    return units["alpha"] + units["beta"] * p + units["gamma"] * p**2 + exponential


def audit(units, demand, price, output):
    """The total cost of a dispatch by Eqs. 3.27 to 3.33, having asserted every constraint."""
    assert abs(output.sum() - demand) < 1e-8, "balance"
    assert ((units["pmin"] <= output) & (output <= units["pmax"])).all(), "limits"
    return fuel(units, output).sum() + price * emission(units, output).sum()


def best_on_grid(units, demand, price, step):
    """The best dispatch whose outputs are pmin plus whole steps, by dynamic programming."""
    spare = round((demand - units["pmin"].sum()) / step)
    least, choices = np.append(0, np.full(spare, np.inf)), []
    for index in range(len(units["pmin"])):
        unit = {name: column[index] for name, column in units.items()}
        levels = np.arange(unit["pmin"], unit["pmax"] + step / 1000, step)[: spare + 1]
        with_unit, choice = np.full(spare + 1, np.inf), np.zeros(spare + 1, int)
        for steps, cost in enumerate(fuel(unit, levels) + price * emission(unit, levels)):
            tried = least[: spare + 1 - steps] + cost
            np.copyto(choice[steps:], steps, where=tried < with_unit[steps:])
            np.minimum(with_unit[steps:], tried, out=with_unit[steps:])
        least, choices = with_unit, [choice, *choices]
    taken = []
    for choice in choices:
        taken.insert(0, choice[spare - sum(taken)])
    return np.minimum(units["pmin"] + step * np.array(taken), units["pmax"])
