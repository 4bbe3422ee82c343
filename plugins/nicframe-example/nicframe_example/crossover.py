"""The crossover of QPSO."""

import numpy as np

import nicframe
from nicframe import Population, Step


@nicframe.operator(stage="renew", spaces={"real"}, min_size=4)
class QuadraticCrossover:
    """Replace the worst row, better or not, with the vertex of a parabola through three rows.

    With a the best row, b and c two random others, and f their costs, each variable becomes

        ((b^2 - c^2) f(a) + (c^2 - a^2) f(b) + (a^2 - b^2) f(c))
        / (2 ((b - c) f(a) + (c - a) f(b) + (a - b) f(c)))

    or a's own value where the three points fit no parabola. Source: Pant, Thangaraj and Abraham
    2007, as described in Wang 2009, section 4.2.1.
    """

    def __call__(self, candidates: Population, step: Step) -> nicframe.Evaluating:
        rows = yield from step.evaluate(candidates)
        order = step.ranking.order(rows)
        parents = rows.take([order[0], *step.rng.choice(order[1:], 2, replace=False)])
        # Measured from a, which keeps the precision once the swarm has closed in.
        a, (b, c) = parents.x[0], parents.x[1:] - parents.x[0]
        costs = step.ranking.costs(parents)
        with np.errstate(all="ignore"):
            rise_b, rise_c = costs[1:] - costs[0]
            shift = (c**2 * rise_b - b**2 * rise_c) / (2 * (c * rise_b - b * rise_c))
        child = a + np.where(np.isfinite(shift), shift, 0.0)
        return rows.replaced([order[-1]], step.new_rows(step.space.clip(child[None])))
