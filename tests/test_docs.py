"""The examples in the manual and in docstrings run, and the reference is current."""

import importlib
import inspect
import re
import runpy
import textwrap
from pathlib import Path

import numpy as np
import pytest

import nicframe

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
WALK_THROUGHS = sorted(ROOT.glob("docs/walk-throughs/*.md"))
EXAMPLES = runpy.run_path(str(ROOT / "docs/tools/examples.py"))
REFERENCE = runpy.run_path(str(ROOT / "docs/reference/generate.py"))
NAMES = re.findall(r"^- \[`nicframe\.([\w.]+)`", REFERENCE["api"](), re.MULTILINE)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "studies.md"))
        for page in PAGES + WALK_THROUGHS
    ],
)
def test_examples_run_and_links_lead_somewhere(page, here):
    text = page.read_text("utf-8")
    EXAMPLES["follow"](text, page.name)
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    assert all((here / name).exists() for name in EXAMPLES["pictures"](text))


@pytest.mark.parametrize("name", NAMES)
def test_a_docstring_has_an_example_that_runs(name, here):
    module, _, last = f"nicframe.{name}".rpartition(".")
    value = getattr(importlib.import_module(module), last)
    example = textwrap.dedent(inspect.cleandoc(value.__doc__).partition("\nExample:\n")[2])
    assert "```python" in example or inspect.ismodule(value)
    EXAMPLES["follow"](example, name, nicframe=nicframe, np=np)


def test_the_api_page_has_every_public_name():
    assert set(nicframe.__all__) <= {*NAMES, *REFERENCE["VALUES"]}


def test_the_citation_names_this_release():
    assert f"\nversion: {nicframe.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_reference_is_current():
    for name, text in REFERENCE["pages"]().items():
        assert (ROOT / "docs/reference" / name).read_text("utf-8") == text, (
            "Run python docs/reference/generate.py"
        )
