import atexit
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import nicframe
from tests.support import BOX, assert_same_result, bowl, has_ended, wait_for

RUN = {"recipe": "de", "budget": 150, "seed": 1}


def pids_in(folder):
    return [int(path.name) for path in Path(folder).iterdir() if path.name.isdigit()]


def test_a_closure_runs_only_in_workers_with_blas_held_back(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)

    def fun(x):
        (tmp_path / str(os.getpid())).write_text(os.environ["OPENBLAS_NUM_THREADS"])
        return bowl(x)

    assert_same_result(
        nicframe.minimize(fun, BOX, workers=2, **RUN), nicframe.minimize(bowl, BOX, **RUN)
    )
    assert os.getpid() not in pids_in(tmp_path) and all(map(has_ended, pids_in(tmp_path)))
    assert all(int(path.read_text()) <= max(1, os.cpu_count() // 2) for path in tmp_path.iterdir())


def test_large_args_travel_about_once_a_worker():
    class Counting(ProcessPoolExecutor):
        sent = 0

        def submit(self, function, *arguments):
            self.sent += sum(len(a) for a in arguments if isinstance(a, bytes))
            return super().submit(function, *arguments)

    table = np.ones(500_000)
    with Counting(2, get_context("spawn")) as executor:
        nicframe.minimize(
            lambda x, table: x @ table[:3], BOX, args=(table,), workers=executor, **RUN
        )
    assert table.nbytes <= executor.sent <= 8 * table.nbytes


class MeshError(Exception):
    def __init__(self, cell, reason):
        super().__init__(f"cell {cell}: {reason}")
        self.cell = cell


def test_an_exception_comes_back_as_itself_and_no_worker_is_left(tmp_path):
    def fun(x):
        (tmp_path / str(os.getpid())).touch()
        if x[0] > 0:
            raise MeshError(7, "inverted")
        time.sleep(600)

    with pytest.raises(MeshError, match="cell 7: inverted") as raised:
        nicframe.minimize(fun, BOX, x0=[[-1, 0, 0], [1, 0, 0]], workers=2, **RUN)
    assert raised.value.cell == 7 and "[1.0, 0.0, 0.0]" in raised.value.__notes__[0]
    assert all(map(has_ended, pids_in(tmp_path)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_on_error_worst_counts_the_failing_points_alone(vectorized):
    failed = []

    def fun(x):
        if (x[..., 0] < 0).any():
            failed.append(x.ndim == 1 or len(x) == 1)
            raise ValueError("diverged")
        return ((x - 1.25) ** 2).sum(axis=-1)

    options = {"on_error": "worst", "vectorized": vectorized, **RUN}
    result = nicframe.minimize(fun, BOX, **options)
    assert result.success and f"{result.failures} of 150 evaluations failed" in result.message
    assert result.failures == sum(failed) > 0
    assert (
        result.fun == nicframe.minimize(lambda x: np.nan if x[0] < 0 else bowl(x), BOX, **RUN).fun
    )
    assert_same_result(result, nicframe.minimize(fun, BOX, workers=2, **options))


def test_a_dead_workers_points_are_tried_again(tmp_path):
    def dies_once(x):
        if x[0] > 4 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return bowl(x)

    result = nicframe.minimize(dies_once, BOX, workers=2, **RUN)
    assert (tmp_path / "died").exists()
    assert_same_result(result, nicframe.minimize(bowl, BOX, **RUN))


def test_a_point_that_always_kills_is_given_up_after_three_tries(tmp_path):
    def deadly(x):
        if x[0] == 5:
            (tmp_path / str(os.getpid())).touch()
            os._exit(1)
        return bowl(x)

    options = {"x0": [[5, 0, 0], [1, 1, 1], [2, 2, 2]], "workers": 2, "budget": 3}
    with pytest.raises(nicframe.WorkerError, match=r"died 3 times at x = \[5"):
        nicframe.minimize(deadly, BOX, **options)
    assert len(pids_in(tmp_path)) == 3
    assert nicframe.minimize(deadly, BOX, on_error="worst", **options).failures == 1


def test_what_cannot_be_pickled_is_explained():
    lock = threading.Lock()
    with pytest.raises(nicframe.WorkerError, match="ThreadPoolExecutor"):
        nicframe.minimize(lambda x: lock.locked(), BOX, workers=2)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_program_or_worker_outlives_the_command(here, ending):
    script = f"""import os, time
for pid in os.getpid(), os.getppid():
    open(f"{here}/{{pid}}", "w")
time.sleep(600)"""
    (here / "slow.py").write_text(script)
    (here / "p.toml").write_text(
        f"bounds = [[0, 1]]\nprogram.command = ['{sys.executable}', 'slow.py']"
    )
    with subprocess.Popen(
        [sys.executable, "-m", "nicframe", "run", "p.toml", "-r", "de", "--workers", "2"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert wait_for(lambda: len(pids_in(here)) == 4)
        process.send_signal(ending)
        process.wait(30)
    assert all(map(has_ended, pids_in(here)))


def run_script(folder, source):
    (folder / "script.py").write_text(source)
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, "script.py"]
    return subprocess.run(
        command, cwd=folder, env=buffered, capture_output=True, text=True, timeout=120
    )


PRINTING = """
import ctypes, multiprocessing, nicframe

def fun(x):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return x @ x

with multiprocessing.get_context("fork").Pool(2) as pool:
    nicframe.minimize(fun, [(0, 1)], recipe="de", budget=20, workers=WORKERS)
"""


@pytest.mark.parametrize("workers", ["2", "pool"])
def test_what_workers_print_is_kept(tmp_path, workers):
    printed = run_script(tmp_path, PRINTING.replace("WORKERS", workers)).stdout
    assert printed.count("from Python") == printed.count("from C") == 20


def test_workers_exit_in_order_after_an_error(tmp_path):
    def fun(x):
        atexit.register((tmp_path / f"exited-{os.getpid()}").touch)
        (tmp_path / str(os.getpid())).touch()
        if x[0] > 0:
            wait_for(lambda: len(pids_in(tmp_path)) == 2)
            raise MeshError(7, "inverted")
        time.sleep(600)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(MeshError):
        patch.setattr("nicframe.execution.parallel.pools.SECONDS_TO_CLEAN_UP", 30)
        nicframe.minimize(fun, BOX, x0=[[-1, 0, 0], [1, 0, 0]], workers=2, **RUN)
    assert len(list(tmp_path.glob("exited-*"))) == 2


FORKING = """
import multiprocessing, os, signal, sys, time, nicframe

def square(value):
    return value * value

def fun(x):
    for ending in "exit", "signal":
        if (child := os.fork()) == 0:
            time.sleep(60 * (ending == "signal"))
            sys.exit(3)
        if ending == "signal":
            os.kill(child, signal.SIGTERM)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code == (3 if ending == "exit" else -signal.SIGTERM), code
    with multiprocessing.Pool(2) as pool:
        return sum(pool.map(square, x))

multiprocessing.set_start_method("fork")
print(nicframe.minimize(fun, [(0, 5)] * 2, x0=[[1, 2], [3, 4]], budget=2, workers=2).fun)
"""


def test_an_objective_forks_in_a_worker_as_it_would_here(tmp_path):
    ended = run_script(tmp_path, FORKING)
    assert (ended.stdout, ended.stderr) == ("5.0\n", "")


WRAPPED = """
import functools, nicframe

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

@functools.singledispatch
def doubled(value):
    return None

doubled.register(int, lambda value: 2 * value)
size = functools.lru_cache(maxsize=3)(abs)

class Model:
    def __init__(self):
        self.own = functools.cache(self.method)

    @functools.cached_property
    def base(self):
        return 100

    @functools.lru_cache
    def method(self, n):
        return self.base + n

model = Model()

def fun(x):
    return fibonacci(50) % 10 + doubled(5) + size(-20) + model.own(size.cache_info().maxsize)

@functools.cache
def objective(n):
    return fun(n)

class Hashable:
    def __call__(self, x):
        return objective(1)

if __name__ == "__main__":
    for problem in nicframe.Problem(Hashable(), [(0, 1)]), nicframe.problem(
        "script.py:fun", bounds=[(0, 1)]
    ):
        print(nicframe.minimize(problem, recipe="de", budget=4, workers=2).fun)
"""


def test_cached_and_dispatching_helpers_reach_workers(tmp_path):
    ended = run_script(tmp_path, WRAPPED)
    assert ended.stdout == "138.0\n138.0\n", ended.stderr


@pytest.mark.filterwarnings("ignore")
def test_a_late_call_leaves_nothing_running_even_on_a_replaced_worker(tmp_path):
    def fun(x):
        import loky.process_executor as loky

        if not (tmp_path / "grown").exists():
            (tmp_path / "grown").touch()
            loky._MAX_MEMORY_LEAK_SIZE, loky._MEMORY_LEAK_CHECK_DELAY = -np.inf, -1
            return 1.0  # loky now replaces this worker, as it does one that has grown
        stubborn = "import signal, time; signal.signal(15, signal.SIG_IGN); time.sleep(60)"
        for detached in (False, True):
            child = subprocess.Popen([sys.executable, "-c", stubborn], start_new_session=detached)
            (tmp_path / str(child.pid)).touch()
        (tmp_path / str(os.getpid())).touch()
        return time.sleep(60)

    nicframe.minimize(fun, BOX, recipe="de", budget=2, seed=1, timeout=2)
    assert len(pids := pids_in(tmp_path)) == 3
    assert all(map(has_ended, pids))
