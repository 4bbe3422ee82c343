"""Making a problem of one function that gives the value and the constraints together."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.constraints import Returned
from nicframe.core.problem import Problem

Model = Callable[[Array], Sequence[Array]]
"""From the variables, one a row, to the value and then each constraint."""


@attrs.frozen
class _Together:
    model: Model

    def __call__(self, x: Array) -> tuple[Array, Array]:
        # One layout for a point and for a batch, so that both round alike.
        columns = np.array(np.atleast_2d(x).T, dtype=float, order="C")
        with np.errstate(divide="ignore", invalid="ignore"):
            value, *constraints = self.model(columns)
        block = np.stack(constraints, axis=1)
        return (value, block) if np.ndim(x) == 2 else (value[0], block[0])


def constrained(
    model: Model,
    bounds: Any,
    optimum: float,
    inequalities: int | Sequence[str] = 0,
    equalities: int = 0,
) -> Callable[..., Problem]:
    returned = Returned(inequalities=inequalities, equalities=equalities)

    def make() -> Problem:
        fun = _Together(model)
        return Problem(fun, bounds, constraints=returned, vectorized=True, optimum=optimum)

    def make_with_tolerance(*, tolerance: float = 1e-4) -> Problem:
        known = optimum if tolerance == 1e-4 else None
        return attrs.evolve(make(), equality_tolerance=tolerance, optimum=known)

    make.__doc__ = make_with_tolerance.__doc__ = model.__doc__
    return make_with_tolerance if equalities else make
