import dataclasses
import errno
import json
import os
import random
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import nicframe
from nicframe.execution import checkpoint
from tests.support import BOX, NESTED, Recorder, assert_same_result, bumpy, cli, wait_for

# Most of these tests resume with a function that records its calls in another way.
pytestmark = pytest.mark.filterwarnings("ignore:.*has changed since the run began")

RUN = {"recipe": NESTED, "budget": 900, "seed": 5}


@pytest.fixture(autouse=True)
def _frequent_snapshots(monkeypatch):
    monkeypatch.setattr(checkpoint, "_LONGEST_JOURNAL_BYTES", 12_000)


@pytest.fixture(scope="module")
def unbroken():
    return nicframe.minimize(bumpy, BOX, **RUN)


def crashed(folder, after, **options):
    def fun(x):
        if len(recorder.seen) > after:
            raise OSError("the licence server is down")
        return bumpy(x)

    recorder = Recorder(fun)
    with pytest.raises(OSError, match="licence"):
        nicframe.minimize(recorder, BOX, checkpoint=folder, **RUN | options)


def resumed(folder, **options):
    recorder = Recorder(bumpy)
    return nicframe.minimize(recorder, BOX, checkpoint=folder, **options), len(recorder.seen)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("after", [0, 7, 333, 899])
def test_a_crashed_run_resumes_with_nothing_repeated(tmp_path, unbroken, after):
    crashed(tmp_path, after)
    result, calls = resumed(tmp_path)
    assert_same_result(result, unbroken)
    assert calls == 900 - after
    again, calls = resumed(tmp_path, **RUN)
    assert_same_result(again, unbroken)
    assert calls == 0


def test_a_run_stopped_by_time_or_callback_goes_on(tmp_path, unbroken):
    assert resumed(tmp_path, max_seconds=1e-9, **RUN)[0].nfev == 1
    assert resumed(tmp_path, callback=lambda progress: progress.nfev > 400)[0].nfev < 900
    assert_same_result(resumed(tmp_path)[0], unbroken)


def test_the_directory_tells_the_whole_story(tmp_path, unbroken):
    resumed(tmp_path, **RUN)
    assert json.loads((tmp_path / "result.json").read_text()) == unbroken.to_dict()
    history = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)
    assert np.array_equal(history["fun"], unbroken.history["fun"])
    manifest = json.loads((tmp_path / "run.json").read_text())
    assert manifest["versions"]["numpy"] == np.__version__
    options = {"recipe": tmp_path / "recipe.toml", "seed": manifest["setup"]["seed"]}
    assert nicframe.minimize(bumpy, BOX, budget=900, **options).fun == unbroken.fun
    assert len(list(tmp_path.glob("state-*"))) == 2


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"seed": 6}, "seed is 5 there and 6 here"),
        ({"budget": 899}, "budget is 900 there"),
        ({"recipe": "de"}, "recipe is"),
        (
            {"recipe": nicframe.recipe(NESTED).override({"de_mutation.f": 0.6})},
            r"\.f is 0\.602 there",
        ),
        ({"bounds": [(-5, 5), (-5, 6), (-5, 5)]}, r"bounds\.variables\[1\]\.high is 5"),
        ({"objectives": ["max"]}, "objectives"),
        ({"constraints": sum}, "constraints"),
    ],
)
def test_another_run_is_refused_by_name_and_left_untouched(tmp_path, change, said):
    crashed(tmp_path, 300)
    before = contents(tmp_path)
    with pytest.raises(nicframe.CheckpointError, match=said):
        nicframe.minimize(pytest.fail, checkpoint=tmp_path, **{"bounds": BOX} | RUN | change)
    assert contents(tmp_path) == before


def test_a_newer_format_and_a_strangers_files_are_left_untouched(tmp_path):
    crashed(tmp_path / "new", 10)
    manifest = tmp_path / "new/run.json"
    manifest.write_text(manifest.read_text().replace('"format": 1', '"format": 2', 1))
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/result.json").write_text("precious")
    for name, said in (("new", "newer nicframe"), ("mine", "would be overwritten")):
        before = contents(tmp_path / name)
        with pytest.raises(nicframe.CheckpointError, match=said):
            resumed(tmp_path / name)
        assert contents(tmp_path / name) == before


@pytest.mark.parametrize(("kind", "repeated"), [("journal", 1), ("state", 0)])
def test_a_torn_last_write_is_recovered(tmp_path, unbroken, kind, repeated):
    crashed(tmp_path, 500)
    newest = max(tmp_path.glob(f"{kind}-*"))
    os.truncate(newest, newest.stat().st_size - 30)
    crashed(tmp_path, 100)
    result, calls = resumed(tmp_path)
    assert_same_result(result, unbroken)
    assert calls == 300 + repeated


