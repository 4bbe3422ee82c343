import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nicframe
from nicframe.core.contracts.operator import declaration
from nicframe.recipes.table import entries_in
from nicframe.registry.default import default_registry
from nicframe.study.recipe_search import proposer
from nicframe.study.recipe_search.trends import promising
from nicframe.study.recipe_search.values import nearby
from nicframe.study.running import runner
from nicframe.study.running.experiment import Algorithm
from nicframe.study.running.watchdog import Stalled, time_limit
from nicframe.study.variants.race import Candidate

pytestmark = pytest.mark.usefixtures("no_plots")

SMALL = {"only": ["de", "pso"], "budget": 800, "trials": 10, "runs": 4}


def names_in(recipe):
    return {entry.name for entry in entries_in(recipe._tree)}


def on_a_grid(x, centre):
    """Far lower where every variable is a multiple of 1/7, which no ordinary step hits."""
    return ((x - centre) ** 2).sum(axis=1) - 100 * (x == np.round(7 * x) / 7).all(axis=1)


def test_it_finds_and_keeps_an_operator_that_no_recipe_has():
    @nicframe.operator(stage="operate", spaces={"real"})
    class Snap:
        """Round to sevenths."""

        def __call__(self, candidates, step):
            return candidates.moved_to(np.round(7 * candidates.x) / 7)

    nicframe.register(Snap)
    seen, unseen = (
        nicframe.Problem(on_a_grid, [(0.05, 0.95)] * 2, args=(centre,), vectorized=True)
        for centre in (0.3, 0.6)
    )
    found = nicframe.design(seen, test=unseen, budget=600, trials=12, runs=6)
    assert found.significant and "snap" in names_in(found.recipe)
    assert nicframe.minimize(unseen, recipe=found.recipe, budget=600, seed=99).fun < -99


def test_with_nothing_to_gain_it_says_keep_auto(tmp_path):
    flat = nicframe.Problem(lambda x: np.zeros(len(x)), nicframe.Binary(9), vectorized=True)
    found = nicframe.design(flat, budget=60, trials=3, runs=4, out=tmp_path / "flat.toml")
    assert not found.significant and found.findings[0].startswith("Keep auto")
    assert found.recipe == nicframe.recipe("auto") != found.candidate
    assert nicframe.recipe(tmp_path / "flat.toml")._tree.choices == found.recipe._tree.choices


def test_it_resumes_gives_one_answer_on_threads_and_keeps_an_edited_file(tmp_path):
    file, problem = tmp_path / "mine.toml", "ackley:3,shift=1"
    first = nicframe.design(problem, out=file, **SMALL)
    assert nicframe.recipe(file) == first.recipe
    journal = tmp_path / "mine.study" / "runs.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[: len(lines) // 2]))
    with ThreadPoolExecutor(2) as threads:
        again = nicframe.design(problem, out=file, workers=threads, **SMALL)
    assert again.recipe == first.recipe and 0 < again.made < first.made
    file.write_text(f"{file.read_text()}# mine\n")
    with pytest.raises(nicframe.CheckpointError, match="left as it is"):
        nicframe.design(problem, out=file, **SMALL)


def test_it_prunes_a_step_that_does_nothing():
    idle = {"use": "gaussian_mutation", "scale": 1e-300}
    start = nicframe.recipe("de").override({"operate.after": idle, "size": 10})
    found = nicframe.design("sphere:3,shift=1", start=start, budget=800, trials=1, runs=4)
    assert "gaussian_mutation" not in names_in(found.recipe)
    assert "de_mutation" in names_in(found.recipe)
    assert "started from: no difference found" in str(found) and "all the same" in str(found)


