"""Other libraries' solvers keep a run's promises."""

import gc
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

import nicframe
from nicframe.execution import checkpoint
from nicframe.testing import check
from tests.support import BOX, Recorder, assert_same_result, bowl, bumpy, visited


@nicframe.operator(stage="operate", spaces={"real"})
class Pycma(nicframe.AskTellSolver):
    def start(self, task):
        import cma

        options = {"bounds": [task.lower, task.upper], "seed": task.seed, "verbose": -9}
        return cma.CMAEvolutionStrategy(task.x0, 1.0, options)


def solver(solve):
    @nicframe.register
    @nicframe.operator(stage="operate", spaces={"real"})
    class Guest(nicframe.FunctionSolver):
        def solve(self, task):
            solve(task)

    return "guest"


@pytest.fixture(autouse=True)
def _no_thread_is_left():
    yield
    assert not [each for each in threading.enumerate() if each.name == "nicframe solver"]


HYBRIDS = {
    "de then cobyqa": {"architecture": "sequence", "phases": ["de", "cobyqa"]},
    "with pycma": {
        "architecture": "cooperate",
        "members": ["pycma", {"recipe": "cobyqa", "copies": 2, "share": 0.1}, "pso"],
        "exchange": "migrate_best",
    },
}


@pytest.mark.parametrize("name", HYBRIDS)
def test_a_hybrid_resumes_bit_for_bit(tmp_path, monkeypatch, name):
    nicframe.register(Pycma)
    monkeypatch.setattr(checkpoint, "_LONGEST_JOURNAL_BYTES", 2_000)
    options = {"recipe": HYBRIDS[name], "budget": 400, "seed": 3}
    points, unbroken = visited(bumpy, **options)

    def crashing(x):
        if len(recorder.seen) % 110 == 0:
            raise OSError
        return bumpy(x)

    recorder, result = Recorder(crashing), None
    while result is None:
        try:
            result = nicframe.minimize(recorder, BOX, checkpoint=tmp_path, **options)
        except OSError:
            assert list(tmp_path.glob("state-*"))
    assert np.array_equal(np.delete(recorder.points, np.s_[109::110], axis=0), points)
    assert_same_result(result, unbroken)


def test_cobyqa_visits_scipys_points():
    theirs = Recorder(optimize.rosen)
    options = {"initial_tr_radius": 0.1, "maxfev": 40}
    optimize.minimize(theirs, [0.25, 0.5], method="COBYQA", bounds=[(0, 1)] * 2, options=options)
    ours = visited(optimize.rosen, [(0, 1)] * 2, recipe="cobyqa", x0=[0.25, 0.5], budget=20)[0]
    assert ours == pytest.approx(theirs.points[:20], abs=1e-9)


def test_cobyqa_takes_constraints_at_one_evaluation_a_point():
    constraints = [lambda x: x @ x - 1, {"type": "eq", "fun": lambda x: x[0] - x[1]}]
    points, result = visited(recipe="cobyqa", constraints=constraints, budget=80)
    assert result.fun == pytest.approx(3 * (1.25 - 3**-0.5) ** 2, abs=1e-4)
    assert len(np.unique(points, axis=0)) == 80


def test_one_that_overruns_and_leaves_the_bounds_is_contained():
    def wild(task):
        while True:
            try:
                task.fun(np.random.normal(0, 50, (7, len(task.x0))))  # noqa: NPY002
            except Exception:
                continue

    check(solver(wild), budget=100)


def test_one_that_stays_on_one_point_spends_its_budget():
    def stuck(task):
        while True:
            task.fun(task.x0)

    assert visited(recipe=solver(stuck), budget=5)[1].nfev == 5


def test_one_that_raises_is_told_of_and_the_run_goes_on():
    def fragile(task):
        task.fun(task.x0 / 2)
        raise np.linalg.LinAlgError("singular")

    recipe = {"architecture": "sequence", "phases": [solver(fragile), "de"]}
    with pytest.warns(nicframe.NicframeWarning, match="'guest' failed: LinAlgError: singular"):
        assert [part.nfev for part in visited(recipe=recipe)[1].parts] == [2, 498]
    with pytest.raises(nicframe.PluginError, match="'guest' failed: ZeroDivisionError"):
        visited(recipe=solver(lambda task: 1 / 0))


