"""What is claimed over several problems, on planted ranks."""

import attrs
import pytest

from nicframe import plots
from nicframe.study.analysis.statistics import critical_difference
from nicframe.study.compare import Comparison
from nicframe.study.running.records import failure
from nicframe.study.running.settings import Settings


def planted(places):
    """A study of the recipes a, b, c... that take these places on each problem."""
    facts = {"budget": 1, "target": None, "signs": [1.0], "optimum": None}
    problems = [
        facts | {"name": f"p{index}", "keys": [[str(place)] * 2 for place in row]}
        for index, row in enumerate(places)
    ]
    names = "abcd"[: len(places[0])]
    run = failure(1, "") | {"feasible": True, "violation": 0, "nfev": 1}
    manifest = {"settings": attrs.asdict(Settings(runs=2)), "problems": problems, "bias": []}
    manifest["recipes"] = [{"name": name} for name in names]
    return Comparison(manifest, {str(place): run | {"fun": place} for place in range(1, 5)})


def bars(study):
    lines = plots.critical_difference(study).axes[0].lines
    return [list(line.get_xdata()) for line in lines if line.get_gid()]


def test_no_leader_is_named_unless_the_ranks_differ_significantly():
    study = planted([[1, 2, 3], [1, 2, 3], [1, 3, 2]])
    assert study.findings[0] == (
        "Over the 3 problems, the ranks do not differ significantly (Friedman's test, p = 0.097)."
    )
    assert bars(study) == [[1, pytest.approx(8 / 3)]]


def test_a_leader_is_named_with_those_beyond_the_critical_difference():
    study = planted([[2, 1, 3, 4]] * 6)
    assert "b ranks significantly ahead of c and d (" in study.findings[0]
    assert bars(study) == [[1, 2], [2, 3], [3, 4]]


def test_the_critical_difference_is_that_of_demsars_example():
    assert critical_difference(4, 14, 0.05) == pytest.approx(1.25, abs=0.005)
    assert critical_difference(4, 14, 0.10) == pytest.approx(1.12, abs=0.005)
