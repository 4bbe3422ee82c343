"""The plugin as nicframe and a reader of its README meet it."""

import ast
import pickle
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nicframe_power
import numpy as np
import pytest

import nicframe
import nicframe.testing

PACKAGE = Path(nicframe_power.__file__).parent
PROBLEMS = ["unit-commitment", "emission-dispatch", "network-dispatch", "lc-filter"]
PUBLIC_MODULES = ("indicators", "tables", "testing")


def python(*arguments, cwd=None):
    command = [sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done


def names_used(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield f"{node.value.id}.{node.attr}"


def internals(source):
    public = {f"nicframe.{name}" for name in (*nicframe.__all__, *PUBLIC_MODULES)}
    public |= {f"nicframe.tables.{name}" for name in nicframe.tables.__all__}
    return {name for name in names_used(source) if name.startswith("nicframe.")} - public


def test_only_the_public_api_is_used():
    assert internals("from nicframe.core.spaces.space import Box") == {
        "nicframe.core.spaces.space.Box"
    }
    assert internals("import nicframe\nnicframe.engine.run") == {"nicframe.engine"}
    assert not internals("\n".join(path.read_text("utf-8") for path in PACKAGE.glob("*.py")))


def test_the_problems_are_listed_without_slow_imports():
    done = python("-X", "importtime", "-m", "nicframe", "list", "problems")
    assert all(name in done.stdout for name in PROBLEMS)
    assert "nicframe_power" in done.stderr
    assert not re.search(r"\| +(numba|pypower|scipy)\b", done.stderr)


@pytest.mark.parametrize("path", sorted(PACKAGE.glob("recipes/*")), ids=lambda path: path.stem)
def test_the_recipes_conform(path):
    nicframe.testing.check(path.stem, budget=500)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_can_go_to_workers_and_runs_alike_in_any_batches(name):
    problem = nicframe.problem(name)
    sent = pickle.loads(pickle.dumps(problem.fun))

    def halves(x):
        parts = [slice(0, 1), slice(1, None)]
        given = [{k: v[p] for k, v in x.items()} if isinstance(x, dict) else x[p] for p in parts]
        answers = [sent(each) for each in given]
        if isinstance(answers[0], tuple):
            return tuple(map(np.concatenate, zip(*answers, strict=True)))
        return np.concatenate(answers)

    x = problem.space.batch(problem.space.sample(np.random.default_rng(0), 9))
    np.testing.assert_equal(halves(x), problem.fun(x))


def test_the_examples_of_the_readme_run(tmp_path):
    readme, printed = (Path(__file__).parents[1] / "README.md").read_text("utf-8"), ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", readme, re.DOTALL | re.MULTILINE):
        if file := re.match(r"# ([\w-]+\.\w+)\n", block):
            (tmp_path / file[1]).write_text(block[file.end() :], "utf-8")
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            for line in re.findall(r"^nicframe .*", block, re.MULTILINE):
                short = ["--budget", "1000"] * ("--budget" not in line)
                printed += python("-m", *shlex.split(line), *short, cwd=tmp_path).stdout
    assert all(text in printed for text in ("+ starts", "price of emission", "power factor"))


def test_a_tradeoff_of_two_parabolas_is_where_their_weighted_slopes_cancel():
    result = nicframe.minimize(
        lambda x: [x[0] ** 2, 50 * (x[0] - 2) ** 2],
        [(-1, 3)],
        objectives=2,
        x0=[1.0],  # where the objectives' sizes are 1 and 50
        recipe=nicframe.recipe("sqp-tradeoff").override(
            {"tradeoff.weight": 0.2, "until.converged": True}
        ),
        seed=1,
    )
    assert result.x[:, 0] == pytest.approx(0.4, abs=1e-6)
