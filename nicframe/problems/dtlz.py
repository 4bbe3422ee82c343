"""Any number of objectives: DTLZ (Deb et al. 2002) and constrained forms (Jain and Deb 2014)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import whole_number
from nicframe.core.populations.pareto import non_dominated_ranks
from nicframe.core.problem import Problem

_FRONT_POINTS = 1000


def _products(along: Array, across: Array) -> Array:
    """Objective i takes `along` of the first M - i positions, and `across` of the next."""
    ones = np.ones((*along.shape[:-1], 1))
    leading = np.concatenate([ones, np.cumprod(along, axis=-1)], axis=-1)
    return (leading * np.concatenate([across, ones], axis=-1))[..., ::-1]


def _rugged(rest: Array) -> Array:
    rest = rest - 0.5
    return 100 * (1 + rest**2 - np.cos(20 * np.pi * rest)).sum(axis=-1, keepdims=True)


def _smooth(rest: Array) -> Array:
    return ((rest - 0.5) ** 2).sum(axis=-1, keepdims=True)


def _steep(rest: Array) -> Array:
    return (rest**0.1).sum(axis=-1, keepdims=True)


def _plane(x: Array, objectives: int) -> Array:
    position = x[..., : objectives - 1]
    return 0.5 * (1 + _rugged(x[..., objectives - 1 :])) * _products(position, 1 - position)


def _ball(
    x: Array, objectives: int, distance: Callable[[Array], Array] = _smooth, bias: int = 1
) -> Array:
    angles = x[..., : objectives - 1] ** bias * np.pi / 2
    return (1 + distance(x[..., objectives - 1 :])) * _products(np.cos(angles), np.sin(angles))


def _curve(x: Array, objectives: int, distance: Callable[[Array], Array] = _smooth) -> Array:
    g = distance(x[..., objectives - 1 :])
    later = (1 + 2 * g * x[..., 1 : objectives - 1]) / (2 + 2 * g)
    angles = np.concatenate([x[..., :1], later], axis=-1) * np.pi / 2
    return (1 + g) * _products(np.cos(angles), np.sin(angles))


def _pieces(x: Array, objectives: int) -> Array:
    first, g = (
        x[..., : objectives - 1],
        2 + 9 * x[..., objectives - 1 :].mean(axis=-1, keepdims=True),
    )
    last = g * objectives - (first * (1 + np.sin(3 * np.pi * first))).sum(axis=-1, keepdims=True)
    return np.concatenate([first, last], axis=-1)


def _on_sphere(objectives: int, norm: int = 2, size: float = 1.0) -> Array:
    directions = np.random.default_rng(0).dirichlet(np.ones(objectives), _FRONT_POINTS)
    return size * directions / np.linalg.norm(directions, norm, axis=1, keepdims=True)


_on_plane = partial(_on_sphere, norm=1, size=0.5)


def _on_curve(objectives: int) -> Array | None:
    """Past three objectives the true front is more than this curve, and is not known."""
    x = np.full((_FRONT_POINTS, objectives), 0.5)
    x[:, 0] = np.linspace(0, 1, _FRONT_POINTS)
    return _curve(x, objectives) if objectives <= 3 else None


def _on_pieces(objectives: int) -> Array:
    line = _pieces(np.column_stack([np.linspace(0, 1, 5001), np.zeros(5001)]), 2)
    best = line[non_dominated_ranks(line) == 0, 0]
    first = np.random.default_rng(0).choice(best, (_FRONT_POINTS, objectives - 1))
    return _pieces(np.column_stack([first, np.zeros(_FRONT_POINTS)]), objectives)


def _thin_layer(f: Array) -> Array:
    return f[..., -1] / 0.6 + f[..., :-1].sum(axis=-1) / 0.5 - 1


def _spots(f: Array) -> Array:
    count, squares = f.shape[-1], (f**2).sum(axis=-1)
    radius = {2: 0.2, 3: 0.4}.get(count, 0.5)
    nearest = np.maximum(f.max(axis=-1), f.sum(axis=-1) / np.sqrt(count))
    return squares - 2 * nearest + 1 - radius**2


def _shells(f: Array) -> Array:
    return 1 - (f**2).sum(axis=-1, keepdims=True) + 0.75 * f**2


def _on_spots(objectives: int) -> Array:
    front = np.concatenate([_on_sphere(objectives), np.eye(objectives)])
    return front[_spots(front) <= 0]


def _on_shells(objectives: int) -> Array:
    front = _on_sphere(objectives)
    return front / np.sqrt(1 - 0.75 * front.max(axis=1, keepdims=True) ** 2)


def _limited(x: Array, fun: Callable[[Array], Array], limit: Callable[[Array], Array]) -> Array:
    return limit(fun(x))


def _maker(
    about: str,
    fun: Callable[..., Array],
    front: Callable[[int], Array | None],
    distance_variables: int,
    limit: Callable[[Array], Array] | None = None,
) -> Callable[..., Problem]:
    def make(variables: int | None = None, *, objectives: int = 3) -> Problem:
        count = whole_number("objectives", objectives, 2)
        variables = count - 1 + distance_variables if variables is None else variables
        bounds = [(0, 1)] * whole_number("The number of variables", variables, count)
        values = partial(fun, objectives=count)
        limits = () if limit is None else partial(_limited, fun=values, limit=limit)
        return Problem(
            values,
            bounds,
            constraints=limits,
            objectives=count,
            vectorized=True,
            optimum=front(count),
        )

    make.__doc__ = f"Any number of objectives, {about}."
    return make


def _at_least(default: int, make: Callable[..., Problem]) -> Callable[..., Problem]:
    """These two keep one number of variables for as many objectives as it can carry."""

    def fixed(variables: int | None = None, *, objectives: int = 3) -> Problem:
        fits = whole_number("objectives", objectives, 2) <= default
        return make(default if variables is None and fits else variables, objectives=objectives)

    fixed.__doc__ = make.__doc__
    return fixed


_biased = partial(_ball, bias=100)

PROBLEMS = {
    "dtlz1": _at_least(7, _maker("with a flat front and many local ones", _plane, _on_plane, 5)),
    "dtlz2": _at_least(10, _maker("with a front on the unit sphere", _ball, _on_sphere, 10)),
    "dtlz3": _maker(
        "with that sphere behind many local fronts",
        partial(_ball, distance=_rugged),
        _on_sphere,
        10,
    ),
    "dtlz4": _maker("whose points crowd towards the sphere's edges", _biased, _on_sphere, 10),
    "dtlz5": _maker("with a front that is a curve", _curve, _on_curve, 10),
    "dtlz6": _maker(
        "with a curve that is hard to reach", partial(_curve, distance=_steep), _on_curve, 10
    ),
    "dtlz7": _maker("with a front in many pieces", _pieces, _on_pieces, 20),
    "c1-dtlz1": _maker("feasible only close to a flat front", _plane, _on_plane, 5, _thin_layer),
    "c2-dtlz2": _maker("feasible only in spots of the sphere", _ball, _on_spots, 10, _spots),
    "c3-dtlz4": _maker("with a front that the constraints shape", _biased, _on_shells, 5, _shells),
}
