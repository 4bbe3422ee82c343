"""Group search (He, Wu and Saunders 2009) and its variants in Wu et al. 2019.

Lengths and angles are taken with every variable scaled to the range 0 to 1.
"""

import math
from typing import Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.populations.pick import Pick
from nicframe.core.populations.population import Population
from nicframe.core.populations.ranking import Ranking
from nicframe.operators.common.draws import chaos


def direction(angles: Array) -> Array:
    """The unit vectors with these n - 1 polar angles."""
    ones = np.ones((*angles.shape[:-1], 1))
    cosines = np.cos(angles)[..., ::-1].cumprod(axis=-1)[..., ::-1]
    return np.concatenate([ones, np.sin(angles)], -1) * np.concatenate([cosines, ones], -1)


def _field(dimension: int) -> tuple[int, float]:
    """The a of Wu et al. 2019, and its largest scanning angle. The largest turn is half of that."""
    patience = round(math.sqrt(dimension + 1))
    return patience, math.pi / patience**2


def _first_heads(rows: Population) -> Array:
    return np.full((len(rows), rows.x.shape[1] - 1), math.pi / 4)


def _producers(count: int, step: Step) -> Array:
    """For each of `count` rows, the best point; with several objectives, in a random one."""
    rows = step.population
    if rows.values.ndim == 1:
        return rows.x[step.ranking.best(rows)]
    return rows.x[step.rng.choice(Pick("extremes").positions(rows, step.ranking, step.rng), count)]


def _by_objective(rows: Population, objectives: Array | int) -> Population:
    """The rows as judged by one objective each."""
    return Population(rows.x, rows.values[np.arange(len(rows)), objectives], rows.measures)


def _ends(objective: int, step: Step) -> Array:
    """The population's best and worst points in one objective."""
    rows = step.population
    if rows.values.ndim == 1:
        return rows.x[step.ranking.order(rows)[[0, -1]]]
    return rows.x[Ranking().order(_by_objective(rows, objective))[[0, -1]]]


def _own_objectives(rows: Population, step: Step) -> Array:
    """For each row, the objective in which the fewest of the population are ahead of it."""
    if rows.values.ndim == 1:
        return np.zeros(len(rows), np.intp)
    group = step.population
    rivals = group.values[group.violation == group.violation.min()]
    return (rivals[:, None] < rows.values).sum(axis=0).argmin(axis=1)


@operator(stage="operate", spaces={"real"}, provides={"head"})
class CrappieScan:
    """Look straight ahead, right and left, and go to the best of the three if that gains.

    Otherwise the row turns its head, and after round(sqrt(n + 1)) such turns it turns back. It
    looks a normal multiple of the box's diagonal away (Eqs. 3.5 to 3.9), or as far as the worst
    row is (Eqs. 3.16 to 3.21). With several objectives, each row serves the one that it is best in.
    Source: Wu et al. 2019.
    """

    reach: Literal["diagonal", "worst"] = param("diagonal")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        heads = _first_heads(rows)
        return {"head": heads, "home_head": heads, "turns": np.zeros(len(rows), np.intp)}

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        (count, dimension), head = rows.x.shape, rows.traits["head"]
        patience, field = _field(dimension)
        side, turn = step.rng.random((2, *head.shape)) * field / 2
        offsets = self._lengths(rows, step) * direction(np.array([head, head + side, head - side]))
        seen = rows.take(np.tile(np.arange(count), 3))
        seen = yield from step.evaluate(
            seen.moved_to(seen.x + offsets.reshape(-1, dimension) * step.space.width)
        )
        ranking, scored, before = step.ranking, seen, rows
        if rows.values.ndim > 1:
            own, ranking = _own_objectives(rows, step), Ranking()
            scored, before = _by_objective(seen, np.tile(own, 3)), _by_objective(rows, own)
        places = ranking.ranks(scored).reshape(3, count).argmin(axis=0) * count + np.arange(count)
        best, gained = seen.take(places), ranking.better(scored.take(places), before)
        turns = (rows.traits["turns"] + 1) * ~gained
        home = np.where(gained[:, None], head, rows.traits["home_head"])
        head = np.where((turns % patience == 0)[:, None], home, head + turn)
        return best.where(gained, rows).with_traits(head=head, home_head=home, turns=turns)

    def _lengths(self, rows: Population, step: Step) -> Array:
        count, dimension = rows.x.shape
        if self.reach == "diagonal":
            return math.sqrt(dimension) * step.rng.standard_normal((count, 1))
        worst = np.array([_ends(objective, step)[1] for objective in _own_objectives(rows, step)])
        lengths = np.linalg.norm((rows.x - worst) / step.space.width, axis=1, keepdims=True)
        # One variable has no angle to turn by, so there it looks either way.
        return lengths if dimension > 1 else lengths * step.rng.choice([-1, 1], (count, 1))