def test_candidates_that_fail_or_stall_only_lose(monkeypatch):
    @nicframe.operator(stage="operate")
    class Hang:
        def __call__(self, candidates, step):
            time.sleep(1000)

    @nicframe.operator(stage="operate")
    class Crash:
        def __call__(self, candidates, step):
            raise ZeroDivisionError

    nicframe.register(Hang)
    nicframe.register(Crash)
    monkeypatch.setattr(proposer, "_SHOWCASES", 1)
    found = nicframe.design("sphere:2", **SMALL | {"only": ["de", "hang", "crash"], "trials": 5})
    errors = {trial["origin"]: trial["error"] for trial in found.trials}
    assert "stalled" in errors["with hang"] and "ZeroDivisionError" in errors["with crash"]
    assert not names_in(found.recipe) & {"hang", "crash"}


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs signal masks")
@pytest.mark.slow
def test_a_worker_that_no_signal_reaches_is_left_behind(monkeypatch):
    @nicframe.operator(stage="operate")
    class Deaf:
        def __call__(self, candidates, step):
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGVTALRM])
            time.sleep(1000)

    nicframe.register(Deaf)
    monkeypatch.setattr(proposer, "_SHOWCASES", 1)
    monkeypatch.setattr(runner, "_SECONDS_OF_GRACE", 3)
    found = nicframe.design(
        "sphere:2", only=["de", "deaf"], budget=600, trials=2, runs=2, workers=2
    )
    errors = {trial["origin"]: trial["error"] for trial in found.trials}
    assert "stalled" in errors["with deaf"] and "deaf" not in names_in(found.recipe)


def test_trends_find_gains_too_small_for_any_one_candidate_to_show():
    rng, candidates = np.random.default_rng(1), []
    for f, rate in rng.uniform(0.1, 1, (200, 2)).tolist():
        made = nicframe.recipe("de").override({"de_mutation.f": f, "binomial_crossover.rate": rate})
        losses = 0.5 * (f - rate) + rng.normal(size=6)
        candidates.append(Candidate(Algorithm("", made), "", merits=dict(enumerate(losses))))
    race = SimpleNamespace(
        problem_of=lambda block: block % 2,
        quantiles=lambda candidate, blocks: np.array([candidate.merits[block] for block in blocks]),
    )
    poor = made.override({"de_mutation.f": 0.9, "binomial_crossover.rate": 0.2})
    parent = Candidate(Algorithm("", poor), "")
    changes = {
        spot[-1]: new for spot, new in promising(parent, candidates, race, rng, False).items()
    }
    assert changes.keys() == {"f", "rate"} and changes["f"] < 0.4 and changes["rate"] > 0.7


def test_the_watchdog_ends_a_loop_in_any_thread():
    caught = []

    def spin():
        try:
            with time_limit(0.05):
                while True:
                    sys.getrecursionlimit()
        except Stalled:
            caught.append(threading.current_thread())

    spin()
    with ThreadPoolExecutor(1) as threads:
        threads.submit(spin).result(timeout=60)
    assert len(set(caught)) == 2


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"problems": ["sphere:3", "chu-tour"]}, "different kinds.*real.*permutation"),
        ({"test": "zdt1"}, "different kinds.*several objectives"),
        ({"test": "sphere:3"}, "cannot be a test problem"),
        ({"max_seconds": 0.01}, "too short to judge"),
        ({"max_seconds": -1}, "positive"),
        ({"only": ["psso"]}, "no recipe, architecture, operator or package 'psso'.*pso"),
        ({"only": ["de"], "without": ["de"]}, "both"),
        ({"only": ["acs"]}, "tour"),
    ],
)
def test_bad_input_is_told_at_once(arguments, said):
    with pytest.raises(nicframe.NicframeError, match=said):
        nicframe.design(**{"problems": "sphere:3", "budget": 2000} | arguments)


RANGED = [
    parameter
    for entry in default_registry().entries("operator")
    for parameter in declaration(entry.value).parameters.values()
    if parameter.tune and not parameter.required
]


@settings(max_examples=200)
@given(st.sampled_from(RANGED), st.integers(0, 2**32))
def test_a_drawn_value_is_legal(parameter, seed):
    value = nearby(parameter, parameter.default, np.random.default_rng(seed))
    for end in value.values() if isinstance(value, dict) else [value]:
        assert parameter.checked(end) == end


def test_on_a_plugins_space_the_baseline_is_its_own_default():
    pytest.importorskip("nicframe_example")
    found = nicframe.design("max-diversity:12,3", budget=100, trials=3, runs=2)
    assert found.baseline == "subset-ga" == found.recipe.name and "Keep subset-ga" in str(found)
