import pickle
import sys

import numpy as np
import pytest

import nicframe
from nicframe.registry.default import default_registry
from nicframe.study.running.experiment import read_cases
from tests.support import assert_same_result

ioh = pytest.importorskip("ioh")

NAMES = [
    *(f"bbob:{number},variables=3,instance=2" for number in range(1, 25)),
    *(f"cec2022:{number}" for number in range(1, 13)),
    *(f"cec2013-niching:{number}" for number in range(1, 21)),
]


@pytest.mark.parametrize("name", NAMES)
def test_the_optimum_is_reached_at_its_point_and_nowhere_beaten(name):
    problem = nicframe.problem(name)
    fun = pickle.loads(pickle.dumps(problem)).fun
    assert fun(problem.fun.native.optimum.x) == pytest.approx(problem.optimum, abs=1e-6)
    values = fun(problem.space.sample(np.random.default_rng(0), 30))
    assert values.shape == (30,)
    assert ((values - problem.optimum) * problem.signs[0] > -1e-6).all()


def test_numbers_mean_what_the_suites_publish():
    assert nicframe.problem("bbob:1").optimum == 79.48
    assert nicframe.problem("cec2022:6,20").optimum == 1800
    assert nicframe.problem("cec2013-niching:4").fun(np.array([3.0, 2.0])) == 200
    x = np.linspace(-1, 1, 7)
    assert nicframe.problem("bbob:3,7,5").fun(x) == ioh.get_problem(3, 5, 7)(x)


def test_a_study_takes_a_suite_by_one_name():
    assert len(read_cases(["bbob-suite:10", "cec2022-suite", "cec2013-niching-suite"])) == 56
    cases = read_cases({"problem": "bbob-suite:2,instances=4-5,functions=1+8", "budget": 70})
    assert [(case.name, case.budget) for case in cases] == [
        (f"bbob:{f},variables=2,instance={i}", 70) for f in (1, 8) for i in (4, 5)
    ]


def test_a_plugin_offers_a_suite_as_a_list():
    class Plugin:
        @nicframe.hookimpl
        def nicframe_problems(self):
            return {"pair": lambda: ["sphere:2", nicframe.Problem(sum, [(0, 1)])]}

    default_registry().add(Plugin(), "local.suites", "local")
    assert [case.name for case in read_cases({"mine": "pair"})] == [
        "mine: sphere:2",
        "mine: pair #2",
    ]


def test_workers_give_the_same_run():
    problem, options = nicframe.problem("bbob:3,variables=4"), {"budget": 300, "seed": 1}
    alone = nicframe.minimize(problem, recipe="de", **options)
    assert_same_result(alone, nicframe.minimize(problem, recipe="de", workers=2, **options))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("bbob", "needs the option 'function'"),
        ("bbob-suite:3", "is a suite.*such as bbob:1,variables=3,instance=1"),
        ("bbob-suite:3,instances=5-2", "written as 3, 1-5"),
        ("bbob-suite:3,functions=25", "from 1 to 24"),
        ("bbob-suite:3,instances=1-9999", "over the limit"),
        ("bbob:25", "from 1 to 24"),
        ("bbob:1,variables=1", "at least 2"),
        ("bbob:1,instance=0", "at least 1"),
        ("cec2022:1,5", "2 or 10 or 20 variables"),
        ("cec2022:6,2", "has 10 or 20 variables"),
    ],
)
def test_a_wrong_name_is_explained(name, said):
    with pytest.raises(nicframe.ProblemError, match=said):
        nicframe.problem(name)


def test_without_ioh_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(nicframe.ProblemError, match=r"\[ioh\]"):
        nicframe.problem("bbob:1")
