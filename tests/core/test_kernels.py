import functools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nicframe.core.numerics import kernels
from nicframe.core.numerics.kernels_compiled import TWINS, twin_of

twin_of = functools.cache(twin_of)


def arguments(name, rng, rows, width):
    def block(*shape):
        x = rng.normal(size=shape) * 10.0 ** rng.integers(-3, 3, shape)
        return np.where(rng.random(shape) < 0.1, rng.choice([np.nan, np.inf, -1, 1], shape), x)

    x, draws, ones = block(rows, width), rng.random((2, rows, width)), np.ones(width)
    weights = rng.integers(2**16, size=draws.shape, dtype=np.uint16)
    return {
        "select_valued": (draws[0, :, 0] < 0.5, x, block(rows, width), block(rows), block(rows)),
        "plus_difference": (x, rng.integers(rows, size=(3, 5)), 0.7),
        "pulled": (x, 0.7, block(rows, width), block(rows, width), block(width), weights, 2e-5),
        "turned_back": (x, -ones, ones, draws[0], 0.3),
        "from_rows": (x, draws[0]),
        "shifted": (x, draws, 0.5, 0.3),
        "redrawn": (x, draws, 0.5, block(width), 3.3 * ones),
        "from_centroid": (x, rng.integers(rows, size=1), -1.0, block(1, width)),
    }[name]


@pytest.mark.parametrize("name", TWINS)
@given(seed=st.integers(0, 2**32), rows=st.integers(2, 40), width=st.integers(2, 40))
def test_a_twin_gives_what_numpy_gives(name, seed, rows, width):
    given = arguments(name, np.random.default_rng(seed), rows, width)
    with np.errstate(all="ignore"):
        np.testing.assert_equal(twin_of(name)(*given), getattr(kernels, name).__wrapped__(*given))


def test_what_a_twin_does_not_take_goes_to_numpy():
    kernels.load("select_valued")
    mask, orders, values = np.array([True, False]), np.array([[0, 1], [1, 0]]), np.array([1.0, 2.0])
    for _ in range(1100):  # past the calls for which a helper waits
        for x in (orders, orders.astype(float)):
            chosen, kept = kernels.select_valued(mask, x, x[[1, 0]], values, -values)
            assert chosen.tolist() == [[0, 1], [0, 1]] and chosen.dtype == x.dtype
            assert kept.tolist() == [1, -2]


def test_a_short_run_does_not_load_numba():
    run = "nicframe.minimize(lambda x: x @ x, [(-1, 2)] * 3, recipe='de', budget=5000)"
    code = f"import sys, nicframe; {run}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_annealing_does_not_load_numba_however_long_the_process_has_run():
    late = "from nicframe.core.numerics import kernels; kernels._SECONDS_BEFORE = 0"
    run = "nicframe.minimize(lambda x: x @ x, [(-1, 2)] * 3, recipe='sa', budget=3000, seed=1)"
    code = f"import sys, nicframe; {late}; {run}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
