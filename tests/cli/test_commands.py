import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import nicframe
from nicframe.cli import app
from nicframe.cli.options import bounds
from tests.support import cli, wait_for

MODEL = """
import os, time
print("loading")

def loss(x):
    print("noise")
    os.write(1, b"more noise")
    return (x[0] - 0.25) ** 2 + x[1] ** 2

def slow(x):
    with open("calls", "a") as file:
        file.write(".")
    time.sleep(0.01)
    return x[0] ** 2

def broken(x):
    return 1 / 0
"""


@pytest.fixture(autouse=True)
def _model(here):
    (here / "model.py").write_text(MODEL)


def test_run_prints_what_python_returns():
    done = cli(
        "run",
        "rastrigin:3",
        "-r",
        "hs-de",
        "--seed",
        0,
        "--budget",
        "5e2",
        "--set",
        "guest.every=3",
        "--json",
    )
    recipe = nicframe.recipe("hs-de").override({"guest.every": 3})
    expected = nicframe.minimize(nicframe.problem("rastrigin:3"), recipe=recipe, seed=0, budget=500)
    assert json.loads(done.stdout) == expected.to_dict() and done.stderr == ""


def test_json_stays_clean_when_the_function_prints():
    done = cli("run", "model.py:loss", "--bounds", "-1:1,-2:2", "--budget", 800, "--json")
    assert json.loads(done.stdout)["x"] == pytest.approx([0.25, 0], abs=1e-3)


def test_the_text_result_lists_the_parts():
    lines = cli("run", "sphere:2", "-r", "pso-nm", "--budget", 100).stdout.splitlines()
    assert [line.split()[:3] for line in lines[-2:]] == [
        ["pso", "phase", "70"],
        ["nelder-mead", "phase", "30"],
    ]


@pytest.mark.parametrize(
    "texts",
    [
        ["-1:1,0:2.5e1"],
        ["-1..1", "0..25."],
        ["[[-1, 1], [0, 25]]"],
        ["(-1,1),(0,25)"],
        ["-1,1;0,25"],
    ],
)
def test_ways_to_write_bounds(texts):
    assert bounds(texts) == [(-1, 1), (0, 25)]


def test_bounds_repeat_and_take_names():
    assert bounds(["-5:5x3,0:1"]) == [(-5, 5)] * 3 + [(0, 1)]
    assert bounds(["a=0:1,b=2:3"]) == {"a": (0, 1), "b": (2, 3)}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("run rastrign", "Did you mean 'rastrigin'"),
        ("run sphere -r dee", "Did you mean 'de'"),
        ("run sphere --budget many", "budget"),
        ("run sphere --set size", "KEY=VALUE"),
        ("run sphere --bounds 0:1", "brings its own"),
        ("run model.py:loss", "--bounds"),
        ("run model.py:loss --bounds 0:1,2", "cannot read '2'"),
        ("run model.py:loss --bounds 0:1,3:2", "x[1]"),
        ("run model.py:lose --bounds 0:1", "Did you mean 'loss'"),
        ("run sphere --plugin model.py", "neither operators nor"),
        ("show de_mutaton", "Did you mean 'de_mutation'"),
        ("check de gone.toml", "no recipe file"),
        ("resume .", "holds no run"),
        ("new-plugin 9lives", "cannot name a package"),
        ("list things", "operators"),
    ],
)
def test_bad_input_exits_2_with_no_traceback(arguments, said):
    done = cli(*arguments.split())
    assert done.returncode == 2 and said in done.stderr and "Traceback" not in done.stderr


def test_the_users_own_error_keeps_its_traceback():
    done = cli("run", "model.py:broken", "--bounds", "0:1")
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr and "x = [" in done.stderr


@pytest.mark.parametrize("kind", ["operators", "recipes", "problems", "plugins"])
def test_list_prints_the_same_names_as_text_and_json(kind):
    as_json, text = (CliRunner().invoke(app, ["list", kind, *f]).stdout for f in (["--json"], []))
    names = [item["name"] for item in json.loads(as_json)]
    assert names and [line.split()[0] for line in text.splitlines()[1:]] == names


def test_show_prints_parameters_and_resolved_recipes():
    assert "a number from 0 to 2" in cli("show", "de_mutation").stdout
    assert nicframe.Recipe.from_toml(cli("show", "hs-de").stdout) == nicframe.recipe("hs-de")


def test_new_plugin_writes_a_package_that_passes_its_test_and_overwrites_nothing(here):
    assert cli("new-plugin", "my-bees").returncode == 0
    runner = "import nicframe, my_bees, pytest; nicframe.register(my_bees); exit(pytest.main([]))"
    assert subprocess.run([sys.executable, "-c", runner], cwd=here / "my-bees").returncode == 0
    assert "not empty" in cli("new-plugin", "my-bees").stderr


def test_ctrl_c_prints_the_best_so_far_under_a_progress_bar(here):
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "nicframe",
        "run",
        "model.py:slow",
        "--bounds",
        "-1:1",
        "--json",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert wait_for(lambda: (here / "calls").exists() and (here / "calls").stat().st_size > 30)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 130 and result["nfev"] >= 30 and result["fun"] < 1
    assert b"/10000" in os.read(ours, 100_000)


def test_a_function_in_a_file_reaches_workers(here):
    (here / "model.py").write_text("def loss(x):\n    return float((x**2).sum())\n")
    arguments = ("run", "model.py:loss", "--bounds", "0:1x2", "--budget", 100, "--seed", 1)
    alone, shared = cli(*arguments), cli(*arguments, "--workers", 2)
    assert (shared.returncode, shared.stdout) == (0, alone.stdout), shared.stderr
