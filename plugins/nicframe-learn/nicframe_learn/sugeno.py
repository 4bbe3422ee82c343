"""The fuzzy classifier."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

import nicframe
from nicframe_learn.rule_search import BUDGET, RECIPE, RuleSearch
from nicframe_learn.rules import as_text, probabilities


class SugenoClassifier(ClassifierMixin, BaseEstimator):
    """A zero-order Sugeno fuzzy classifier whose rules a recipe finds (Wang 2009, P5).

    Args:
        rules_per_class: The most rules that a class may have. Each has at least one.
        penalty: What a rule or a condition costs, in log loss summed over the samples.
        init: "means" adds rule bases made of the samples' means to the search's random starts.
            "random" leaves them out, which tests a recipe harder but suits only few features.
        recipe: A name, a path, a dict or a `nicframe.Recipe`.
        budget: How many rule bases are tried.
        random_state: As in scikit-learn. A whole number repeats the fit.

    Attributes:
        rules_: The `Rule`s, in the data's own units. They are the whole model.
        result_: The `nicframe.Result` of the search.
    """

    def __init__(
        self,
        *,
        rules_per_class: int = 2,
        penalty: float = 0.5,
        init: Literal["means", "random"] = "means",
        recipe: Any = RECIPE,
        budget: int = BUDGET,
        random_state: Any = None,
    ) -> None:
        self.rules_per_class = rules_per_class
        self.penalty = penalty
        self.init = init
        self.recipe = recipe
        self.budget = budget
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        if self.init not in ("means", "random"):
            raise nicframe.ProblemError(f"init must be 'means' or 'random', not {self.init!r}.")
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        search = RuleSearch(X, y, self.rules_per_class, self.penalty)
        self.result_ = nicframe.minimize(
            search,
            search.bounds,
            vectorized=True,
            x0=search.starts() if self.init == "means" else None,
            recipe=self.recipe,
            budget=self.budget,
            seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
        )
        self.classes_ = search.classes
        self.rules_ = search.rules(self.result_.x)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the rules' votes, in the order of `classes_`."""
        check_is_fitted(self, "rules_")
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return probabilities(self.rules_, self.classes_, X)

    def predict(self, X: Any) -> np.ndarray:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def export_text(
        self, feature_names: Sequence[str] | None = None, class_names: Sequence[str] | None = None
    ) -> str:
        """The rules as text. Names default to the columns and labels that `fit` was given."""
        check_is_fitted(self, "rules_")
        if feature_names is None:
            numbered = [f"x{at}" for at in range(self.n_features_in_)]
            feature_names = getattr(self, "feature_names_in_", numbered)
        features = _names("feature_names", feature_names, self.n_features_in_)
        rules = self.rules_
        if class_names is not None:
            names = _names("class_names", class_names, len(self.classes_))
            name_of = dict(zip(self.classes_.tolist(), names, strict=True))
            rules = tuple(rule._replace(label=name_of[rule.label]) for rule in rules)
        return as_text(rules, features)


def _names(argument: str, names: Sequence[str], count: int) -> list[str]:
    listed = [names] if isinstance(names, str) else list(names)
    if len(listed) != count:
        raise nicframe.ProblemError(f"{argument} must hold {count} names, not {len(listed)}.")
    return listed
