"""The search for one hidden unit, as a vectorised objective with its gradient."""

import numpy as np

from nicframe_learn.samples import in_blocks


class UnitSearch:
    """How well a unit v = tanh(weights . inputs + bias) follows the errors e that are left.

    The score is S = sum over outputs of |mean over samples of (v - mean v) (e - mean e)|, from
    Fahlman and Lebiere 1990. A point is the weights and then the bias.
    """

    def __init__(self, inputs: np.ndarray, errors: np.ndarray) -> None:
        self._inputs = np.vstack([inputs.T, np.ones(len(inputs))])
        # With the errors centred, the mean of v drops out of the sum.
        self._errors = (errors - errors.mean(axis=0)) / len(errors)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return in_blocks(self._scores, points, len(self._errors))

    def gradient(self, points: np.ndarray) -> np.ndarray:
        return in_blocks(self._gradients, points, len(self._errors))

    def _scores(self, points: np.ndarray) -> np.ndarray:
        return abs(np.tanh(points @ self._inputs) @ self._errors).sum(axis=1)

    def _gradients(self, points: np.ndarray) -> np.ndarray:
        values = np.tanh(points @ self._inputs)
        signed_errors = np.sign(values @ self._errors) @ self._errors.T
        return (signed_errors * (1 - values**2)) @ self._inputs.T