def test_its_thread_ends_however_the_run_does():
    def failing(x):
        if len(recorder.seen) > 9:
            raise KeyboardInterrupt
        return bowl(x)

    with pytest.raises(KeyboardInterrupt):
        nicframe.minimize(recorder := Recorder(failing), BOX, recipe="cobyqa")
    counts = []
    recipe = {
        "architecture": "embed",
        "host": "de",
        "guest": {"recipe": "cobyqa", "generations": 3},
    }
    visited(recipe=recipe, callback=lambda progress: counts.append(threading.active_count()))
    search = nicframe.Optimizer(BOX, recipe="cobyqa")
    for _ in range(3):
        search.tell([bowl(x) for x in search.ask()])
    assert threading.active_count() == max(counts) + 1
    del search
    gc.collect()


def test_a_solver_is_a_rival_on_workers():
    nicframe.register(Pycma)
    options = {"runs": 2, "budget": 100}
    rows = [nicframe.compare("pycma", "sphere:2", workers=n, **options).runs for n in (1, 2)]
    assert [row["fun"] for row in rows[0]] == [row["fun"] for row in rows[1]]
    assert not any(row["error"] for row in rows[0])


@pytest.mark.parametrize("inner", ["cobyqa", "pycma"])
@pytest.mark.parametrize("in_threads", [False, True])
def test_a_solver_may_run_others_and_keeps_its_own_random_numbers(inner, in_threads):
    def on_a_model(seed):
        return nicframe.minimize(bowl, BOX, recipe=inner, budget=10, seed=seed).fun

    def solve(task):
        with ThreadPoolExecutor(2) as threads:
            while True:
                found.append(list((threads.map if in_threads else map)(on_a_model, seeds)))
                task.fun(np.random.random(3))  # noqa: NPY002

    nicframe.register(Pycma)
    recipe, seeds, found, ended = solver(solve), [], [], []
    alone = visited(recipe=recipe, budget=4)[0]
    seeds, found, before = [1, 2], [], np.random.get_state()[1]  # noqa: NPY002
    run = threading.Thread(target=lambda: ended.extend(visited(recipe=recipe, budget=4)))
    run.daemon = True
    run.start()
    run.join(60)
    assert ended and np.array_equal(ended[0], alone)
    assert found[0] == found[-1] == [on_a_model(1), on_a_model(2)]
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_solvers_in_threads_do_not_share_random_numbers():
    def run(seed):
        return visited(recipe="pycma", budget=150, seed=seed)[0]

    nicframe.register(Pycma)
    alone = [run(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as threads:
        assert np.array_equal(list(threads.map(run, range(3))), alone)


def test_pymoos_nsga2_reports_as_good_a_front_as_its_own():
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    zdt1, own = nicframe.problem("zdt1:4"), []

    def solve(task):
        class Theirs(Problem):
            def _evaluate(self, x, out):
                out["F"] = task.fun(x)

        theirs = Theirs(n_var=len(task.x0), n_obj=2, xl=task.lower, xu=task.upper)
        algorithm = NSGA2().setup(theirs, seed=task.seed)
        while True:
            algorithm.next()
            own[:] = algorithm.opt.get("F")

    recipe = nicframe.recipe(solver(solve)).override({"objectives": "several"})
    front = nicframe.minimize(zdt1, recipe=recipe, budget=4000, seed=1).fun
    assert len(front) == 100
    assert nicframe.indicators.igd(front, zdt1.optimum) < nicframe.indicators.igd(own, zdt1.optimum)


@pytest.mark.parametrize("capacity", [None, 10, 150])
def test_one_point_at_a_time_makes_a_front_unless_the_recipe_keeps_its_own(capacity):
    @nicframe.register
    @nicframe.operator(stage="operate", spaces={"real"})
    class Sweep(nicframe.AskTellSolver):
        def start(self, task):
            return SimpleNamespace(ask=lambda: np.random.random(1), tell=lambda x, values: None)  # noqa: NPY002

    archive = [{"use": "archive", "capacity": capacity}] if capacity else []
    recipe = {"extends": "sweep", "objectives": "several", "renew": [*archive, "keep_best"]}
    options = {"objectives": 2, "recipe": recipe, "budget": 200, "seed": 1}
    result = nicframe.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], **options)
    assert len(result.fun) == (capacity or 100)
