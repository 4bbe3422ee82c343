"""A test function that nicframe's catalogue lacks."""

import numpy as np

import nicframe

_LOWEST_A_VARIABLE = -39.16616570377142


def _objective(x: np.ndarray) -> np.ndarray:
    return (x**4 - 16 * x**2 + 5 * x).sum(axis=-1) / 2


def styblinski_tang(variables: int = 5) -> nicframe.Problem:
    """Two wells in each variable, the deeper at -2.903534."""
    optimum = _LOWEST_A_VARIABLE * variables
    return nicframe.Problem(_objective, [(-5, 5)] * variables, vectorized=True, optimum=optimum)
