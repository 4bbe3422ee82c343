"""Pseudocode, effective parameters and sources."""

import csv
import re
from pathlib import Path

import nicframe
from nicframe.registry.default import default_registry
from nicframe.study.reopen import report
from nicframe.study.reporting import references
from nicframe.study.reporting.methods import Method
from nicframe.study.reporting.outline import outline
from nicframe.study.running.experiment import Algorithm, Case
from tests.support import NESTED

ROOT = Path(__file__).parents[2]


def method(source, *problems):
    recipe = nicframe.recipe(source)
    cases = [Case(name, nicframe.problem(name), 20_000) for name in problems or ["sphere:5"]]
    lines = outline(Algorithm("it", recipe), cases)
    return Method.of({"name": "it", "recipe": recipe.to_dict(), "outline": lines})


def test_every_citation_of_a_built_in_is_in_the_bibliography():
    registry = default_registry()
    entries = [e for kind in ("operator", "architecture") for e in registry.entries(kind)]
    texts = [entry.value.__doc__ or "" for entry in entries if entry.package == "nicframe"]
    sourced = [text for text in texts if "Source:" in text]
    assert len(sourced) > 80 and all(map(references.works_in, sourced))
    for folder in ("nicframe/operators", "nicframe/architectures", "recipes"):
        for path in (*(ROOT / folder).rglob("*.py"), *(ROOT / folder).glob("*.toml")):
            texts.append(path.read_text("utf-8").replace("#", " "))
    assert not {work.key for text in texts for work in references.works_in(text) if not work.known}


def test_a_citation_finds_only_the_work_with_those_authors():
    cited = {
        "Source: Hansen 2009.": ["hansen2009"],
        "after Hansen et al. 2009": ["hansen2009noise"],
        "Ros and Hansen's (2008); Pošík and Baudiš 2015": ["ros2008", "posik2015"],
        "Source: the group search chapter, on CEC 2013.": ["wu2019"],
        "Source: Smith and Hansen 2016; Deb 2014.": [
            "unknown-smithandhansen2016",
            "unknown-deb2014",
        ],
        "Source: our notebook.": ["unknown-ournotebook"],
    }
    assert {text: [w.key for w in references.works_in(text)] for text in cited} == cited


def test_the_pseudocode_is_in_the_order_in_which_steps_run():
    recipe = {"operate": ["de_mutation", "greedy", {"use": "gaussian_mutation", "every": 3}]}
    assert [line["text"] for line in method(recipe).lines] == [
        *("P ← new rows made by:", "uniform", "evaluate P", "repeat:", "C ← P"),
        *("C ← de_mutation(C)", "C ← clip(C)", "evaluate C", "C ← greedy(C, P)", "P ← C"),
        *("C ← gaussian_mutation(C), every 3 generations", "C ← clip(C)", "evaluate C", "P ← C"),
    ]
    code = " ".join(line["text"] for line in method(NESTED).lines)
    assert all(s in code for s in re.findall(r'use = "(\w+)"', nicframe.recipe(NESTED).to_toml()))


def test_parameters_include_defaults_and_leave_out_what_is_idle():
    de, jde = (
        {(r["of"], r["parameter"]): (r["value"], r["default"]) for r in method(name).parameters}
        for name in ("de", "jde")
    )
    assert de["de_mutation", "f"] == ("0.5", False) and de["de_mutation", "dither"] == ("0", True)
    assert ("de_mutation", "top") not in de
    assert ("de_mutation", "f") not in jde and ("de_mutation", "dither") in jde


def test_only_the_cases_that_run_are_given():
    one, both = (
        " ".join(line["text"] for line in method("auto", *names).lines)
        for names in (["sphere:5"], ["sphere:5", "zdt1"])
    )
    assert "auto-single" in one and "auto-several" not in one and ", if " not in one
    assert "whole_steps" not in one and "nes_sample" not in one
    assert "auto-single" in both and "auto-several, if objectives" in both


def test_sources_come_from_operators_and_from_the_recipes_inside():
    assert {"auger2005", "hansen2016"} <= {work.key for work in method("ipop-cma-es").works}
    assert "deb2002" in {work.key for work in method({"extends": "nsga2"}, "zdt1").works}


def test_a_report_describes_a_plugin_that_is_gone(here, no_plots):
    @nicframe.register
    @nicframe.operator(stage="operate")
    class Nudge:
        """Move a little. Source: Nobody and Else 2031."""

        length: float = 0.125

        def __call__(self, rows, step):
            return rows.moved_to(rows.x + self.length)

    nicframe.compare({"mine": {"operate": ["nudge"]}}, "sphere:2", runs=1, budget=100, out="s")
    registry = default_registry()
    for name in [name for name in registry.plugins if name.startswith("local.")]:
        registry.remove(name)
    for path in here.glob("s/recipes.*"):
        path.unlink()
    report(here / "s", "svg")
    with (here / "s/recipes.csv").open(encoding="utf-8") as file:
        assert ["nudge", "length", "0.125"] in [row[2:5] for row in csv.reader(file)]
    entries = (here / "s/recipes.bib").read_text("utf-8")
    assert "Nobody and Else 2031" in entries and references.UNKNOWN in entries
    (line,) = [
        line
        for line in Method.of({"name": "old", "recipe": {"operate": ["nudge"]}}).lines
        if line["name"] == "nudge"
    ]
    assert "Not installed" in line["comment"]
