"""The standard errors that the tables of published figures give.

Run: nicframe compare recipes/studies/thesis.toml --json | python tests/benchmarks/published.py
"""

import json
import sys
from collections import defaultdict

import numpy as np
import sections


def figure(summarised, values, size):
    """With some three digits, however small the values are."""
    power = int(np.floor(np.log10(abs(size) or 1)))
    if -2 <= power <= 4:
        return summarised(values, max(2 - power, 0))
    return f"({summarised(np.array(values) / 10.0**power, 1)})e{power}"


def main():
    cells = defaultdict(list)
    for run in json.load(sys.stdin)["runs"]:
        cells[run["problem"], run["recipe"]].append(run)
    for (problem, recipe), runs in cells.items():
        measure = next(
            k for k in ("offline_error", "final_error", "fun") if runs[0].get(k) is not None
        )
        values = [run[measure] for run in runs]
        print(
            f"{problem} | {recipe} | {measure}",
            f"median {figure(sections.median, values, np.median(values))}",
            f"mean {figure(sections.mean, values, np.mean(values))}",
            sep=" | ",
        )


if __name__ == "__main__":
    main()
