"""The normal distribution that covariance matrix adaptation learns (Hansen 2016, arXiv:1604.00772).

It lives in the unit cube. Its state is a plain dict, so that it is saved with the search.
"""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.blas import one_blas_thread

MAX_CONDITION = 1e14
_VARIABLES_NEVER_THREADED = 25


def unthreaded(dimension: int) -> AbstractContextManager[None]:
    """One BLAS thread. Small matrices get no more anyway, and asking would slow their steps."""
    return nullcontext() if dimension <= _VARIABLES_NEVER_THREADED else one_blas_thread()


@attrs.frozen(eq=False)
class Rates:
    weights: Array
    parents: int
    mass: float
    """The variance effective selection mass, mu_eff."""
    sigma: float
    damping: float
    path: float
    rank_one: float
    rank_mu: float


@lru_cache(maxsize=64)
def rates(dimension: int, count: int, diagonal: bool, active: bool) -> Rates:
    """The default parameters, Eqs. 49 to 58."""
    n, parents = dimension, count // 2
    raw = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))
    good, bad = raw[:parents], raw[parents:]
    mass, bad_mass = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
    sigma = (mass + 2) / (n + mass + 5)
    faster = (n + 2) / 3 if diagonal else 1  # Ros and Hansen 2008
    rank_one = min(faster * 2 / ((n + 1.3) ** 2 + mass), 0.5)
    rank_mu = min(1 - rank_one, faster * 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    limits = (1 + rank_one / rank_mu, 1 + 2 * bad_mass / (mass + 2))
    negative = min(*limits, (1 - rank_one - rank_mu) / (n * rank_mu)) if active else 0.0
    return Rates(
        weights=np.concatenate([good / good.sum(), negative * bad / -bad.sum()]),
        parents=parents,
        mass=mass,
        sigma=sigma,
        damping=1 + 2 * max(0.0, math.sqrt((mass - 1) / (n + 1)) - 1) + sigma,
        path=(4 + mass / n) / (n + 4 + 2 * mass / n),
        rank_one=rank_one,
        rank_mu=rank_mu,
    )


class Gaussian:
    """x = mean + sigma * scales * (C^(1/2) z). A diagonal model keeps only the scales."""

    mean: Array
    sigma: float
    scales: Array
    covariance: Array | None
    root: Array
    inverse_root: Array
    sigma_path: Array
    path: Array
    condition: float
    updates: int
    decomposed_at: int

    def __init__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state

    @classmethod
    def around(cls, mean: Array, deviations: Array, diagonal: bool) -> "Gaussian":
        model, sigma = cls({}), float(deviations.max())
        model.mean, model.sigma, model.scales = mean, sigma, deviations / sigma
        model.covariance = None if diagonal else np.eye(len(mean))
        if model.covariance is not None:
            model.root = model.inverse_root = model.covariance
        model.sigma_path = model.path = np.zeros(len(mean))
        model.condition, model.updates, model.decomposed_at = 1.0, 0, 0
        return model

    def deviations(self) -> Array:
        spread = self.sigma * self.scales
        return spread if self.covariance is None else spread * np.sqrt(self.covariance.diagonal())

    def points(self, z: Array) -> Array:
        return self.mean + self.sigma * self.scales * self._shaped(z)

    def _shaped(self, z: Array) -> Array:
        if self.covariance is None:
            return z
        with unthreaded(len(self.mean)):
            return z @ self.root

    def draws_of(self, points: Array) -> Array:
        """The z of points from elsewhere, shortened to a likely length (Hansen 2011)."""
        n, y = len(self.mean), (points - self.mean) / (self.sigma * self.scales)
        with unthreaded(n):
            z = y if self.covariance is None else y @ self.inverse_root
        longest = math.sqrt(n) + 2 * n / (n + 2)
        return z * (longest / np.maximum(np.linalg.norm(z, axis=1), longest))[:, None]

    def learn(self, z: Array, active: bool) -> None:
        """One update from the draws `z`, best first. Eqs. 41 to 47."""
        n = len(self.mean)
        c = rates(n, len(z), self.covariance is None, active)
        y, good = self._shaped(z), c.weights[: c.parents]
        move = good @ y[: c.parents]
        self.mean = self.mean + self.sigma * self.scales * move
        self.updates += 1
        push = math.sqrt(c.sigma * (2 - c.sigma) * c.mass) * (good @ z[: c.parents])
        self.sigma_path = (1 - c.sigma) * self.sigma_path + push
        length = math.sqrt(self.sigma_path @ self.sigma_path)
        length /= math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        steady = length / math.sqrt(1 - (1 - c.sigma) ** (2 * self.updates)) < 1.4 + 2 / (n + 1)
        self.path = (1 - c.path) * self.path
        self.path += steady * math.sqrt(c.path * (2 - c.path) * c.mass) * move
        self.sigma *= math.exp(min(1.0, c.sigma / c.damping * (length - 1)))
        weights, worst = c.rank_mu * c.weights, z[c.parents :]
        kept = 1 - c.rank_one * (1 - (not steady) * c.path * (2 - c.path)) - weights.sum()
        weights[c.parents :] *= n / (np.vecdot(worst, worst) + 1e-100)
        if self.covariance is None:
            growth = np.sqrt(np.maximum(kept + c.rank_one * self.path**2 + weights @ (y * y), 0.1))
            self.scales, self.path = self.scales * growth, self.path / growth
            return
        with unthreaded(n):
            covariance = (y.T * weights) @ y
            covariance += kept * self.covariance + c.rank_one * self.path[:, None] * self.path
            self.covariance = covariance
            if (self.updates - self.decomposed_at) * (c.rank_one + c.rank_mu) * n > 0.5:
                self._decompose(covariance)

    def _decompose(self, covariance: Array) -> None:
        variances, axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, variances[-1] / (10 * MAX_CONDITION))
        self.condition, self.decomposed_at = float(variances[-1] / variances[0]), self.updates
        roots = np.sqrt(variances)
        self.root, self.inverse_root = (axes * roots) @ axes.T, (axes / roots) @ axes.T

    def keep_within(self, least: Array | float, most: float) -> None:
        """Bound each variable's deviation."""
        deviations = self.deviations()
        self.scales = self.scales * (deviations.clip(least, most) / deviations)
