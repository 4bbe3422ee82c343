"""The first use of nicframe in a process, in surroundings that it does not control."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nicframe.registry.entry_points import entry_points
from nicframe.registry.registry import Registry


def python(source, folder, **variables):
    command = [sys.executable, "-c", source]
    ended = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=120
    )
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def install(folder, name, points):
    (info := folder / f"{name}.dist-info").mkdir(parents=True)
    (info / "entry_points.txt").write_bytes(points)


THREADS = """
import sys, threading, nicframe
from concurrent.futures import ThreadPoolExecutor

sys.setswitchinterval(1e-5)
together = threading.Barrier(8)

def use(number):
    together.wait()
    getattr(nicframe, ["compare", "register", "Optimizer", "problem"][number % 4])
    problem = nicframe.problem("model.py:loss", bounds=[(0, 1)])
    for _ in range(5):
        @nicframe.register
        @nicframe.operator(stage="operate")
        class Still:
            def __call__(self, candidates, step):
                return candidates

        nicframe.recipe({"operate": ["still", "offered"]})
    return nicframe.minimize(problem, recipe="de", budget=20, seed=1).fun

with ThreadPoolExecutor(8) as threads:
    print(len(set(threads.map(use, range(8)))))
"""
SLOW_PLUGIN = """
import time, nicframe

nicframe.recipe("de")
time.sleep(0.1)

@nicframe.operator(stage="operate")
class Offered:
    def __call__(self, candidates, step):
        return candidates

@nicframe.hookimpl
def nicframe_operators():
    return [Offered]
"""


def test_threads_may_all_come_first(tmp_path):
    install(tmp_path, "slow-1", b"[nicframe]\nmain = slow")
    (tmp_path / "slow.py").write_text(SLOW_PLUGIN)
    (tmp_path / "model.py").write_text("import time\ntime.sleep(0.1)\nloss = lambda x: x[0]")
    assert python(THREADS, tmp_path) == "1\n"


@pytest.mark.parametrize(
    "points", [b"[tools]\nx = a:b\nx = a:c", b"[tools]\nno equals sign", b"\xff\xfe[", b"x = ?"]
)
def test_other_packages_metadata_is_not_our_concern(tmp_path, monkeypatch, points):
    before = [point.name for point in entry_points()]
    install(tmp_path, "other-1", points)
    (tmp_path / "folder-1.dist-info" / "entry_points.txt").mkdir(parents=True)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path, Path("absent"), None, b"bytes"])
    assert [point.name for point in entry_points()] == before


@pytest.mark.parametrize("line", [b"main = \xff", b"main = 50% ?", b"no equals sign"])
def test_a_plugins_own_damaged_metadata_is_reported(tmp_path, monkeypatch, line):
    install(tmp_path, "my_steps-1.0", b"[nicframe]\n" + line)
    monkeypatch.setattr(sys, "path", [tmp_path, *sys.path])
    (registry := Registry()).discover()
    assert "'my-steps' failed to load (PluginError: its entry_points.txt is" in registry.failures()


def test_the_first_of_two_installs_counts(tmp_path, monkeypatch):
    for version in "21":
        install(tmp_path / version, f"steps-{version}", b"[nicframe]\nmain = steps")
    monkeypatch.setattr(sys, "path", [str(tmp_path / "2"), str(tmp_path / "1"), *sys.path])
    assert [point.version for point in entry_points() if point.package == "steps"] == ["2"]


def test_a_loaded_file_leaves_numbas_cache_fit_for_a_plain_import(tmp_path):
    source = "import numba, numpy\n@numba.njit(cache=True)\ndef loss(x): return numpy.ones(1)[0]"
    (tmp_path / "model.py").write_text(source)
    python("import nicframe; nicframe.problem('model.py:loss', bounds=[(0, 1)]).fun(1)", tmp_path)
    assert list(tmp_path.rglob("*.nbc"))
    assert python("import model; print(model.loss(1))", tmp_path) == "1.0\n"


READ_ONLY = """
import importlib, importlib.util, pathlib, numba.core.caching

def refuse(self):
    raise PermissionError

for kind in vars(numba.core.caching).values():
    if hasattr(kind, "ensure_cache_path"):
        kind.ensure_cache_path = refuse

for spec in filter(None, map(importlib.util.find_spec, ["nicframe", "nicframe_power"])):
    root = pathlib.Path(spec.origin).parent
    for path in root.rglob("*_compiled.py"):
        print(importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts)))
"""


def test_compiled_modules_load_with_nowhere_to_cache(tmp_path):
    assert "two_opt_compiled" in python(READ_ONLY, tmp_path)


@pytest.mark.parametrize("beside", [b"[tools]\nx = a:b", b"[tools]\nno equals sign", b"\xff"])
@pytest.mark.parametrize("kind", ["dist-info", "egg-info", "zip"])
def test_a_plugin_is_found_whatever_lies_beside_it(tmp_path, monkeypatch, kind, beside):
    install(folder := tmp_path / "site", "other-1", beside)
    install(folder, "my_steps-1.5", b"[nicframe]\nmain = os.path:join")
    if kind == "egg-info":
        info = (folder / "my_steps-1.5.dist-info").rename(folder / "my_steps.egg-info")
        (info / "PKG-INFO").write_text("Name: my-steps\nVersion: 1.5\n")
    place = shutil.make_archive(str(folder), "zip", folder) if kind == "zip" else folder
    monkeypatch.setattr(sys, "path", [place, *sys.path])
    (point,) = [point for point in entry_points() if point.package == "my-steps"]
    assert (point.name, point.version, point.load()) == ("main", "1.5", os.path.join)
