"""What a run is asked to do. `execution.setup` writes it, and the run and its layers read it."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from nicframe.core.arrays import Array
from nicframe.core.problem import Problem
from nicframe.engine.plan import Plan
from nicframe.evaluation.evaluations import Evaluations

REVISION = 3
"""Raise it when a release changes how a run is laid out, and keep the old way for older runs.

Revision 1 had no open bounds and did not project onto linear equalities. Revision 2 kept fewer
evaluations for a noisy ending, took a tiny start for a start at zero, and let points through that
the projection could not mend.
"""


@attrs.frozen(kw_only=True, eq=False)
class RunSpec:
    problem: Problem
    budgets: Sequence[tuple[int, Plan]]
    """Each budget that the run has been given, smallest first, with the plan that suits it."""
    seed: int
    on_change: str
    x0: Array | None = None
    target: float | None = None
    known: tuple[Array, Evaluations] | None = None
    revision: int = REVISION
    """That of the release which began the run."""
