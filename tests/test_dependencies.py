"""One use of each dependency. `.ci/run` also runs this with their lowest declared versions."""

import json

import numpy as np
from distributed import Client, LocalCluster

import nicframe
from tests.support import BOX, assert_same_result, bowl, cli
from tests.workbooks import xlsx

RUN = {"recipe": "de", "budget": 100, "seed": 1}


def test_the_command_line(here):
    assert "--budget" in cli("run", "--help").stdout
    assert cli("run").returncode == 2
    ran = cli("run", "bbob:1,variables=2", "--budget", 300, "--workers", 2, "--out", "o", "--json")
    assert json.loads(ran.stdout)["nfev"] == 300


def test_dask():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster, Client(cluster) as client:
        spread = nicframe.minimize(bowl, BOX, workers=client, **RUN)
    assert_same_result(spread, nicframe.minimize(bowl, BOX, **RUN))


def test_a_tour_from_a_workbook(here):
    corners = [["x", "y"], [0, 0], [3, 4], [0, 4], [3, 0]]
    (here / "corners.xlsx").write_bytes(xlsx({"Corners": corners}))
    assert nicframe.minimize(nicframe.problem("corners.xlsx"), budget=100, seed=1).fun == 14


def test_fronts():
    result = nicframe.minimize(nicframe.problem("zdt1"), budget=300, seed=1)
    assert nicframe.indicators.count(result.fun) == len(result.fun)
    assert nicframe.indicators.hypervolume(np.eye(2), [2, 2]) == 3


def test_a_report(here):
    nicframe.compare(["de", "pso"], "sphere:2", runs=3, budget=100, bias=False, out="study")
    assert "image/svg+xml" in (here / "study" / "report.html").read_text("utf-8")
