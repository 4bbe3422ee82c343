"""The search for a rule base, as a vectorised objective with bounds."""

import numpy as np

from nicframe_learn.checks import classes_of, real_number, whole_number
from nicframe_learn.rules import Condition, Rule
from nicframe_learn.samples import in_blocks, mean_and_scale

RECIPE = "hs-csa"
BUDGET = 10_000

_SHARPEST = 4.0  # no condition is narrower than a quarter of its feature's standard deviation
_SHARPNESS_COST = 0.1  # of two rules that fit alike, the broader does better on new samples
_LEAST_WEIGHT = 0.01
_FAINTEST = -60.0  # the log of the least vote beside the strongest, which keeps the loss finite


class RuleSearch:
    """The loss of rule bases on these samples. Wang 2009 (P5) gives no encoding: this is ours.

    A point holds, rule after rule: a centre for each feature, a sharpness (1 / width) for each
    feature, and a weight, all for standardised features. A sharpness or weight of 0 or less drops
    the condition or rule, so the structure is searched along with the numbers. A rule's class is
    fixed, its centres stay within the range of that class, and each class keeps its first rule.
    """

    def __init__(
        self, samples: np.ndarray, labels: np.ndarray, rules_per_class: int, penalty: float
    ) -> None:
        rules_per_class = whole_number("rules_per_class", rules_per_class, 1)
        self._penalty = real_number("penalty", penalty, may_be_zero=True)
        self.classes, codes = classes_of(labels)
        self._mean, self._scale = mean_and_scale(samples)
        scaled = (samples - self._mean) / self._scale
        self._conclusions = np.tile(np.arange(len(self.classes)), rules_per_class)
        self._is_right = (self._conclusions[:, None] == codes).astype(float)
        self._powers = np.vstack([scaled.T**2, scaled.T, np.ones(len(scaled))])
        self._scaled, self._codes = scaled, codes
        self.bounds = self._bounds()

    def _bounds(self) -> list[tuple[float, float]]:
        sharpest = np.where(np.ptp(self._scaled, axis=0) > 0, _SHARPEST, 0.0)
        bounds: list[tuple[float, float]] = []
        for rule, code in enumerate(self._conclusions):
            own = self._scaled[self._codes == code]
            bounds += zip(own.min(axis=0), own.max(axis=0), strict=True)
            bounds += zip(-sharpest, sharpest, strict=True)
            bounds.append((_LEAST_WEIGHT if rule < len(self.classes) else -1.0, 1.0))
        return bounds

    def starts(self) -> np.ndarray:
        """Two points made of the samples' means: with the fewest rules, and with the most."""
        most = len(self._conclusions) // len(self.classes)
        points = [self._of_means(slices) for slices in sorted({1, most})]
        return np.clip(points, *np.transpose(self.bounds))

    def _of_means(self, slices: int) -> np.ndarray:
        """Cut each class across its longest axis, and put a rule at the mean of each slice."""
        scaled, owners = self._scaled, np.empty_like(self._codes)
        centres = np.zeros((len(self._conclusions), scaled.shape[1]))
        for code in range(len(self.classes)):
            members = np.flatnonzero(self._codes == code)
            centred = scaled[members] - scaled[members].mean(axis=0)
            axis = np.linalg.svd(centred, full_matrices=False).Vh[0]
            parts = np.array_split(members[np.argsort(centred @ axis)], min(slices, len(members)))
            for rule, part in zip(np.flatnonzero(self._conclusions == code), parts, strict=False):
                owners[part], centres[rule] = rule, scaled[part].mean(axis=0)
        sharpness = 1 / np.maximum((scaled - centres[owners]).std(axis=0), 1 / _SHARPEST)
        sizes = np.bincount(owners, minlength=len(centres))
        genes = [centres, np.tile(sharpness, (len(centres), 1)), sizes / sizes.max()]
        return np.column_stack(genes).ravel()

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The log loss plus the costs of rules, conditions and sharpness, for each sample."""
        return in_blocks(self._losses, points, self._is_right.size)

    def _losses(self, points: np.ndarray) -> np.ndarray:
        centres, sharpness, weights = self._decoded(points)
        squares = sharpness**2
        with np.errstate(divide="ignore"):
            peaks = np.log(weights).clip(-1e300)
        # A rule's log strength is a quadratic in the sample, so one product gives them all.
        constants = peaks - (squares * centres**2).sum(axis=2) / 2
        terms = np.concatenate([-squares / 2, squares * centres, constants[..., None]], axis=2)
        strengths = terms @ self._powers
        strengths -= strengths.max(axis=1, keepdims=True)
        votes = np.exp(np.maximum(strengths, _FAINTEST, out=strengths), out=strengths)
        right = np.einsum("prs,rs->ps", votes, self._is_right) / votes.sum(axis=1)
        parts = (weights > 0).sum(axis=1) + (sharpness > 0).sum(axis=(1, 2))
        costs = self._penalty * parts + _SHARPNESS_COST * squares.sum(axis=(1, 2))
        return (costs - np.log(right).sum(axis=1)) / right.shape[1]

    def _decoded(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        features = len(self._mean)
        genes = points.reshape(len(points), len(self._conclusions), 2 * features + 1)
        weights = np.maximum(genes[..., -1], 0)
        sharpness = np.maximum(genes[..., features:-1], 0) * (weights > 0)[..., None]
        return genes[..., :features], sharpness, weights

    def rules(self, point: np.ndarray) -> tuple[Rule, ...]:
        """The rules of one point, in the data's own units and in the order of their classes."""
        centres, sharpness, weights = (part[0] for part in self._decoded(np.asarray(point)[None]))
        centres = self._mean + self._scale * centres
        labels = self.classes.tolist()
        rules = []
        for rule in np.argsort(self._conclusions, kind="stable"):
            conditions = tuple(
                Condition(at, float(centres[rule, at]), float(self._scale[at] / sharp))
                for at, sharp in enumerate(sharpness[rule])
                if sharp > 0
            )
            if weights[rule] > 0:
                label = labels[self._conclusions[rule]]
                rules.append(Rule(conditions, label, float(weights[rule] / weights.max())))
        return tuple(rules)
