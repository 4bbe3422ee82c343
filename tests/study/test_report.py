"""The files that people read: tables, plots and the page."""

import base64
import csv
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import nicframe
from nicframe import plots
from nicframe.study.reopen import report
from nicframe.study.reporting import formats, references
from nicframe.study.running import problem_facts
from tests.support import NESTED, cli

NAMES = ["=1+1 <script>alert(1)</script>", r"_a_b 50% & #1 $\nope$ {x} [y] |z| ~^"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "s"
    recipes = dict(zip(NAMES, ["de", "pso-de"], strict=True))
    problems = {"../<b>x</b>": "ackley:2", "-2+3": "schwefel:3"}
    texts = {"name": "</title><i>x", "description": "<img src=x> *a*"}
    nicframe.compare(recipes, problems, runs=3, budget=300, out=out, **texts)
    return out


def test_names_stay_text_in_the_page_and_the_plots(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert all(name in page.text for name in [*NAMES, "<img src=x> *a*", "</title><i>x"])
    assert not {"script", "i"} & {tag for tag, _ in page.tags}
    images = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert len(images) == len(list(folder.glob("plots/*.svg"))) > 10
    drawn = [ElementTree.fromstring(base64.b64decode(src.partition(",")[2])) for src in images]
    assert all(name in "".join(drawn[0].itertext()) for name in NAMES)
    for link in (attributes["href"] for tag, attributes in page.tags if tag == "a"):
        assert link.startswith("#") or (folder / link).is_file()


def test_the_page_opens_with_the_results_and_folds_single_runs_and_costs(folder):
    page = (folder / "report.html").read_text("utf-8")
    sections = re.findall(r"<section.*?</section>", page, re.DOTALL)
    assert "Median of 3 runs" in sections[0]
    for text in ("Population of one run", "Evolutionary factor", ">MI<"):
        (holder,) = [section for section in sections if text in section]
        assert "<details><summary><h2>" in holder


def test_names_stay_text_in_csv_and_markdown(folder):
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert f"'{NAMES[0]}" in cells and not any(cell.startswith("=") for cell in cells)
    markdown = pytest.importorskip("markdown_it").MarkdownIt().enable("table")
    page = Page(markdown.render((folder / "summary.md").read_text("utf-8")))
    assert all(name in page.text for name in NAMES)
    assert not {"script", "i", "img", "em", "a"} & {tag for tag, _ in page.tags}


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126)))
def test_latex_text_leaves_no_special_character(text):
    rest = re.sub(
        r"\$\\sim\$|\\text[a-z]+\{\}|\\[&%$#_{}]|\{[\[\]*(]?\}", "", formats.latex_text(text)
    )
    assert not set(rest) & set("\\&%$#_{}~^[]")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(folder, here):
    long = formats.ReportTable("long", "", ["a"], [[NAMES[1]]] * 60)
    body = "".join((folder / name).read_text("utf-8") for name in ("summary.tex", "recipes.tex"))
    body += formats.as_latex(long) + r"\nocite{*}\bibliographystyle{abbrv}\bibliography{all}"
    odd = references.works_in(f"Source: {NAMES[1]} }} @me")
    (here / "all.bib").write_text(references.bibtex([*references.bibliography(), *odd]), "utf-8")
    head = r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}\begin{document}"
    (here / "paper.tex").write_text(f"{head}\n{body}\\end{{document}}", "utf-8")
    latex = ["pdflatex", "-halt-on-error", "paper"]
    for command in (latex, ["bibtex", "paper"], latex):
        done = subprocess.run(command, capture_output=True, input=b"")
        assert done.returncode == 0 and b"Warning--" not in done.stdout, done.stdout[-1000:]


def browse(page, scratch):
    """The page's DOM, its console messages, and the addresses that it asked the network for."""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom "
    flags += "--disable-background-networking --disable-component-update --enable-logging=stderr"
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={scratch / 'profile'}"]
    command += [f"--log-net-log={scratch / 'net.json'}", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=120)
    console = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
    events = [e.get("params", {}) for e in json.loads((scratch / "net.json").read_text())["events"]]
    # The browser's own requests have another initiator than a file's page.
    return (
        done.stdout,
        console,
        {e["url"] for e in events if e.get("initiator") in ("null", "file://")},
    )


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
def test_the_page_opens_in_chromium_with_no_error_and_no_network(folder, tmp_path):
    dom, console, asked = browse(folder / "report.html", tmp_path)
    assert "Median of 3 runs" in dom and (console, asked) == ([], set())

    faulty = tmp_path / "faulty.html"
    faulty.write_text('<img src="http://report.invalid/a.png"><script>nothing()</script>')
    _, console, asked = browse(faulty, tmp_path)
    assert console and asked == {"http://report.invalid/a.png"}


