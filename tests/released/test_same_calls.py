"""What each release stored goes on under the very call that stored it."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

import nicframe
from tests.released import calls

pytestmark = pytest.mark.filterwarnings("error::nicframe.NicframeWarning")

ARCHIVES = {path.name[:-7]: path for path in sorted(Path(__file__).parent.glob("calls-*.tar.xz"))}


def listing(path):
    with tarfile.open(path) as archive:
        return json.load(archive.extractfile("./stored.json"))


STORED = {release: listing(path) for release, path in ARCHIVES.items()}


def each(kind):
    return [(release, key) for release in STORED for key in STORED[release][kind]]


@pytest.fixture
def unpacked(here, release):
    def unpack(*prefixes):
        with tarfile.open(ARCHIVES[release]) as archive:
            for member in archive:
                if member.isfile() and member.name.removeprefix("./").startswith(prefixes):
                    (here / member.name).parent.mkdir(parents=True, exist_ok=True)
                    (here / member.name).write_bytes(archive.extractfile(member).read())

    return unpack


@pytest.mark.parametrize(("release", "name"), each("recipes"))
def test_a_checkpoint_of_every_shipped_recipe_goes_on(unpacked, release, name):
    unpacked(f"recipes/{name}/")
    problem, nfev, fun = STORED[release]["recipes"][name]
    seen = []
    result = calls.by_name(name, problem, callback=lambda progress: seen.append(progress.nfev))
    assert nfev <= result.nfev <= calls.BUDGET and min(seen, default=nfev) >= nfev
    assert result.nfev == calls.BUDGET or "search ended" in result.message
    assert problem == "two" or result.fun <= fun


@pytest.mark.parametrize(("release", "key"), each("words"))
def test_any_wording_of_a_recipe_goes_on(unpacked, release, key):
    unpacked(f"words/{key}/", "relay.toml")
    seen = []
    assert calls.by_wording(key, callback=lambda progress: seen.append(progress.nfev)).nfev == 1000
    assert seen[0] > STORED[release]["words"][key]


@pytest.mark.parametrize("release", STORED)
@pytest.mark.parametrize(
    ("key", "other"),
    [
        ("object", "de"),
        ("override", nicframe.recipe("epps").override({"size": 13})),
        ("extends", {"extends": "bipop-cma-es", "growth": 4}),
        ("file", nicframe.Recipe.from_toml(calls.RELAY.replace("0.6", "0.7"))),
        ("file", nicframe.Recipe.from_toml(calls.RELAY.replace("hs-de", "hs"))),
    ],
)
def test_other_words_are_still_refused(unpacked, key, other):
    unpacked(f"words/{key}/")
    with pytest.raises(nicframe.CheckpointError, match="recipe"):
        nicframe.minimize(pytest.fail, calls.BOX, recipe=other, checkpoint=f"words/{key}")


@pytest.mark.parametrize(("release", "key"), each("features"))
def test_a_run_with_a_feature_goes_on_and_takes_more_budget(unpacked, key):
    unpacked(f"features/{key}/")
    for budget in (400, 500):
        result = calls.with_feature(key, budget)
        assert result.success and result.nfev == budget
        assert nicframe.evaluations(f"features/{key}")["id"].tolist() == [*range(1, budget + 1)]


@pytest.mark.parametrize("release", [name for name in STORED if "noisy" in STORED[name]])
def test_a_finished_noisy_optimizer_keeps_its_answer(unpacked, release):
    unpacked("noisy.zip")
    search, before = nicframe.Optimizer.load("noisy.zip"), STORED[release]["noisy"]
    assert search.done and search.result.nfev == 400
    assert np.allclose(search.result.x, before["x"])
    assert search.result.fun == pytest.approx(before["fun"], abs=before["fun_error"])


@pytest.mark.parametrize("release", STORED)
def test_a_command_goes_on(unpacked, release):
    unpacked("command/")
    assert STORED[release]["command"] < calls.command_line()["nfev"] == 1000


@pytest.mark.parametrize("release", STORED)
def test_a_study_keeps_the_runs_that_still_hold(unpacked, monkeypatch):
    monkeypatch.setitem(calls.sys.modules, "matplotlib", None)
    unpacked("study/")
    assert [(study := calls.study()).made, study.kept, calls.study().made] == [0, 6, 0]
