"""An upgrade may change installed recipes and built-in code. Stored runs notice, and go on."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import nicframe
from tests.support import BOX, bowl


@pytest.fixture
def installed(here):
    """The file of an installed recipe called `mine`."""
    path = here / "package/mine.toml"
    path.parent.mkdir()
    path.write_text('extends = "de"\nsize = 10')

    class Package:
        @nicframe.hookimpl
        def nicframe_recipes(self):
            return [path]

    nicframe.register(Package())
    return path


WORDS = [
    lambda f: "mine",
    lambda f: nicframe.recipe("mine").override({"de_mutation.f": f}),
    lambda f: {"architecture": "sequence", "phases": [{"recipe": "mine", "share": f}, "sa"]},
    lambda f: (
        Path("own.toml").write_text(f'extends = "mine"\nset.de_mutation.f = {f}') and "own.toml"
    ),
]


@pytest.mark.parametrize("words", WORDS)
def test_a_run_goes_on_with_its_own_recipe_when_the_installed_one_changes(installed, words):
    options = {"budget": 200, "seed": 1}
    unbroken = nicframe.minimize(bowl, BOX, recipe=words(0.6), **options)
    options["checkpoint"] = "run"
    nicframe.minimize(bowl, BOX, recipe=words(0.6), callback=lambda p: p.nfev > 50, **options)
    installed.write_text('extends = "de"\nsize = 30')
    os.utime(installed, ns=(0, 0))
    assert nicframe.minimize(bowl, BOX, recipe=words(0.6), **options).fun == unbroken.fun
    other = WORDS[1](0.7) if words is WORDS[0] else words(0.7)
    with pytest.raises(nicframe.CheckpointError, match="recipe"):
        nicframe.minimize(bowl, BOX, recipe=other, **options)


STUDY = """
import sys; sys.modules["matplotlib"] = None
import nicframe
study = nicframe.compare(["de", "pso"], "sphere:3", runs=3, budget=200, bias=False, out=sys.argv[1])
print(study.made, [run["fun"] for run in study.runs])
"""


def test_a_study_makes_again_just_the_runs_that_changed_code_ends_otherwise(here):
    root = Path(nicframe.__file__).parents[1]
    for folder in filter(Path.is_dir, (root / "nicframe", root / "recipes")):
        shutil.copytree(folder, here / folder.name)

    def study(out):
        return subprocess.check_output([sys.executable, "-c", STUDY, out], text=True).split(" ", 1)

    first = study("s")
    source = here / "nicframe/operators/population/differential.py"
    source.write_text(source.read_text() + "\n# A comment changes no run.\n")
    assert study("s") == ["0", first[1]]
    source.write_text(
        source.read_text() + "BinomialCrossover.__call__ = lambda s, rows, step: rows"
    )
    corrected = study("s")
    assert corrected == ["3", study("fresh")[1]] and corrected[1] != first[1]


def reading(source):
    def cost(x):
        with open(log, "a") as file:
            file.write(".")
        return (x[0] - float(Path(source).read_text())) ** 2

    log = "data/log.txt"
    return cost


@pytest.mark.parametrize("form", [str, Path, os.path.abspath])
def test_a_resume_warns_of_another_data_file_or_an_edited_one_but_not_of_a_log(here, form):
    Path("data").mkdir()
    for name in ("monday", "tuesday", "log"):
        Path(f"data/{name}.txt").write_text("0.2")
    options = {"bounds": [(0, 1)], "recipe": "de", "budget": 60, "checkpoint": "run"}
    with warnings.catch_warnings(action="error"):
        for _ in range(2):
            nicframe.minimize(reading(form("data/monday.txt")), **options)
    with pytest.warns(nicframe.NicframeWarning, match="name of the file .*monday"):
        nicframe.minimize(reading(form("data/tuesday.txt")), **options)
    Path("data/monday.txt").write_text("0.7")
    with pytest.warns(nicframe.NicframeWarning, match="the file .*monday.txt has changed"):
        nicframe.minimize(reading(form("data/monday.txt")), **options)