def test_a_second_run_on_a_directory_in_use_is_refused(tmp_path):
    def intrude(progress):
        with pytest.raises(nicframe.CheckpointError, match="in use"):
            resumed(tmp_path)
        return True

    assert "callback" in resumed(tmp_path, callback=intrude, **RUN)[0].message


def test_a_full_disk_leaves_the_last_good_state(tmp_path, unbroken, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    crashed(tmp_path, 300)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(nicframe.CheckpointError, match="No space left"):
            resumed(tmp_path)
    assert not list(tmp_path.glob(".*"))
    assert_same_result(resumed(tmp_path)[0], unbroken)


def test_evaluations_still_count_if_the_replay_takes_another_path(tmp_path, monkeypatch):
    crashed(tmp_path, 30, recipe="de")
    monkeypatch.setattr(np.random, "SFC64", np.random.PCG64)
    result, calls = resumed(tmp_path)
    assert (result.nfev, calls) == (900, 870)


MODEL = """
import os, time
import numpy as np
from nicframe.execution import checkpoint
checkpoint._LONGEST_JOURNAL_BYTES = 8000

def loss(x):
    with open("calls", "a") as file:
        file.write(".")
    time.sleep(0.001)
    return float(((x - 1.25) ** 2 - 3 * np.cos(4 * (x - 1.25))).sum())
"""


@pytest.mark.slow
def test_twenty_kills_change_nothing(here):
    (here / "model.py").write_text(MODEL)
    (here / "nested.toml").write_text(nicframe.recipe(NESTED).to_toml())
    calls, moments = here / "calls", random.Random(1)
    calls.touch()
    start = "run model.py:loss --bounds -5:5x3 -r nested.toml --seed 5 --budget 4000 --out run"
    for kill in range(20):
        goal = calls.stat().st_size + moments.randint(1, 150)
        arguments = ["resume", "run"] if kill else start.split()
        with subprocess.Popen([sys.executable, "-m", "nicframe", *arguments]) as process:
            assert wait_for(lambda goal=goal: calls.stat().st_size >= goal)
            time.sleep(moments.uniform(0, 0.005))
            process.kill()
    assert calls.stat().st_size < 4000
    result = json.loads(cli("resume", here / "run", "--json", cwd="/").stdout)
    expected = nicframe.minimize(bumpy, BOX, recipe="nested.toml", seed=5, budget=4000)
    assert result == expected.to_dict() and 4000 <= calls.stat().st_size <= 4020


def shifted(x, centre, log=None):
    if log is not None:
        log.append(x)
    return bumpy(x - np.asarray(getattr(centre, "place", centre)).sum())


@dataclasses.dataclass
class Centre:
    place: float


@pytest.mark.parametrize(
    ("key", "first", "second"),
    [
        ("args", (1.0,), (1 + 1e-15,)),
        ("args", (np.ones(3),), (np.array([1, 1, 2.0]),)),
        ("args", ([1],), ([2],)),
        ("args", (Centre(1),), (Centre(2),)),
        ("constraints", *(LinearConstraint([[k, 1, 1]], ub=1) for k in (1, 2))),
        ("constraints", *({"type": "ineq", "fun": shifted, "args": (k,)} for k in (1, 2))),
    ],
)
def test_other_data_is_refused(tmp_path, key, first, second):
    options = {"args": (0,), "checkpoint": tmp_path, "recipe": "de", "budget": 60}
    nicframe.minimize(shifted, BOX, **options | {key: first})
    before = contents(tmp_path)
    with pytest.raises(nicframe.CheckpointError, match="differs"):
        nicframe.minimize(shifted, BOX, **options | {key: second})
    assert contents(tmp_path) == before


def test_a_log_among_the_args_is_no_other_data_and_no_call_is_added(tmp_path, unbroken):
    options = {"args": (0, log := []), "checkpoint": tmp_path, **RUN}
    nicframe.minimize(shifted, BOX, callback=lambda progress: progress.nit > 2, **options)
    with warnings.catch_warnings(action="error"):
        assert_same_result(nicframe.minimize(shifted, BOX, **options), unbroken)
    assert len(log) == 900


def test_other_code_is_warned_of(tmp_path):
    nicframe.minimize(lambda x: bumpy(x), BOX, checkpoint=tmp_path, budget=9)
    with pytest.warns(nicframe.NicframeWarning, match="the objective has changed"):
        nicframe.minimize(lambda x: bumpy(x) + 1, BOX, checkpoint=tmp_path)


def test_a_saved_optimizer_refuses_another_matrix(tmp_path):
    nicframe.Optimizer(BOX, constraints=LinearConstraint([1, 1, 1], ub=1)).save(tmp_path / "s")
    nicframe.Optimizer.load(tmp_path / "s", constraints=LinearConstraint([1, 1, 1], ub=1))
    with pytest.raises(nicframe.CheckpointError, match="differs"):
        nicframe.Optimizer.load(tmp_path / "s", constraints=LinearConstraint([1, 1, 2], ub=1))
