import csv
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import nicframe
from nicframe.registry.default import default_registry
from nicframe.study.reopen import report
from nicframe.study.running.experiment import read_experiment
from nicframe.study.steps import check_fit
from tests.support import BOX, Recorder, bowl, cli, wait_for

pytestmark = pytest.mark.usefixtures("no_plots")

ROOT = Path(__file__).parents[2]
PAPERS = sorted(ROOT.glob("recipes/studies/*.toml"))
QUICK = {"runs": 3, "budget": 120, "bias": False}
OPERATOR = """
import nicframe

@nicframe.operator(stage="operate", spaces={"real"})
class Nudge:
    def __call__(self, rows, step):
        return rows.moved_to(rows.x + 0.5 * step.rng.normal(size=rows.x.shape))
"""
STUDY = """
plugins = ["ops.py"]
runs = 2
budget = 100
recipes = ["mine.toml", { recipe = "de", name = "small", set = { size = 10 }, seed = 50 }]
problems = [{ problem = "model.py:loss", bounds = [[0, 1], [0, 1]], budget = 80 }, "schwefel:2"]
bias = false
"""


def timeless(study):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in study.runs]


@pytest.fixture
def project(here):
    folder = here / "project"
    folder.mkdir()
    (folder / "ops.py").write_text(OPERATOR)
    (folder / "mine.toml").write_text('size = 10\noperate = ["nudge"]\nrenew = ["greedy"]\n')
    (folder / "model.py").write_text("SCALE = 2\ndef loss(x):\n    return SCALE * x.sum()\n")
    (folder / "study.toml").write_text(STUDY)
    return folder


def test_each_row_is_the_run_that_minimize_makes(here):
    study = nicframe.compare(["de", "hs-de"], ["rastrigin:3", "ackley:2"], out="s", seed=0, **QUICK)
    with (here / "s/runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:7] == ["recipe", "problem", "seed", "fun", "feasible", "nfev", "seconds"]
    assert len(rows) == study.made == 12 and {row["seed"] for row in rows} == {"0", "1", "2"}
    for row in rows:
        problem, seed = nicframe.problem(row["problem"]), int(row["seed"])
        result = nicframe.minimize(problem, recipe=row["recipe"], seed=seed, budget=120)
        assert (float(row["fun"]), int(row["nfev"])) == (result.fun, 120)


def test_only_new_cells_are_run_even_if_the_function_counts_its_calls(here):
    recorder = Recorder()
    problem = nicframe.Problem(recorder, BOX)
    nicframe.compare(["de"], problem, out="s", **QUICK)
    study = nicframe.compare(["pso", "de"], problem, out="s", **QUICK)
    assert (study.made, study.kept) == (3, 3)
    assert 0 < len(recorder.seen) - 6 * 120 <= 12
    study = nicframe.compare({"renamed": "de"}, problem, out="s", **QUICK | {"runs": 4})
    assert (study.made, study.kept) == (1, 3)
    assert not (here / "s/tests.csv").exists()
    assert nicframe.compare(["de"], problem, out="s", **QUICK | {"budget": 121}).kept == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "made"),
    [
        ("mine.toml", "size = 10", "size = 11", 4),
        ("mine.toml", "size = 10", '# a comment\ndescription = "mine"\nsize = 10', 0),
        ("ops.py", "0.5", "0.4", 4),
        ("ops.py", "import nicframe", "import nicframe  # a comment", 0),
        ("model.py", "SCALE = 2", "SCALE = 3", 4),
        ("model.py", "x.sum()", "x.max()", 4),
        ("model.py", "SCALE = 2", "SCALE = 2\n\nOTHER = 1", 0),
        ("study.toml", "[0, 1]]", "[0, 2]]", 4),
    ],
)
def test_an_edit_makes_again_the_runs_that_it_touches(project, name, old, new, made):
    nicframe.compare(project / "study.toml", out="s")
    (project / name).write_text((project / name).read_text().replace(old, new))
    again = nicframe.compare(project / "study.toml", out="s")
    assert again.made == made
    assert timeless(again) == timeless(nicframe.compare(project / "study.toml"))


