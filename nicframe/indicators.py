"""Measures of a Pareto front, and a way to pick one point from it.

A front has one point a row, as in `result.fun`. Where directions matter, `objectives` lists
"min" or "max" for each column; all are minimised by default.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError
from nicframe.core.populations.pareto import undominated

__all__ = ["best_compromise", "count", "hypervolume", "igd", "igd_plus", "mean_distance", "spacing"]

_MOST_EXACT_WORK = 1e7
# moocore measures no volume in more objectives than this.
_MOST_COMPILED_OBJECTIVES = 31
# With more, sampling the boxes is the closer estimate.
_MOST_OBJECTIVES_BY_RAYS = 12
_SAMPLES, _SAMPLES_AT_ONCE = 2**17, 2**12


def igd(front: ArrayLike, reference: ArrayLike) -> float:
    """Inverted generational distance: from a reference point to the nearest found, on average.

    Args:
        front: The points' values, one point a row.
        reference: The true front, likewise.

    Returns:
        The mean distance; lower is better.

    Example:
        ```python
        assert nicframe.indicators.igd([[0, 2]], [[0, 1]]) == 1
        ```
    """
    import moocore

    points = _points(front)
    return float(moocore.igd(points, ref=_points(reference, "reference", points.shape[1])))


def igd_plus(
    front: ArrayLike, reference: ArrayLike, objectives: Sequence[str] | None = None
) -> float:
    """As `igd`, but only by how much a found point is worse (Ishibuchi and others 2015).

    Args:
        front: The points' values, one point a row.
        reference: The true front, likewise.
        objectives: "min" or "max" for each column.

    Returns:
        The mean shortfall; lower is better.

    Example:
        ```python
        assert nicframe.indicators.igd_plus([[0, 2]], [[1, 1]]) == 1
        ```
    """
    import moocore

    points = _points(front)
    signs, known = _signs(objectives, points), _points(reference, "reference", points.shape[1])
    return float(moocore.igd_plus(points * signs, ref=known * signs))


def hypervolume(
    front: ArrayLike, reference: ArrayLike, objectives: Sequence[str] | None = None
) -> float:
    """The volume that the front dominates, up to a reference point that is worse than it.

    Where the exact volume would take many seconds (100 points in nine objectives, or 40 in twelve)
    it is estimated, always alike and whatever the units, to a few thousandths. So is any volume in
    more than 31 objectives.

    Args:
        front: The points' values, one point a row.
        reference: One point, worse than the front in every objective.
        objectives: "min" or "max" for each column.

    Returns:
        The volume; higher is better.

    Example:
        ```python
        assert nicframe.indicators.hypervolume([[0, 1], [1, 0]], [2, 2]) == 3
        ```
    """
    import moocore

    points = _points(front)
    signs = _signs(objectives, points)
    corner = _points(reference, "reference", points.shape[1])[0]
    points, corner = points * signs, corner * signs
    points = points[(points < corner).all(axis=1)]  # the others add nothing
    if not len(points):
        return 0.0
    objective_count = len(signs)
    work = math.comb(len(points) + objective_count // 2, (objective_count + 1) // 2)
    compiled = objective_count <= _MOST_COMPILED_OBJECTIVES
    if compiled and (objective_count <= 5 or work <= _MOST_EXACT_WORK):
        return float(moocore.hypervolume(points, ref=corner))
    # The estimate is good only in a cube, so each objective is scaled to its longest side.
    sides = corner - points[undominated(points)]
    longest = sides.max(axis=0)
    if objective_count <= _MOST_OBJECTIVES_BY_RAYS:
        share = moocore.hv_approx(-sides / longest, ref=np.zeros(objective_count))
    else:
        share = _sampled_volume(sides / longest)
    with np.errstate(over="ignore", divide="ignore"):
        return float(np.exp(np.log(share) + np.log(longest).sum()))


def _sampled_volume(sides: Array) -> float:
    """The union of boxes that share a corner, by Karp and Luby's sampling.

    Each box gets samples in proportion to its volume, and a sample that lies in k boxes counts 1/k.
    """
    volumes = sides.prod(axis=1)
    marks = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * volumes.sum()
    boxes, rng, counted = sides.astype(np.float32), np.random.default_rng(0), 0.0
    for drawn in volumes.cumsum().searchsorted(marks).reshape(-1, _SAMPLES_AT_ONCE):
        samples = rng.random((sides.shape[1], len(drawn)), dtype=np.float32)
        samples *= boxes[drawn].T
        counted += (1 / np.sum([(samples <= box[:, None]).all(0) for box in boxes], 0)).sum()
    return float(volumes.sum() * counted / _SAMPLES)


def spacing(front: ArrayLike) -> float:
    """Schott's spacing: the deviation of each point's Manhattan distance to its nearest.

    Args:
        front: The points' values, one point a row.

    Returns:
        The deviation, which is 0 for even gaps.

    Example:
        ```python
        assert nicframe.indicators.spacing([[0, 2], [1, 1], [2, 0]]) == 0
        ```
    """
    from scipy.spatial import KDTree

    points = _points(front)
    if len(points) < 2:
        return 0.0
    return float(KDTree(points).query(points, k=2, p=1)[0][:, 1].std(ddof=1))


def mean_distance(
    front: ArrayLike, ideal: ArrayLike | None = None, objectives: Sequence[str] | None = None
) -> float:
    """The mean Euclidean distance to the ideal point, by default each column's best.

    Args:
        front: The points' values, one point a row.
        ideal: One point.
        objectives: "min" or "max" for each column.

    Returns:
        The mean distance; lower is better.

    Example:
        ```python
        assert nicframe.indicators.mean_distance([[0, 1], [1, 0]]) == 1
        ```
    """
    points = _points(front)
    signs = _signs(objectives, points)
    if ideal is None:
        ideal = (points * signs).min(axis=0) * signs
    return float(np.linalg.norm(points - _points(ideal, "ideal", len(signs))[0], axis=1).mean())


def count(front: ArrayLike, objectives: Sequence[str] | None = None) -> int:
    """The number of distinct points that no other dominates.

    Args:
        front: The points' values, one point a row.
        objectives: "min" or "max" for each column.

    Returns:
        The count.

    Example:
        ```python
        assert nicframe.indicators.count([[0, 1], [1, 0], [1, 1]]) == 2
        ```
    """
    points = _points(front)
    return int(undominated(points * _signs(objectives, points)).sum())


def best_compromise(front: ArrayLike, objectives: Sequence[str] | None = None) -> int:
    """The row with the highest sum of fuzzy memberships: 1 at a column's best, 0 at its worst.

    Args:
        front: The points' values, one point a row.
        objectives: "min" or "max" for each column.

    Returns:
        Its position in `front`, and so in `result.x`.

    Example:
        ```python
        assert nicframe.indicators.best_compromise([[0, 9], [2, 2], [9, 0]]) == 1
        ```
    """
    points = _points(front)
    points = points * _signs(objectives, points)
    span = np.ptp(points, axis=0)
    return int(((points - points.min(axis=0)) / np.where(span > 0, span, 1)).sum(axis=1).argmin())


def _points(given: ArrayLike, name: str = "front", columns: int | None = None) -> Array:
    try:
        points = np.array(given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise ProblemError(f"The {name} must be rows of numbers.") from None
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise ProblemError(f"The {name} must be one or more rows of finite numbers.")
    if columns not in (None, points.shape[1]):
        raise ProblemError(f"The {name} has {points.shape[1]} objectives, and the front {columns}.")
    return points


def _signs(objectives: Sequence[str] | None, points: Array) -> Array:
    senses = ["min"] * points.shape[1] if objectives is None else list(objectives)
    if len(senses) != points.shape[1] or not set(senses) <= {"min", "max"}:
        raise ProblemError(f"objectives must list 'min' or 'max' for each of {points.shape[1]}.")
    return np.array([-1.0 if sense == "max" else 1.0 for sense in senses])
