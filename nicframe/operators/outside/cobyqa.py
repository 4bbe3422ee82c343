"""SciPy's COBYQA."""

import importlib
import importlib.util
from contextlib import AbstractContextManager
from typing import Any, ClassVar

import numpy as np

from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.numerics.blas import one_blas_thread
from nicframe.operators.outside.adapters import FunctionSolver
from nicframe.operators.outside.task import SolverTask


def _minimize() -> Any:
    """SciPy's public entry holds a lock while it runs, which would deadlock two searches."""
    for module in ("scipy._lib.cobyqa", "scipy._external.cobyqa"):
        try:
            return importlib.import_module(module).minimize
        except ImportError:
            continue
    raise ImportError("this SciPy keeps COBYQA in a place that nicframe does not know")


@operator(stage="operate", spaces={"real"}, objectives="one")
class Cobyqa(FunctionSolver):
    """Run SciPy's COBYQA from the best row: trust-region steps on quadratic models, with no slopes.

    Source: Ragonneau 2022.
    """

    radius: float = param(0.1, above=0, high=0.5, tune=(0.01, 0.5), doc="the first, of the range")
    final_radius: float = param(1e-9, above=0, high=0.5)

    constraints: ClassVar[bool] = True

    def _working(self) -> AbstractContextManager[None]:
        return one_blas_thread(scipy=True)

    def solve(self, task: SolverTask) -> None:
        from scipy.optimize import Bounds, NonlinearConstraint

        width = task.upper - task.lower
        start = (task.x0 - task.lower) / width

        def on_unit(function: Any) -> Any:  # from the start, so that the start itself is exact
            return lambda u: function(
                np.clip(task.x0 + (u - start) * width, task.lower, task.upper)
            )

        constraints = [
            NonlinearConstraint(on_unit(function), least, 0.0)
            for function, least, count in (
                (task.inequalities, -np.inf, task.inequality_count),
                (task.equalities, 0.0, task.equality_count),
            )
            if count
        ]
        most = max(task.budget + 1, 2 * len(start) + 2)
        options = {"maxfev": most, "maxiter": 10 * most, "radius_init": self.radius}
        options["radius_final"] = min(self.final_radius, self.radius)
        with np.errstate(all="ignore"):
            _minimize()(
                on_unit(task.fun),
                start,
                (),
                Bounds(0 * start, 1 + 0 * start),
                constraints,
                None,
                options,
            )
