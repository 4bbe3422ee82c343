"""A user's script, which a release ran to store files and which today's code runs to go on.

To add a release's files, run it with that release installed, in an empty folder, and pack that:

    python calls.py store

It uses nothing that the first release lacks, except where it asks.
"""

import contextlib
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import nicframe

BOX, BUDGET = [(-5.0, 5.0)] * 3, 120
RELAY = 'architecture = "sequence"\nphases = [{ recipe = "hs-de", share = 0.6 }, "auto"]\n'


def bowl(x):
    return float(((x - 1.25) * (x - 1.25)).sum())


def two(x):
    return [bowl(x), bowl(-x)]


def offsets(x):
    return x - 1.25


def shaky(x):
    return bowl(x) + float(int(1e6 * abs(x).sum()) % 7)


def weighted(x):
    return float(x @ np.arange(len(x)) % 17)


PROBLEMS = {
    "real": lambda: nicframe.Problem(bowl, BOX),
    "two": lambda: nicframe.Problem(two, BOX, objectives=2),
    "bits": lambda: nicframe.Problem(weighted, nicframe.Binary(9)),
    "tour": lambda: nicframe.problem("chu-tour"),
    "fit": lambda: nicframe.Problem(offsets, BOX, residuals=True),
}

WORDINGS = {
    "left out": lambda: None,
    "object": lambda: nicframe.recipe("auto"),
    "override": lambda: nicframe.recipe("epps").override({"size": 12}),
    "extends": lambda: {"extends": "bipop-cma-es", "growth": 3},
    "file": lambda: "relay.toml",
}

FEATURES = {
    "noisy": (shaky, {"bounds": BOX, "noisy": True}),
    "open": (bowl, {"x0": [30.0, 1e-9, 1.0]}),
    "cache": (bowl, {"bounds": [nicframe.Integer(0, 9)] * 3, "cache": True}),
    "batch": (two, {"bounds": BOX, "objectives": 2, "batch": 5, "recipe": "nsga2"}),
}


def by_name(name, problem, **more):
    options = {"recipe": name, "budget": BUDGET, "seed": 1, "checkpoint": f"recipes/{name}"}
    return nicframe.minimize(PROBLEMS[problem](), **options, **more)


def by_wording(key, **more):
    options = {"recipe": WORDINGS[key](), "budget": 1000, "seed": 1, "checkpoint": f"words/{key}"}
    return nicframe.minimize(bowl, BOX, **options, **more)


def with_feature(key, budget=400, **more):
    fun, options = FEATURES[key]
    options = {"recipe": "de"} | options | {"budget": budget, "checkpoint": f"features/{key}"}
    return nicframe.minimize(fun, seed=1, **options, **more)


def command_line(*more):
    words = "run rastrigin:3 -r auto --budget 1000 --seed 1 --out command --json"
    command = [sys.executable, "-m", "nicframe", *words.split(), *more]
    return json.loads(subprocess.check_output(command))


def study():
    return nicframe.compare(["de", "pso"], "sphere:3", runs=3, budget=100, bias=False, out="study")


def early(progress):
    return progress.nfev >= 0.3 * progress.budget


def store():
    sys.modules["matplotlib"] = None
    Path("relay.toml").write_text(RELAY)
    stored = {"recipes": {}, "words": {}, "features": {}}
    for path in sorted((Path(nicframe.__file__).parents[1] / "recipes").glob("*.toml")):
        for problem in PROBLEMS:
            with contextlib.suppress(nicframe.RecipeError):
                found = by_name(path.stem, problem, callback=early)
                stored["recipes"][path.stem] = problem, found.nfev, np.min(found.fun).item()
                break
        else:
            raise SystemExit(f"No problem here fits {path.stem}.")
    for key in WORDINGS:
        stored["words"][key] = by_wording(key, callback=early).nfev
    if "noisy" in inspect.signature(nicframe.minimize).parameters:
        for key in FEATURES:
            stored["features"][key] = with_feature(key, callback=early).nfev
        search = nicframe.Optimizer(BOX, recipe="de", noisy=True, budget=400, seed=1)
        rng = np.random.default_rng(1)
        while not search.done:
            search.tell([bowl(x) + rng.normal() for x in search.ask()])
        search.save("noisy.zip")
        stored["noisy"] = search.result.to_dict()
    stored["command"] = command_line("--target", "20")["nfev"]
    manifest = Path("command/run.json")  # it names this folder, which exists nowhere else
    manifest.write_text(manifest.read_text().replace(json.dumps(str(Path.cwd())), '"."'))
    study()
    Path("stored.json").write_text(json.dumps(stored))
    for made in [*Path().glob("*/*/*.csv"), *Path().glob("*/*/result.json")]:
        made.unlink()  # no run reads them, and they would double the size
    shutil.rmtree("study/ioh", ignore_errors=True)


if __name__ == "__main__" and sys.argv[1:] == ["store"]:
    store()
