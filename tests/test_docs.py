"""The manual's examples run, and its reference is current.

A block whose first line is a comment with a file name is saved as that file. Other Python blocks
run as one script a page, and so do the `nicframe` commands of shell blocks, all in page order.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.support import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, here):
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if file := re.match(r"# ([\w-]+\.\w+)\n", block):
            (here / file[1]).write_text(block[file.end() :], "utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^nicframe (.*)", block.replace("\\\n", " "), re.MULTILINE):
                done = cli(*shlex.split(line, comments=True))
                assert done.returncode == 0, f"nicframe {line}\n{done.stderr}"
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_reference_matches_the_registry():
    for name, text in runpy.run_path(str(ROOT / "docs/reference/generate.py"))["pages"]().items():
        assert (ROOT / "docs/reference" / name).read_text("utf-8") == text, (
            "Run python docs/reference/generate.py"
        )
