"""Small functions with several optima worth finding."""

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.problem import Problem
from nicframe.problems.landscape import landscape

_MOST_NUMBERS = 10**6

# Shekel 1971, as listed by Dixon and Szegö 1978: each well's centre, and then its width.
_CLASSIC_WELLS = np.array(
    [
        [4, 4, 4, 4, 0.1],
        [1, 1, 1, 1, 0.2],
        [8, 8, 8, 8, 0.2],
        [6, 6, 6, 6, 0.4],
        [3, 7, 3, 7, 0.4],
        [2, 9, 2, 9, 0.6],
        [5, 5, 3, 3, 0.3],
        [8, 1, 8, 1, 0.7],
        [6, 2, 6, 2, 0.5],
        [7, 3.6, 7, 3.6, 0.5],
    ]
)


def _sin6(x: Array) -> Array:
    return np.sin(5 * np.pi * np.asarray(x)[..., 0]) ** 6


def sin6() -> Problem:
    """sin^6(5 pi x) on [0, 1], maximised: five equal peaks. Source: Wang 2009, Fig. 2.4."""
    return Problem(_sin6, [(0, 1)], vectorized=True, maximize=True, optimum=1.0)


def _himmelblau(point: Array) -> Array:
    x, y = np.asarray(point).T
    return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2


def himmelblau() -> Problem:
    """Four equal minima in two variables."""
    return Problem(_himmelblau, [(-6, 6)] * 2, vectorized=True, optimum=0.0)


def schaffer(x: Array) -> Array:
    """Rings of local minima around the global one. Source: Wang 2009, Eq. 2.3, as a minimum."""
    squares = (x * x).sum(axis=-1)
    return 0.5 + (np.sin(np.sqrt(squares)) ** 2 - 0.5) / (1 + 0.001 * squares) ** 2


@attrs.frozen(eq=False)
class _Wells:
    centres: Array
    widths: Array

    def __call__(self, x: Array) -> Array:
        return -self._depths(x).sum(axis=-1)

    def _depths(self, x: Array) -> Array:
        return 1 / (
            np.square(np.asarray(x)[..., None, :] - self.centres).sum(axis=-1) + self.widths
        )

    def lowest(self) -> float:
        """Where the slope is zero, x is the centres' mean, weighted by the squared depths."""
        x = self.centres
        for _ in range(200):
            weights = self._depths(x) ** 2
            x = weights @ self.centres / weights.sum(axis=1, keepdims=True)
        return float(self(x).min())


def shekel(variables: int = 4, wells: int = 10, *, seed: int | None = None) -> Problem:
    """Narrow wells in a plain on [0, 10]: the classic ten in four variables, or any from a seed.

    Seeded wells lie in [1, 9] and have the classic widths. Other sizes default to seed 1.
    """
    variables, wells = whole_number("variables", variables, 1), whole_number("wells", wells, 1)
    if variables * wells * wells > _MOST_NUMBERS:
        raise ProblemError(f"variables x wells^2 is over the limit of {_MOST_NUMBERS:,}.")
    centres = _CLASSIC_WELLS[:wells, :4]
    if seed is not None or variables != 4 or wells > 10:
        rng = np.random.default_rng(whole_number("seed", 1 if seed is None else seed, 0))
        centres = rng.uniform(1, 9, (wells, variables))
    fun = _Wells(centres, np.resize(_CLASSIC_WELLS[:, 4], wells))
    return Problem(fun, [(0, 10)] * variables, vectorized=True, optimum=fun.lowest())


PROBLEMS = {
    "sin6": sin6,
    "himmelblau": himmelblau,
    "schaffer": landscape(schaffer, (-5, 5), default_variables=2),
    "shekel": shekel,
}
