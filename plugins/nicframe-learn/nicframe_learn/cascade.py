"""Cascade-correlation networks (Fahlman and Lebiere 1990), trained as in Wang 2009, P6."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

import nicframe
from nicframe_learn.checks import classes_of, real_number, whole_number
from nicframe_learn.samples import mean_and_scale
from nicframe_learn.unit_search import UnitSearch


class _Cascade(BaseEstimator, ABC):
    """The growth that both networks share. They differ in their output layer."""

    def __init__(
        self,
        *,
        max_hidden: int = 20,
        tol: float = 0.01,
        alpha: float = 0.01,
        max_weight: float = 4.0,
        recipe: Any = "csa-de",
        budget: int = 3000,
        random_state: Any = None,
    ) -> None:
        self.max_hidden = max_hidden
        self.tol = tol
        self.alpha = alpha
        self.max_weight = max_weight
        self.recipe = recipe
        self.budget = budget
        self.random_state = random_state

    @abstractmethod
    def _fit_output(self, inputs: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """Fit `output_`. Return the errors left, a column an output, and the one `tol` limits."""

    def _grow(self, X: np.ndarray, y: np.ndarray) -> None:
        # All are checked first, since easy data needs no search that would find the fault.
        max_hidden = whole_number("max_hidden", self.max_hidden, 0)
        tol = real_number("tol", self.tol, may_be_zero=True)
        real_number("alpha", self.alpha, may_be_zero=False)
        max_weight = real_number("max_weight", self.max_weight, may_be_zero=False)
        budget = whole_number("budget", self.budget, 1)
        recipe = nicframe.recipe(self.recipe)
        random = check_random_state(self.random_state)

        self.mean_, self.scale_ = mean_and_scale(X)
        inputs = (X - self.mean_) / self.scale_
        # Nothing would train the weight of a constant feature, so it is held at 0.
        limits = [*np.where(np.ptp(inputs, axis=0) > 0, max_weight, 0.0)]
        errors, error = self._fit_output(inputs, y)
        results: list[nicframe.Result] = []
        curve = [error]
        while error > tol and len(results) < max_hidden:
            limits.append(max_weight)
            search = UnitSearch(inputs, errors)
            result = nicframe.maximize(
                search,
                [(-limit, limit) for limit in limits],
                jac=search.gradient,
                vectorized=True,
                recipe=recipe,
                budget=budget,
                seed=int(random.randint(2**31 - 1)),
            )
            inputs = _with_unit(inputs, result.x)
            errors, error = self._fit_output(inputs, y)
            results.append(result)
            curve.append(error)
        self.results_, self.error_curve_, self.n_hidden_ = results, np.array(curve), len(results)
        self.hidden_weights_ = [result.x for result in results]

    def _inputs_of_output(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "hidden_weights_")
        X = validate_data(self, X, dtype=np.float64, reset=False)
        inputs = (X - self.mean_) / self.scale_
        for weights in self.hidden_weights_:
            inputs = _with_unit(inputs, weights)
        return inputs


def _with_unit(inputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.column_stack([inputs, np.tanh(inputs @ weights[:-1] + weights[-1])])


class CascadeClassifier(ClassifierMixin, _Cascade):
    """A network that adds hidden units, one at a time, until it fits the training samples.

    Each unit sees the features and all earlier units. A recipe finds its weights, which are then
    frozen, and the output layer, a logistic regression, is fitted again.

    Args:
        max_hidden: The most hidden units.
        tol: Growth stops when at most this share of the training samples is misclassified.
        alpha: The L2 penalty on the output layer's weights.
        max_weight: The bound on a hidden unit's weights, for standardised features.
        recipe: A name, a path, a dict or a `nicframe.Recipe`. It is given the exact gradient.
        budget: The evaluations for each hidden unit.
        random_state: As in scikit-learn. A whole number repeats the fit.

    Attributes:
        n_hidden_: How many units were added.
        hidden_weights_: For each unit, the weights of the features, of earlier units, and the bias.
        mean_, scale_: What standardises the features.
        output_: The output layer, fitted to the standardised features and then the units.
        error_curve_: The training error with 0, 1, ... hidden units.
        results_: The `nicframe.Result` of each unit's search.
    """

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, codes = classes_of(y)
        self._grow(X, codes)
        return self

    def _fit_output(self, inputs: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        self.output_ = LogisticRegression(C=1 / self.alpha, max_iter=5000).fit(inputs, y)
        shares = self.output_.predict_proba(inputs)
        wanted = y[:, None] == np.arange(len(self.classes_))
        return wanted - shares, float(np.mean(shares.argmax(axis=1) != y))

    def predict_proba(self, X: Any) -> np.ndarray:
        inputs = self._inputs_of_output(X)
        return self.output_.predict_proba(inputs)

    def predict(self, X: Any) -> np.ndarray:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]


class CascadeRegressor(MultiOutputMixin, RegressorMixin, _Cascade):
    """`CascadeClassifier`'s network with a ridge regression as its output layer.

    The parameters and attributes are the same, but the error that `tol` limits is 1 - R^2: the
    share of the targets' variance that is left, averaged over the targets.
    """

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
        self._grow(X, check_array(y, dtype=np.float64, ensure_2d=False, input_name="y"))
        return self

    def _fit_output(self, inputs: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        self.output_ = Ridge(alpha=self.alpha).fit(inputs, y)
        targets = y.reshape(len(y), -1)
        errors = targets - self.output_.predict(inputs).reshape(targets.shape)
        errors /= mean_and_scale(targets)[1]
        return errors, float(np.mean(errors**2))

    def predict(self, X: Any) -> np.ndarray:
        inputs = self._inputs_of_output(X)
        return self.output_.predict(inputs)
