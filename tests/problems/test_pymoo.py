"""The manual's way to run a pymoo problem."""

import re
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems import get_problem

import nicframe

PAGE = Path(__file__).parents[2] / "docs" / "coming-from.md"


@pytest.mark.parametrize("name", ["sphere", "zdt1", "dtlz2", "bnh", "g1", "g3", "g5"])
def test_the_result_is_what_pymoo_finds_at_its_points(name):
    source = re.search(r"def from_pymoo.*?\n\n\n", PAGE.read_text("utf-8"), re.DOTALL)[0]
    exec(source, names := {"np": np, "nicframe": nicframe})
    theirs = get_problem(name)
    result = nicframe.minimize(names["from_pymoo"](theirs), budget=3000, seed=1)
    f, g, h = theirs.evaluate(result.x, return_values_of=["F", "G", "H"])
    assert result.feasible and result.fun == pytest.approx(f.squeeze())
    assert (g <= 1e-9).all() and (abs(h) <= 1e-4).all()
