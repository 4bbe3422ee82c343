"""`auto` on every kind of problem that the manual claims, beside peers and its own stored scores.

    python tests/benchmarks/scoreboard [KIND...] [--save] [--peers] [--recipe FILE] [--seed N]

Run it after any change to `auto` or its operators; it exits with 1 if a score fell by more than
twice its error. `--save` makes today's scores the stored ones. `--peers` runs the peers whose
scores are not stored yet. Another `--seed` draws other sizes, budgets and instances: design with
one of those, and report with the default.
"""

import argparse
import json
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[3]))

import numpy as np
from kinds import KINDS
from scipy.stats import rankdata

STORED = Path(__file__).with_name("scores.json")


def cases_of(kind, seed):
    return list(KINDS[kind].cases(np.random.default_rng([seed, *kind.encode()])))


def score(kind, solver, recipe, case):
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return float(f"{KINDS[kind].score(solver, recipe, *case):.9g}")


def mean(values):
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.3f}"


def report(kind, ours, stored):
    """Print the kind's lines, and say whether it fell."""
    by_rank, peers = KINDS[kind].by_rank, [name for name in KINDS[kind].peers if name in stored]
    table = np.array([ours, *(stored[name] for name in peers)])
    shown = rankdata(-table, axis=0) if by_rank else table
    print(f"  {'mean rank' if by_rank else 'score'} {mean(shown[0])}, of {len(ours)} runs")
    for name, theirs, own in zip(peers, table[1:], shown[1:], strict=True):
        record = f"{(table[0] > theirs).sum()} wins, {(table[0] < theirs).sum()} losses"
        print(f"  {name}: {mean(own)}; auto has {record}")
    if "auto" not in stored:
        return False
    change = np.sign(table[0] - stored["auto"]) if by_rank else table[0] - stored["auto"]
    fell = change.mean() < -2 * change.std(ddof=1) / len(change) ** 0.5
    print(f"  change from the stored runs {mean(change)}{', which is a FALL' * bool(fell)}")
    return fell


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--save", action="store_true")
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--recipe", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    fallen = []
    with ProcessPoolExecutor(given.workers) as pool:
        for kind in given.kinds:
            cases, key, began = cases_of(kind, given.seed), f"{kind} {given.seed}", time.monotonic()
            stored = json.loads(STORED.read_text()).get(key, {})
            print(f"{kind}: {KINDS[kind].about}")
            solvers = [p for p in KINDS[kind].peers if p not in stored] if given.peers else ["auto"]
            new = {s: list(pool.map(partial(score, kind, s, given.recipe), cases)) for s in solvers}
            if not given.peers and report(kind, new["auto"], stored):
                fallen.append(kind)
            print(f"  ({time.monotonic() - began:.0f} s)")
            if given.save or given.peers:
                everything = json.loads(STORED.read_text())
                everything[key] = everything.get(key, {}) | new
                lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(everything.items()))
                STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    sys.exit(f"These fell: {', '.join(fallen)}." if fallen else 0)


if __name__ == "__main__":
    main()