@operator(stage="operate", spaces={"real"})
class Scrounge:
    """Go a random part of the way to the producer, drawn for each variable.

    Source: He, Wu and Saunders 2009.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        x = candidates.x
        return candidates.moved_to(x + step.rng.random(x.shape) * (_producers(len(x), step) - x))


@operator(stage="operate", spaces={"real"}, provides={"head"})
class RandomRanging:
    """Turn the head, and walk that way a normal multiple of round(sqrt(n + 1)) diagonals.

    Source: He, Wu and Saunders 2009.
    """

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"head": _first_heads(rows)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        (count, dimension), head = candidates.x.shape, candidates.traits["head"]
        patience, field = _field(dimension)
        head = head + step.rng.random(head.shape) * field / 2
        lengths = patience * math.sqrt(dimension) * step.rng.standard_normal((count, 1))
        x = candidates.x + lengths * direction(head) * step.space.width
        return candidates.moved_to(x).with_traits(head=head)


@operator(stage="operate", spaces={"real"})
class LevyFlight:
    """Add scale * N(0, 1) * L * (x - producer), with L = u / |v|^(1 / beta) as Mantegna draws it.

    Source: Wu et al. 2019, Eqs. 3.11 and 3.12.
    """

    scale: float = param(0.01, low=0, tune=(1e-3, 1))
    beta: float = param(1.5, low=0.3, high=1.99, tune=(1, 1.9))

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, beta = candidates.x, self.beta
        deviation = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
        deviation /= math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2)
        u, v, weight = step.rng.standard_normal((3, *x.shape))
        flight = u * (deviation / np.maximum(abs(v), 1e-30)) ** (1 / beta)
        return candidates.moved_to(
            x + self.scale * weight * flight * (x - _producers(len(x), step))
        )


@operator(stage="operate", spaces={"real"}, provides={"chaos"})
class ChaoticRanging:
    """Add u (x - p), with u from a logistic map and p a random point of the archive.

    Without an archive, p is a producer. Source: Wu et al. 2019, Eqs. 3.13 and 3.14.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, archive = candidates.x, step.memory.get("archive")
        others = _producers(len(x), step) if archive is None else step.rng.choice(archive.x, len(x))
        return candidates.moved_to(
            x + chaos(step, (step.size, 1))[candidates.parent % step.size] * (x - others)
        )


@operator(stage="operate", spaces={"real"})
class StrategicChase:
    """Go to best - r2 (best - worst) + r3 (a - b) + r4 (c - d): along the prey's escape.

    The r are uniform in [0, 1], and a to d are distinct candidates, as far as there are four. With
    several objectives, best and worst are those of a random one. Source: Wu et al. 2019,
    Eq. 3.23.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        x, count = candidates.x, len(candidates)
        ends = np.array([_ends(objective, step) for objective in range(len(step.signs))])
        hunted = step.rng.integers(len(ends), size=count) if len(ends) > 1 else 0
        prey, refuge = ends[hunted, 0], ends[hunted, 1]
        a, b, c, d = x[
            step.rng.permutation(count)[(np.arange(count) + np.arange(4)[:, None]) % count]
        ]
        towards, first, second = step.rng.random((3, count, 1))
        moved = prey - towards * (prey - refuge) + first * (a - b) + second * (c - d)
        return candidates.moved_to(moved)