def test_an_edited_external_program_is_run_again(here):
    text = f"bounds = [[0, 1]]\n[program]\ncommand = [{json.dumps(sys.executable)}, '-S', 'sim.py']"
    (here / "sim.toml").write_text(text)
    for value in (1, 2):
        (here / "sim.py").write_text(f"print({value})")
        assert nicframe.compare("de", "sim.toml", runs=1, budget=1, out="s").runs[0]["fun"] == value


def test_workers_give_the_same_rows_with_local_operators_and_functions(project):
    alone = timeless(nicframe.compare(project / "study.toml"))
    assert [row["seed"] for row in alone[:4]] == [1, 2, 50, 51] and alone[0]["nfev"] == 80
    assert timeless(nicframe.compare(project / "study.toml", workers=2)) == alone
    with ThreadPoolExecutor(2) as threads:
        assert timeless(nicframe.compare(project / "study.toml", workers=threads)) == alone


def test_dask_gives_the_same_rows():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 2}
    with distributed.Client(**options, dashboard_address=None, protocol="inproc://") as client:
        spread = nicframe.compare(["de", "pso"], "sphere:3", workers=client, **QUICK)
    assert timeless(spread) == timeless(nicframe.compare(["de", "pso"], "sphere:3", **QUICK))


def first_point(seed):
    recorder = Recorder()
    nicframe.minimize(recorder, BOX, recipe="de", budget=1, seed=seed)
    return recorder.seen[0]


def test_a_failing_run_is_recorded_ranked_last_and_retried_on_request(here):
    fatal = first_point(2)

    def fragile(x):
        if np.array_equal(x, fatal) and not os.path.exists("mended"):
            raise OSError("no licence")
        return bowl(x)

    problem = nicframe.Problem(fragile, BOX)
    study = nicframe.compare(["de"], problem, out="s", **QUICK)
    assert [row["error"] is None for row in study.runs] == [True, False, True]
    assert study.summary[0]["worst"] == np.inf and "OSError: no licence" in str(study)
    (here / "mended").touch()
    assert nicframe.compare(["de"], problem, out="s", **QUICK).made == 0
    again = nicframe.compare(["de"], problem, out="s", retry_failed=True, **QUICK)
    assert again.made == 1 and again.summary[0]["failed"] == 0


def test_a_run_that_kills_its_worker_fails_alone():
    fatal = first_point(2)
    problem = nicframe.Problem(lambda x: os._exit(1) if (x == fatal).all() else x.sum(), BOX)
    study = nicframe.compare(["de"], problem, workers=2, **QUICK)
    assert [row["error"] for row in study.runs] == [None, "Its worker died 3 times.", None]


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_rows(here):
    (here / "model.py").write_text(
        "import os, time\n"
        "def loss(x):\n"
        "    time.sleep(0.002 * (not os.path.exists('hurry')))\n"
        "    return x.sum()\n"
    )
    arguments = "compare -r de -r pso -p model.py:loss --bounds 0:1x3 --runs 12 --budget 60 --out s"
    journal = here / "s/runs.jsonl"
    with subprocess.Popen([sys.executable, "-m", "nicframe", *arguments.split()]) as process:
        try:
            assert wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 4)
            with pytest.raises(nicframe.CheckpointError, match="in use"):
                nicframe.compare(["de"], "sphere:2", out="s")
        finally:
            process.send_signal(signal.SIGKILL)
    journal.write_bytes(journal.read_bytes()[:-20])
    assert "not finished" in str(report(here / "s", "svg"))
    (here / "hurry").touch()
    done = cli("resume", here / "s", "--json", cwd=here.parent)
    assert done.returncode == 0 and "already made" in done.stderr
    problem = {"problem": "model.py:loss", "bounds": [(0, 1)] * 3}
    whole = nicframe.compare(["de", "pso"], problem, runs=12, budget=60)
    assert [row["fun"] for row in json.loads(done.stdout)["runs"]] == [r["fun"] for r in whole.runs]


