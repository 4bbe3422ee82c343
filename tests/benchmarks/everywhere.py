"""Every shipped recipe gives one result in this process, on two workers, by ask and tell, and on
a Dask scheduler on loopback that loses one of its two workers in every run.

Run: python tests/benchmarks/everywhere.py
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from distributed import Client

import nicframe

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.execution.test_same_everywhere import CASES, by_ask_and_tell
from tests.support import wait_for

RUN = {"budget": 250, "seed": 3}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start(stack, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    stack.callback(process.kill)
    return process


def on_dask(client, victim, problem, recipe):
    assert wait_for(lambda: len(client.nthreads()) == 2)
    result = nicframe.minimize(
        problem, recipe=recipe, workers=client, callback=lambda _: victim.kill(), **RUN
    )
    assert wait_for(lambda: len(client.nthreads()) == 1)
    return result


def main():
    with ExitStack() as stack:
        file = f"{stack.enter_context(tempfile.TemporaryDirectory())}/scheduler.json"
        start(stack, "scheduler", "--port", "0", "--scheduler-file", file)
        worker = ["worker", "--scheduler-file", file, "--no-nanny", "--nthreads", "1"]
        start(stack, *worker)
        client = stack.enter_context(Client(scheduler_file=file))
        for recipe, problem in CASES:
            victim = start(stack, *worker)
            serial = nicframe.minimize(problem, recipe=recipe, **RUN).to_dict()
            others = {
                "two workers": nicframe.minimize(problem, recipe=recipe, workers=2, **RUN),
                "ask and tell": by_ask_and_tell(problem, recipe=recipe, **RUN),
                "Dask": on_dask(client, victim, problem, recipe),
            }
            differing = [way for way, found in others.items() if found.to_dict() != serial]
            print(recipe, f"differs by {differing}" if differing else "same", flush=True)


if __name__ == "__main__":
    main()
