"""Each worker draws noise of its own."""

import importlib
import os
import pickle
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import nicframe
from nicframe.evaluation.evaluator import Evaluator
from nicframe.execution.parallel import remote
from nicframe.execution.parallel.packing import pack

LINE = [(-1, 1)]


def with_a_spare_draw():
    (legacy := np.random.RandomState(0)).normal()
    return legacy.normal


def children_of(rng):
    return lambda: rng.spawn(1)[0].random()


DRAWS = {
    "Generator": lambda: np.random.default_rng(0).normal,
    "BitGenerator": lambda: np.random.Philox(0).random_raw,
    "RandomState": with_a_spare_draw,
    "RandomState of PCG64": lambda: np.random.RandomState(np.random.PCG64(0)).normal,
    "Random": lambda: random.Random(0).random,
    "frozen distribution": lambda: stats.norm(0, 1).rvs,
    "spawn": lambda: children_of(np.random.default_rng(0)),
}


@pytest.mark.parametrize("noisy", [True, False])
@pytest.mark.parametrize("kind", DRAWS)
def test_copies_draw_apart_only_if_the_problem_is_noisy(kind, noisy):
    problem = nicframe.Problem(lambda x, draw: draw(), LINE, args=(DRAWS[kind](),), noisy=noisy)
    payload = pack(Evaluator(problem))
    first = {remote._unpacked(payload).problem.args[0]() for _ in range(3)}
    assert len(first) == (3 if noisy else 1)


def draws_of(fun, folder, **options):
    options = {"recipe": "de", "budget": 60, "seed": 1} | options
    nicframe.minimize(fun, LINE, noisy=True, checkpoint=folder, **options)
    values = nicframe.evaluations(folder)["fun"]
    return values[np.isfinite(values)].tolist()


MODULE = """
import random, time, numpy as np

rng = np.random.default_rng(0)

def noise(x):
    time.sleep(0.02)
    return [rng.random, np.random.random, random.random][int(x[0] * 1e6) % 3]()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.parametrize("forked", [False, True])
def test_imported_and_inherited_generators_draw_apart(tmp_path, monkeypatch, forked):
    (tmp_path / "noisy_model.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    noise = importlib.import_module("noisy_model").noise
    with get_context("fork").Pool(2) as pool:
        drawn = draws_of(noise, tmp_path / "run", workers=pool if forked else 2)
    del sys.modules["noisy_model"]
    assert len(set(drawn)) == len(drawn) > 50


def test_this_process_keeps_its_global_generator(tmp_path):
    def through_pickle(function, items):
        return map(pickle.loads(pickle.dumps(function)), items)

    before = random.getstate()
    draws_of(lambda x: 0.0, tmp_path, workers=through_pickle)
    assert random.getstate() == before


def test_a_lone_worker_repeats_its_run_but_not_its_noise_after_a_restart(tmp_path):
    rng = np.random.default_rng(0)

    def dies_once(x):
        if len(calls) == 5 and not (folder / "died").exists():
            (folder / "died").touch()
            os._exit(1)
        calls.append(x)
        return rng.random()

    calls, runs = [], []
    for name in "ab":
        (folder := tmp_path / name).mkdir()
        runs.append(draws_of(dies_once, folder / "run", timeout=60))
    assert runs[0] == runs[1] and len(set(runs[0])) == len(runs[0])
    assert runs[0][:5] == rng.random(5).tolist()


def test_a_studys_problems_travel_unchanged():
    rng = np.random.default_rng(0)
    problem = nicframe.Problem(lambda x: x @ x + rng.normal(), LINE, noisy=True)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        options = {"runs": 2, "budget": 60, "bias": False, "workers": executor}
        studies = [nicframe.compare("de", [problem], **options) for _ in range(2)]
    assert [run["fun"] for run in studies[0].runs] == [run["fun"] for run in studies[1].runs]


def test_two_errors_cover_the_truth_on_workers():
    def covers(seed):
        rng = np.random.default_rng(seed)
        options = {"recipe": "de", "budget": 100, "seed": seed, "workers": executor}
        result = nicframe.minimize(lambda x: x @ x + rng.normal(), LINE, noisy=True, **options)
        return abs(result.fun - result.x @ result.x) <= 2 * result.fun_error

    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        covered = sum(map(covers, range(200)))
    assert covered >= 176  # about 186 are expected, as without workers