def test_without_matplotlib_the_tables_are_still_written(here, no_plots):
    study = nicframe.compare(["de"], "sphere:2", runs=2, budget=50, out="s", bias=False)
    assert (here / "s/summary.tex").exists() and not (here / "s/report.html").exists()
    assert "[report]" in study._notes[0]


def test_report_serves_a_single_run(here):
    options = ["-r", "pso-nm", "--budget", 500, "--set", 'observe=["evolutionary_factor"]']
    assert cli("run", "ackley:2", *options, "--out", "r").returncode == 0
    (here / "r/report.html").write_text("mine")
    with pytest.raises(nicframe.CheckpointError, match="left alone"):
        report(here / "r", "svg")
    (here / "r/report.html").unlink()
    assert cli("report", "r", "--plots", "pdf").returncode == 0
    kinds = {path.name.partition("-")[0] for path in here.glob("r/plots/*.pdf")}
    assert kinds == {"convergence", "landscape", "parts", "factor", "recipe"}
    with pytest.raises(nicframe.CheckpointError, match="neither a study nor a run"):
        report(here, "svg")


def test_the_curve_and_its_band_are_the_median_and_quartiles_of_the_runs():
    study = nicframe.compare(["de"], "sphere:3", runs=5, budget=500, bias=False)
    (ax,) = plots.convergence(study).axes
    finals = sorted(row["fun"] for row in study.runs)
    assert ax.lines[0].get_xydata()[-1].tolist() == [500, finals[2]]
    band = ax.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == 500, 1]) == {finals[1], finals[3]}
    shares = plots.ecdf(study).axes[0].lines[0].get_ydata()
    assert (np.diff(shares) >= 0).all() and 0 < shares[-1] < 1


def test_an_observed_number_is_drawn_as_the_median_of_the_runs():
    watched = nicframe.recipe("de").override({"observe": "diversity", "size": 10})
    study = nicframe.compare([watched, "pso"], "sphere:3", runs=3, budget=300)
    (line,) = plots.observed(study, "diversity").axes[0].lines
    last = sorted(row["diversity"] for row in study.runs[:3])
    assert line.get_xydata()[-1].tolist() == [300, last[1]] and line.get_xdata()[0] >= 10
    with pytest.raises(nicframe.ProblemError, match="No run observed 'speed'"):
        plots.observed(study, "speed")


def test_plots_of_a_result_show_its_own_numbers():
    problem = nicframe.Problem(lambda x: -((x - 1) ** 2).sum(), [(-5, 5)] * 2, maximize=True)
    seen = []
    result = nicframe.minimize(problem, recipe="pso-nm", budget=400, seed=1, callback=seen.append)
    assert plots.convergence(result).axes[0].lines[0].get_ydata()[-1] == result.fun
    costs = [bar.get_width() for bar in plots.parts(result).axes[0].containers[0]]
    assert costs == pytest.approx([0.7, 0.3])
    rows, best = plots.landscape(result, problem, generations=seen[:1]).axes[0].lines
    assert np.allclose(rows.get_xydata(), seen[0].population)
    assert best.get_xydata().tolist() == [result.x.tolist()]
    for plot in (plots.front, plots.evolutionary_factor, plots.tour, plots.ranks):
        with pytest.raises(nicframe.ProblemError):
            plot(result)


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_fronts_of_any_size_are_drawn(objectives):
    problem = nicframe.problem("dtlz2:5", objectives=objectives)
    result = nicframe.minimize(problem, recipe="nsga2", budget=200, seed=1)
    lines = plots.front(result, problem).axes[0].lines
    assert len(result.fun) == (len(lines) if objectives > 3 else len(lines[-1].get_xdata()))


def test_cities_are_laid_out_by_their_distances():
    places = np.random.default_rng(0).random((450, 2))
    problem = nicframe.Problem(sum, nicframe.Permutation(450, cdist(places, places)))
    found = problem_facts.cities_of(problem)
    assert np.allclose(cdist(found, found), cdist(places, places))


def test_the_diagram_names_every_step():
    texts = " ".join(text.get_text() for text in plots.diagram(NESTED).axes[0].texts)
    steps = re.findall(r'use = "(\w+)"', nicframe.recipe(NESTED).to_toml())
    assert len(steps) > 8 and all(step in texts for step in steps)


def test_tours_are_compared_and_drawn_through_their_cities(here):
    (here / "towns.csv").write_text("x,y\n0,0\n3,4\n3,0\n0,4\n1,5\n")
    study = nicframe.compare(["random", "permutation-ga"], "towns.csv", runs=3, budget=100)
    drawn = plots.tour(study).axes[0].lines[0].get_xydata()
    assert set(map(tuple, drawn.tolist())) == {(0, 0), (3, 4), (3, 0), (0, 4), (1, 5)}
    length = np.linalg.norm(np.diff(drawn, axis=0), axis=1).sum()
    assert length == pytest.approx(min(row["fun"] for row in study.runs))
