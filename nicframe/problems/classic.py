"""The classic test functions. Each has the minimum 0."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.problems.landscape import landscape

SCHWEFEL_BEST_X = 420.9687463599821
SCHWEFEL_DEPTH = 418.9828872724338


def sphere(x: Array) -> Array:
    """The sum of squares: one smooth bowl."""
    return (x * x).sum(axis=-1)


def ellipsoid(x: Array) -> Array:
    """A bowl whose curvature grows a millionfold from the first variable to the last."""
    return (np.logspace(0, 6, x.shape[-1]) * x * x).sum(axis=-1)


def rosenbrock(x: Array) -> Array:
    """A narrow, curved valley."""
    head, tail = x[..., :-1], x[..., 1:]
    return (100 * (tail - head**2) ** 2 + (head - 1) ** 2).sum(axis=-1)


def rastrigin(x: Array) -> Array:
    """A bowl with a local minimum near every integer point."""
    return (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


def ackley(x: Array) -> Array:
    """A rippled plateau with one deep funnel."""
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt((x * x).mean(axis=-1)))
    return funnel + (np.e - np.exp(np.cos(2 * np.pi * x).mean(axis=-1)))


def griewank(x: Array) -> Array:
    """A wide bowl with fine ripples that couple the variables."""
    ripples = np.cos(x / np.sqrt(np.arange(1, x.shape[-1] + 1))).prod(axis=-1)
    return (x * x).sum(axis=-1) / 4000 + (1 - ripples)


def schwefel(x: Array) -> Array:
    """Deep minima far apart, the best of them near a corner."""
    # Past 500 the formula has deeper minima, which a shift or turn would bring into the box.
    inside = np.clip(x, -500, 500)
    terms = SCHWEFEL_DEPTH - inside * np.sin(np.sqrt(abs(inside))) + 0.01 * (x - inside) ** 2
    return terms.sum(axis=-1)


PROBLEMS = {
    "sphere": landscape(sphere, (-100, 100)),
    "ellipsoid": landscape(ellipsoid, (-5, 5)),
    "rosenbrock": landscape(rosenbrock, (-30, 30), 1.0, least_variables=2),
    "rastrigin": landscape(rastrigin, (-5.12, 5.12)),
    "ackley": landscape(ackley, (-32, 32)),
    "griewank": landscape(griewank, (-600, 600)),
    "schwefel": landscape(schwefel, (-500, 500), SCHWEFEL_BEST_X),
}
