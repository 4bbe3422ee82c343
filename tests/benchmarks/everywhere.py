"""Every shipped recipe gives one result in this process, on two workers, by ask and tell, and on
a Dask scheduler on loopback that loses a worker in every run.

Run: python tests/benchmarks/everywhere.py
"""

import os
import signal
import sys
from pathlib import Path

from distributed import Client, LocalCluster

import nicframe

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.execution.test_same_everywhere import CASES, by_ask_and_tell

RUN = {"budget": 250, "seed": 3}


def on_dask(client, problem, recipe):
    client.wait_for_workers(2)
    victims = [next(iter(client.run(os.getpid).values()))]

    def kill_one(progress):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    return nicframe.minimize(problem, recipe=recipe, workers=client, callback=kill_one, **RUN)


def main():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    differing = []
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster) as client,
    ):
        for recipe, problem in CASES:
            serial = nicframe.minimize(problem, recipe=recipe, **RUN).to_dict()
            others = {
                "two workers": nicframe.minimize(problem, recipe=recipe, workers=2, **RUN),
                "ask and tell": by_ask_and_tell(problem, recipe=recipe, **RUN),
                "Dask": on_dask(client, problem, recipe),
            }
            differing += [
                (recipe, way) for way, found in others.items() if found.to_dict() != serial
            ]
    print(f"{len(CASES)} recipes; differences: {differing or 'none'}")


if __name__ == "__main__":
    main()
