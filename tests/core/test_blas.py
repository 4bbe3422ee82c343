"""The number of BLAS threads changes no run, and a run leaves it as it was."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
from scipy.optimize import LinearConstraint
from threadpoolctl import ThreadpoolController

import nicframe
from tests.support import bumpy, visited

BLAS = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not len(BLAS), reason="this BLAS takes no limit")


def counts():
    return {library.num_threads for library in BLAS.lib_controllers}


PLANES = LinearConstraint(np.random.default_rng(1).normal(size=(100, 120)), 0.3, 0.3)


@pytest.mark.parametrize(
    ("recipe", "variables", "options"),
    [
        ("surrogate-search", 4, {"budget": 45}),
        ("quadratic-cma-es", 14, {"budget": 400}),
        ("cma-es", 150, {"budget": 700}),
        ("cobyqa", 60, {"budget": 125}),
        ("de", 120, {"budget": 10, "constraints": PLANES}),
    ],
)
def test_a_run_is_the_same_on_any_number_of_threads(recipe, variables, options):
    points = []
    for threads in (1, 2):
        with BLAS.limit(limits=threads):
            points.append(visited(bumpy, [(-5, 5)] * variables, recipe=recipe, **options)[0])
    assert np.array_equal(*points)


def test_the_function_keeps_its_threads():
    seen = set()

    def cost(x):
        seen.update(counts())
        return bumpy(x)

    with BLAS.limit(limits=2):
        nicframe.minimize(cost, [(-5, 5)] * 2, recipe="surrogate-search", budget=20, seed=1)
    assert seen == {2}


def test_runs_side_by_side_give_the_threads_back():
    def run(seed):
        return nicframe.minimize(bumpy, [(-5, 5)] * 30, recipe="cma-es", budget=500, seed=seed)

    with BLAS.limit(limits=2), ThreadPoolExecutor(3) as threads:
        list(threads.map(run, range(3)))
        assert counts() == {2}
