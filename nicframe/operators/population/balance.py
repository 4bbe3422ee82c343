"""Moves that keep a balance which the objective enforces by a penalty, as supply and demand."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population

_LEAVE, _SUM, _LEARNT, _SUM_OF_TWO, _LEARNT_OF_TWO = _WAYS = range(5)
_ROWS_PER_VARIABLE = 4
_SHARE_REMEMBERED = 0.2
_MOST_VARIABLES_LEARNT = 300


@operator(stage="operate", spaces={"real"}, provides={"rebalancing"})
class Rebalance:
    """Let one variable make up for the others' change, so that a weighted sum stays the parent's.

    A penalty on such a sum makes a thin valley, which a crossover leaves. The weights are equal, or
    they are the direction in which recent rows vary least. A row may also change only two
    variables: one copied from another row, and one that makes up for it. Each row has one of these
    ways, or none, and a new way lives on only if its trial wins. The rule is ours.
    """

    chance: float = param(
        0.1, low=0, high=1, tune=(0.02, 0.4), doc="of a row's way being drawn anew"
    )

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"rebalancing": np.full(len(rows), _LEAVE)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        (count, dimension), space, rows = candidates.x.shape, step.space, step.population.x
        redrawn, way, column, donor = step.rng.random((4, count))
        ways = np.where(redrawn < self.chance, way * len(_WAYS), candidates.traits["rebalancing"])
        ways, learnt = ways.astype(np.intp), self._thinnest(step)
        at = np.flatnonzero(ways != _LEAVE)
        if dimension < 2 or not len(at):
            return candidates
        parents, each = rows[candidates.parent[at]], np.arange(len(at))
        column, donor = (
            (column[at] * dimension).astype(np.intp),
            (donor[at] * len(rows)).astype(np.intp),
        )
        of_two = ways[at] >= _SUM_OF_TWO
        x = np.where(of_two[:, None], parents, space.clip(candidates.x[at]))
        x[each, column] = np.where(of_two, rows[donor, column], x[each, column])
        weights = np.where(np.isin(ways[at], (_LEARNT, _LEARNT_OF_TWO))[:, None], learnt, 1.0)
        with np.errstate(all="ignore"):
            making_up = x - np.vecdot(x - parents, weights)[:, None] / weights
        able = (making_up >= space.lower) & (making_up <= space.upper) & (space.resolution == 0)
        able[each, column] &= ~of_two
        chosen = (step.rng.random(able.shape) * able).argmax(axis=1)
        x[each, chosen] = making_up[each, chosen]
        done = able[each, chosen] & (x != parents).any(axis=1)
        moved = candidates.x.copy()
        moved[at[done]] = x[done]
        return candidates.moved_to(moved).with_traits(rebalancing=ways)

    @staticmethod
    def _thinnest(step: Step) -> Array:
        memory, rows, dimension = step.memory, step.population.x, step.space.dimension
        if dimension <= _MOST_VARIABLES_LEARNT:
            fresh = rows[step.rng.random(len(rows)) < _SHARE_REMEMBERED]
            seen = np.concatenate([memory.get("seen", rows[:0]), fresh])
            memory["seen"] = seen = seen[-_ROWS_PER_VARIABLE * dimension - 10 :]
            if len(seen) >= 2 * dimension and step.generation % max(5, dimension // 4) == 0:
                offsets = (seen - seen.mean(axis=0)) / step.space.width
                spread = np.sqrt((offsets**2).mean(axis=0))
                # A variable that has stopped moving is thin too, but is no part of a balance.
                moving = spread > 1e-9 * spread.max()
                if moving.sum() > 1:
                    unit = offsets[:, moving] / spread[moving]
                    memory["thinnest"] = normal = np.zeros(dimension)
                    normal[moving] = (
                        np.linalg.eigh(unit.T @ unit)[1][:, 0] / (spread * step.space.width)[moving]
                    )
        return memory.get("thinnest", np.ones(dimension))
