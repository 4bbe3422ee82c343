"""Moving and turning a test function, so that a search cannot profit from where it lies."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.problem import Problem

MAX_VARIABLES = 1_000_000
_MAX_ROTATED = 5_000

# A moved optimum lies within this share of the box, about its centre.
_SHIFT_REACH = 0.8


@attrs.frozen(eq=False)
class Transformed:
    """fun(home + turn (x - centre)): the optimum moves from `home` to `centre`."""

    fun: Callable[[Array], Array]
    home: Array
    centre: Array
    turn: Array | None

    def __call__(self, x: Array) -> Array:
        offset = np.asarray(x) - self.centre
        if self.turn is not None:
            # One product a row, so that a row's rounding does not depend on its batch.
            offset = (offset[..., None, :] @ self.turn)[..., 0, :]
        return self.fun(self.home + offset)


@attrs.frozen
class _Plain:
    fun: Callable[[Array], Array]

    def __call__(self, x: Array) -> Array:
        return self.fun(np.asarray(x, dtype=float))


def rotation(dimension: int, seed: int) -> Array:
    """A uniformly random orthogonal matrix."""
    normal = np.random.default_rng([seed, 2]).standard_normal((dimension, dimension))
    q, r = np.linalg.qr(normal)
    return q * np.sign(np.diag(r))


def landscape(
    fun: Callable[[Array], Array],
    box: tuple[float, float],
    home: float | Callable[[int], Array] = 0.0,
    *,
    optimum: float = 0.0,
    default_variables: int = 10,
    least_variables: int = 1,
    default_seed: int | None = None,
    **fields: Any,
) -> Callable[..., Problem]:
    """The factory of a function of any size, whose optimum has every variable at `home`."""

    def make(
        variables: int = default_variables,
        *,
        shift: int | None = default_seed,
        rotate: int | None = default_seed,
    ) -> Problem:
        count = whole_number("The number of variables", variables, least_variables)
        most = MAX_VARIABLES if rotate is None else _MAX_ROTATED
        if count > most:
            raise ProblemError(f"{count:,} variables are over the limit of {most:,}.")
        objective: Callable[[Array], Array] = _Plain(fun)
        if shift is not None or rotate is not None:
            centre = at_home = home(count) if callable(home) else np.full(count, home)
            if shift is not None:
                unit = np.random.default_rng([whole_number("shift", shift, 0), 1]).random(count)
                centre = np.mean(box) + (unit - 0.5) * _SHIFT_REACH * (box[1] - box[0])
            turn = None if rotate is None else rotation(count, whole_number("rotate", rotate, 0))
            objective = Transformed(fun, at_home, centre, turn)
        return Problem(objective, [box] * count, vectorized=True, optimum=optimum, **fields)

    make.__doc__ = fun.__doc__
    return make
