"""Hitting times, expected running times, and the exports that other tools read."""

import importlib.util
import json
import subprocess
import sys

import attrs
import numpy as np
import pytest

import nicframe
from nicframe import plots
from nicframe.study.reporting import publish

TARGETS = 10 ** np.linspace(2, -8, 51)
SUITE = "bbob-suite:2,instances=1-2,functions=1+8"

# In a process of its own, since cocopp fetches and caches its lists of archives when imported.
COCOPP = """
import json, sys, urllib.request, warnings
import platformdirs

def refuse(*given):
    raise OSError("offline")

urllib.request.urlretrieve = refuse
platformdirs.user_cache_dir = lambda *given, **named: sys.argv[1]
import cocopp

with warnings.catch_warnings(record=True) as told:
    warnings.simplefilter("always")
    sets = [each for folder in sys.argv[3:] for each in cocopp.load(folder)]
found = [[d.algId, d.funcId, d.instancenumbers, d.detERT(json.loads(sys.argv[2]))] for d in sets]
print(json.dumps([found, [str(each.message) for each in told]]))
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    pytest.importorskip("ioh")
    out = tmp_path_factory.mktemp("exports") / "s"
    early = {"recipe": "nelder-mead", "set": {"until.generations": 45}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publish, "can_report", lambda: False)
        study = nicframe.compare(["de", early], [SUITE, "g06"], runs=3, budget=900, out=out)
    return study, out


def test_hitting_times_are_those_of_single_feasible_evaluations():
    seen = []

    def hill(x):
        seen.append(x.copy())
        return 7 - x @ x

    problem = nicframe.Problem(
        hill, [(-9, 9)] * 2, maximize=True, optimum=7, constraints=lambda x: [x[0]]
    )
    study = nicframe.compare("de", problem, runs=1, budget=1500)
    errors = np.array([7 - (7 - x @ x) if x[0] <= 0 else np.inf for x in seen[:1500]])
    first = [next(iter(np.flatnonzero(errors <= target) + 1), np.inf) for target in TARGETS]
    assert [row["ert"] for row in study.ert] == first and 8 < len(set(first)) < 51
    assert study.runs[0]["final_error"] == errors.min()
    shares = plots.ecdf(study, fixed=True).axes[0].lines[0].get_ydata()
    assert shares[-1] == np.isfinite(first).mean()


def test_a_run_that_fails_costs_its_whole_budget():
    calls = []

    def brittle(x):
        calls.append(x)
        return 1 / (len(calls) != 5) - 1

    problem = nicframe.Problem(brittle, [(0, 1)], optimum=0)
    study = nicframe.compare("de", problem, runs=2, budget=100)
    assert {(row["reached"], row["ert"]) for row in study.ert} == {(1, 101)}


def test_no_times_are_given_under_noise_or_for_another_optimum(here, no_plots):
    bowl = nicframe.problem("sphere:2")
    options = {"runs": 2, "budget": 200, "out": "s"}
    noisy = nicframe.compare("de", attrs.evolve(bowl, noisy=True), runs=2, budget=200)
    assert noisy.ert == [] and "hitting times" not in str(noisy)
    assert nicframe.compare("de", bowl, **options).ert and (here / "s/ioh/de").is_dir()
    moved = nicframe.compare("de", attrs.evolve(bowl, optimum=-1.0), **options)
    assert moved.made == 0 and moved.ert == [] and "hitting times" in str(moved)
    assert not (here / "s/ioh").exists()


def test_cocopp_loads_the_export_and_finds_the_same_expected_running_times(exported, tmp_path):
    if not importlib.util.find_spec("cocopp"):
        pytest.skip("cocopp is not installed")
    study, out = exported
    targets = json.dumps([row["target"] for row in study.ert[:51]])
    command = [sys.executable, "-c", COCOPP, tmp_path, targets, *sorted(out.glob("coco/*"))]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found, warned = json.loads(done.stdout.splitlines()[-1])
    assert len(found) == 4 and not [text for text in warned if "instances" not in text]
    for recipe, function, instances, theirs in found:
        name = f"bbob:{function},variables=2 (2 instances)"
        ours = [
            r["ert"] for r in study.ert if r["problem"] == name and recipe.endswith(r["recipe"])
        ]
        assert instances == [1, 1, 1, 2, 2, 2] and theirs == pytest.approx(ours, rel=1e-12)
    assert {0, 3, 6} < {row["reached"] for row in study.ert}
    assert any(row["nfev"] < 900 for row in study.runs)


@pytest.mark.slow  # to install
def test_iohinspector_loads_every_run(exported):
    iohinspector = pytest.importorskip("iohinspector")
    study, out = exported
    manager = iohinspector.DataManager()
    manager.add_folder(str(out / "ioh"))
    assert set(manager.overview["function_id"]) == {1, 8, 103}
    rows = manager.load(monotonic=False, include_meta_data=True).to_dicts()
    ends = {
        row["data_id"]: (row["algorithm_name"], row["evaluations"], row["raw_y"]) for row in rows
    }
    ours = [(r["recipe"], r["nfev"], r["final_error"]) for r in study.runs]
    ours = [(name, nfev, 1e300 if error is None else error) for name, nfev, error in ours]
    assert sorted(ends.values()) == sorted(ours)


def test_tables_show_errors_and_the_csv_keeps_the_values(exported):
    study, _ = exported
    row = study.summary[0]
    assert row["median"] == pytest.approx(79.48, abs=0.01)
    assert row["median_error"] == pytest.approx(row["median"] - 79.48, abs=1e-12)
    assert f"{row['median_error']:.4g}" in str(study) and "79.4" not in str(study)