def test_a_sweep_goes_to_the_recipes_that_have_the_key():
    sweep = {"de_mutation.f": [0.3, 0.9]}
    study = nicframe.compare(["pso", "de", "pso"], "sphere:3", sweep=sweep, **QUICK)
    names = ["pso", "de (de_mutation.f=0.3)", "de (de_mutation.f=0.9)", "pso #2"]
    assert study.recipes == names
    swept = nicframe.recipe("de").override({"de_mutation.f": 0.9})
    result = nicframe.minimize(nicframe.problem("sphere:3"), recipe=swept, seed=1, budget=120)
    assert study.runs[6]["fun"] == result.fun


@pytest.mark.parametrize("name", ["notes.txt", "runs.csv", "study.json"])
def test_a_directory_with_other_content_is_left_as_it_is(here, name):
    (here / "s").mkdir()
    (here / "s" / name).write_text("mine")
    with pytest.raises(nicframe.CheckpointError):
        nicframe.compare(["de"], "sphere:2", out="s", **QUICK)
    assert {path.name: path.read_text() for path in (here / "s").iterdir()} == {name: "mine"}


def test_a_newer_directory_is_refused(here):
    nicframe.compare(["de"], "sphere:2", out="s", **QUICK)
    manifest = here / "s/study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))
    with pytest.raises(nicframe.CheckpointError, match="newer nicframe"):
        nicframe.compare(["de"], "sphere:2", out="s", **QUICK)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("format = 2", "newer nicframe"),
        ("run = 3", "Did you mean 'runs'"),
        ("runs = 0", "at least 1"),
        ("runs = 2000000", "over the limit"),
        ("alpha = 5", "between 0 and 1"),
        ("bias = 'yes'", "true or false"),
        ("baseline = 'dee'", "Did you mean 'de'"),
        ("sweep = { size = 5 }", "needs a list"),
        ("sweep = { 'de_mutaton.f' = [0.5] }", "Did you mean 'de_mutation'"),
        ("sweep = { 'de_mutation.f' = [0.5, 7] }", "from 0 to 2"),
        ("recipes = []", "at least one recipe"),
        ("recipes = [{ name = 'a' }]", "needs the key 'recipe'"),
        ("recipes = [3]", "a name, a path or a table"),
        ("problems = [{ problem = 'sphere', budgt = 5 }]", "Did you mean 'budget'"),
        ("problems = ['zdt1']", "'de' cannot run on 'zdt1'"),
        ("operate = ['uniform']", "a recipe, not a study"),
    ],
)
def test_a_faulty_study_is_explained_before_anything_is_written(here, line, said):
    keys = {"recipes": "recipes = ['de']", "problems": "problems = ['sphere:2']"}
    (here / "study.toml").write_text("\n".join((keys | {line.split()[0]: line}).values()))
    with pytest.raises(nicframe.NicframeError, match=said):
        nicframe.compare("study.toml", out="s")
    assert not (here / "s").exists()


@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.stem)
def test_a_papers_study_fits_its_problems_and_is_no_recipe(path):
    check_fit(read_experiment(path, {}, None, None))
    assert path not in [entry.value for entry in default_registry().entries("recipe")]
    assert path.name in (ROOT / "docs/published-figures.md").read_text("utf-8")


def test_exit_codes(here):
    (here / "model.py").write_text("def loss(x):\n    return 1 / 0\n")
    broken = cli("compare", "-r", "de", "-p", "model.py:loss", "--bounds", "0:1", "--runs", 2)
    assert broken.returncode == 1 and "ZeroDivisionError" in broken.stdout
    wrong = cli("compare", "-r", "de")
    assert wrong.returncode == 2 and "Traceback" not in wrong.stderr


def test_importing_nicframe_or_its_command_line_loads_no_study_libraries():
    code = "import sys, nicframe.cli; print({'scipy', 'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
