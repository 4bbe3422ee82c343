"""One seed gives one run: in this process, on workers, by ask and tell, and on Dask."""

import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import attrs
import pytest
from distributed import Client, LocalCluster

import nicframe
from tests.support import (
    BOX,
    NESTED,
    SURROGATES,
    assert_same_result,
    bumpy,
    quick_and_full,
    shipped,
)

PROBLEMS = [
    nicframe.Problem(bumpy, BOX),
    nicframe.problem("zdt1:3"),
    nicframe.problem("random-cities:30"),
]
CASES = list({name: (name, p) for p in PROBLEMS[::-1] for name in shipped(p)}.values())
CASES += [
    (name, nicframe.Problem(bumpy, nicframe.Binary(9))) for name in ("island-ga", "binary-pso")
]
RUN = {"budget": 150, "seed": 3}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def dask():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def by_ask_and_tell(problem, **options):
    search = nicframe.Optimizer(problem, **options)
    while not search.done:
        search.tell([problem.fun(x) for x in search.ask()])
    return search.result


@pytest.mark.parametrize(("recipe", "problem"), CASES, ids=[name for name, _ in CASES])
@quick_and_full("with_models", 40, RUN["budget"])
def test_every_shipped_recipe(recipe, problem, with_models, processes):
    modelled = recipe in (*SURROGATES, "auto", "auto-noisy")
    options = RUN | {"recipe": recipe} | ({"budget": with_models} if modelled else {})
    serial = nicframe.minimize(problem, **options)
    assert_same_result(serial, by_ask_and_tell(problem, **options))
    assert_same_result(serial, nicframe.minimize(problem, workers=processes, **options))


@pytest.mark.parametrize("name", ["rastrigin:3,rotate=1", "lennard-jones:3"])
def test_vectorised_problems_on_our_own_workers_and_on_threads(name):
    problem = nicframe.problem(name)
    serial = nicframe.minimize(problem, recipe=NESTED, **RUN)
    assert_same_result(serial, nicframe.minimize(problem, recipe=NESTED, workers=2, **RUN))
    with ThreadPoolExecutor(3) as threads:
        one_by_one = attrs.evolve(problem, vectorized=False)
        assert_same_result(
            serial, nicframe.minimize(one_by_one, recipe=NESTED, workers=threads, **RUN)
        )


def test_dask_with_a_worker_killed_mid_run(dask):
    def kill_a_worker(progress):
        if progress.nit == 1:
            os.kill(next(iter(dask.run(os.getpid).values())), signal.SIGKILL)

    options = {"recipe": NESTED, "budget": 300, "seed": 3}
    before = set(dask.run(os.getpid).values())
    on_dask = nicframe.minimize(bumpy, BOX, workers=dask, callback=kill_a_worker, **options)
    assert_same_result(on_dask, nicframe.minimize(bumpy, BOX, **options))
    assert set(dask.run(os.getpid).values()) != before
