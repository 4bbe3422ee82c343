import json
import os

import pytest

import nicframe
from tests.support import cli, visited

OPERATOR = '''
import nicframe

@nicframe.operator(stage="operate", spaces={"real"})
class GaussianStep:
    """Move each candidate by normal noise."""

    scale: float = nicframe.param(0.1, low=0, tune=(1e-3, 1))

    def __call__(self, candidates, step):
        noise = step.rng.normal(size=candidates.x.shape)
        return candidates.moved_to(candidates.x + self.scale * step.space.width * noise)
'''
HOOK = """
@nicframe.hookimpl
def nicframe_operators():
    return [GaussianStep]
"""


@pytest.fixture
def install(here):
    """Lays out a package as pip does, and returns a command line that sees it."""

    def installed(package, source):
        module = package.replace("-", "_")
        (here / f"{module}.py").write_text(source)
        info = here / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "entry_points.txt").write_text(f"[nicframe]\nmain = {module}\n")
        path = os.pathsep.join([str(here), os.environ.get("PYTHONPATH", "")])
        return lambda *arguments: cli(*arguments, env=os.environ | {"PYTHONPATH": path})

    (here / "mine.toml").write_text('operate = ["gaussian_step"]\nrenew = ["greedy"]')
    return installed


def test_an_entry_point_adds_an_operator(install):
    run = install("my-steps", OPERATOR + HOOK)
    listed = json.loads(run("list", "operators", "--json").stdout)
    assert [o["package"] for o in listed if o["name"] == "gaussian_step"] == ["my-steps"]
    assert json.loads(run("run", "sphere:2", "-r", "mine.toml", "--json").stdout)["fun"] < 10


def test_a_broken_plugin_is_reported_and_breaks_only_what_needs_it(install):
    run = install("broken", "import no_such_module")
    assert run("check", "de").returncode == 0
    assert "no_such_module" in run("list", "plugins").stdout
    needy = run("check", "mine.toml")
    assert needy.returncode == 2 and "'broken' failed to load" in needy.stderr


def test_a_name_offered_twice_must_be_qualified(install, here):
    install("first", OPERATOR + HOOK)
    run = install("second", OPERATOR + HOOK)
    assert "'first:gaussian_step' or 'second:gaussian_step'" in run("check", "mine.toml").stderr
    (here / "mine.toml").write_text('operate = ["second:gaussian_step"]')
    assert run("check", "mine.toml").returncode == 0


def test_a_file_is_a_plugin_with_no_hook(install, here):
    (here / "steps.py").write_text(OPERATOR)
    assert cli("check", "mine.toml", "--plugin", "steps.py").returncode == 0


def test_a_clash_with_a_built_in_leaves_shipped_recipes_alone():
    before = visited(recipe="de")[1].fun

    @nicframe.register
    @nicframe.operator(stage="renew")
    class Greedy:
        def __call__(self, candidates, step):
            return candidates

    assert visited(recipe="de")[1].fun == before
    assert nicframe.Recipe.from_toml(nicframe.recipe("de").to_toml()) == nicframe.recipe("de")
    with pytest.raises(nicframe.RecipeError, match="'local:greedy' or 'nicframe:greedy'"):
        nicframe.recipe({"operate": ["uniform"], "renew": ["greedy"]})


def test_hooks_observe_a_run():
    events = []

    class Watcher:
        @nicframe.hookimpl
        def nicframe_run_started(self, budget):
            events.append(budget)

        @nicframe.hookimpl
        def nicframe_generation(self, progress):
            events.append(progress.nfev)

        @nicframe.hookimpl
        def nicframe_run_finished(self, result):
            events.append(result.nit)

    nicframe.register(Watcher())
    visited(recipe="de", budget=150)
    assert events == [150, 50, 100, 150, 2]


def test_a_misspelt_hook_is_refused():
    class Typo:
        @nicframe.hookimpl
        def nicframe_operator(self):
            return []

    with pytest.raises(nicframe.PluginError, match="nicframe_operator"):
        nicframe.register(Typo())


def test_an_operator_that_returns_an_array_is_told_so():
    @nicframe.register
    @nicframe.operator(stage="operate")
    class Raw:
        def __call__(self, candidates, step):
            return candidates.x

    with pytest.raises(nicframe.PluginError, match="'raw' returned ndarray"):
        visited(recipe={"operate": ["raw"]})
