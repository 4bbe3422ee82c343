"""How far the studies can be trusted, and what they cost: python tests/benchmarks/studies.py

Name some of false-alarms, planted, tuning, workers and scaling to run only those.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nicframe
from nicframe.study.reopen import report


def false_alarms(repeats=200, runs=15):
    problems, different = ["rastrigin:3", "ackley:3"], 0
    for repeat in range(repeats):
        copies = [{"recipe": "de", "seed": (2 * repeat + side) * runs} for side in (0, 1)]
        study = nicframe.compare(copies, problems, runs=runs, budget=300, bias=False)
        different += any(test["verdict"] in ("better", "worse") for test in study.tests)
    print(f"de and its copy were called different in {different} of {repeats} studies")


@nicframe.register
@nicframe.operator(stage="operate", spaces={"real"})
class Planted:
    pull: float = 0.0
    noise: float = 0.0

    def __call__(self, rows, step):
        noise = self.noise * step.rng.normal(size=rows.x.shape)
        return rows.moved_to((1 - self.pull) * rows.x + noise)


def with_step(name, **parameters):
    steps = ["de_mutation", "binomial_crossover", {"use": "planted", **parameters}]
    return {"name": name, "extends": "de", "operate": steps}


def planted():
    problems = ["rastrigin:10,shift=1", "ackley:10,shift=1"]
    print(nicframe.ablate(with_step("useless", noise=1e-12), problems, budget=10_000), "\n")
    recipes = ["de", with_step("pull 2%", pull=0.02), with_step("pull 20%", pull=0.2)]
    for row in nicframe.compare(recipes, ["rastrigin:10", "ackley:10"], budget=10_000).bias:
        print("{recipe:9} {problem:13} ratio {ratio:<9.3g} {verdict}".format(**row))


def tuning():
    badly = {"inertia": 1.0, "cognitive": 2.5, "social": 2.5}
    bad = {"name": "bad", "extends": "pso", "set": {"swarm_velocity": badly}}
    seen = ["sphere:10,shift=1", "rastrigin:10,shift=1"]
    unseen = ["ackley:10,shift=2", "griewank:10,shift=3", "rosenbrock:10,shift=4"]
    print(nicframe.tune(bad, seen, test=unseen, budget=3000))


def workers():
    """The whole command, with its start-up and its report."""
    arguments = (
        "compare -r hs -r sa -p rastrigin:10 -p ackley:10 --runs 30 --budget 10000 --no-bias"
    )
    seconds, rows = [], []
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "nicframe", *arguments.split(), "--out", out]
            began = time.perf_counter()
            subprocess.run([*command, "--workers", str(count)], check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
            with Path(out, "runs.csv").open() as file:
                rows.append([row | {"seconds": None} for row in csv.DictReader(file)])
    print(
        f"one worker {seconds[0]:.1f} s, two {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.2f} "
        f"times as fast; rows identical: {rows[0] == rows[1]}; load {os.getloadavg()[0]:.1f}"
    )


def scaling():
    problems = [f"sphere:{size}" for size in range(3, 8)]
    for runs in (50, 500, 2000):
        with tempfile.TemporaryDirectory() as out:
            recipes = ["de", "pso", "ga", "random"]
            nicframe.compare(recipes, problems, runs=runs, budget=100, bias=False, out=out)
            began = time.process_time()
            report(Path(out), "svg")
            print(f"{20 * runs:,} runs: reported in {time.process_time() - began:.1f} s of CPU")


if __name__ == "__main__":
    every = {
        f.__name__.replace("_", "-"): f for f in (false_alarms, planted, tuning, workers, scaling)
    }
    for name in sys.argv[1:] or every:
        print(f"\n== {name}", flush=True)
        every[name]()
