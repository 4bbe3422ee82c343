"""Particle swarms (Kennedy and Eberhart 1995; Wang 2009, section 3.2.1).

A particle's row is its personal best, and where it is now is the trait `position`. So a swarm
hands over, ranks and receives personal bests with no special case.
"""

from typing import Literal

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.numerics.kernels import pulled
from nicframe.core.populations.population import Population
from nicframe.operators.common.draws import GRAIN, grains, stocked
from nicframe.operators.common.repair import clipped
from nicframe.operators.common.survival import heirs, in_place_of_parents
from nicframe.operators.population.annealing import accepted


@operator(stage="operate", spaces={"real"}, provides={"position", "velocity"}, min_size=2)
class SwarmVelocity:
    """Pull each particle's velocity towards its own best point and its neighbours' best.

    v = inertia v + cognitive r1 (own best - position) + social r2 (neighbours' best - position),
    with r1 and r2 uniform in [0, 1] for each variable. Source: Wang 2009, Eq. 3.1.
    """

    inertia: float = param(0.7298, low=-1, high=2, tune=(0.2, 1))
    cognitive: float = param(1.49618, low=0, tune=(0.5, 2.5))
    social: float = param(1.49618, low=0, tune=(0.5, 2.5))
    topology: Literal["global", "ring"] = param("global", tune=("global", "ring"))
    reach: int = param(
        1, low=1, unless={"topology": ["global"]}, doc="in a ring, the neighbours on each side"
    )
    start_speed: float = param(0.2, low=0, doc="first velocities, as a share of the swarm's spread")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        x = step.population.x
        reach = self.start_speed * (x.max(axis=0) - x.min(axis=0))
        return {"position": rows.x, "velocity": reach * step.rng.uniform(-1, 1, rows.x.shape)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        position, velocity = candidates.traits["position"], candidates.traits["velocity"]
        weights, guides = stocked(step, grains, 2, *position.shape), self._guides(candidates, step)
        if self.social == self.cognitive:
            pull = self.social / GRAIN
            velocity = pulled(velocity, self.inertia, position, candidates.x, guides, weights, pull)
        else:
            own, social = (candidates.x - position) * weights[0], (guides - position) * weights[1]
            pulls = self.cognitive / GRAIN * own + self.social / GRAIN * social
            velocity = pulls + self.inertia * velocity
        return candidates.with_traits(velocity=velocity)

    def _guides(self, candidates: Population, step: Step) -> Array:
        swarm = step.population
        if self.topology == "global":
            return swarm.x[step.ranking.best(swarm)]
        reach = min(self.reach, len(swarm) // 2)
        ring = (candidates.parent[:, None] + np.arange(-reach, reach + 1)) % len(swarm)
        best = step.ranking.ranks(swarm)[ring].argmin(axis=1)
        return swarm.x[ring[np.arange(len(ring)), best]]


@operator(stage="operate", spaces={"real"}, needs={"velocity"})
class VelocityClamp:
    """Limit each component of the velocity to a share of that variable's range."""

    limit: float = param(0.2, above=0, tune=(0.02, 1))

    def __call__(self, candidates: Population, step: Step) -> Population:
        limit = self.limit * step.space.scale
        return candidates.with_traits(velocity=candidates.traits["velocity"].clip(-limit, limit))


@operator(stage="operate", spaces={"real"}, needs={"position", "velocity"})
class Fly:
    """Move each particle from its position by its velocity. Source: Wang 2009, Eq. 3.2."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        return candidates.moved_to(candidates.traits["position"] + candidates.traits["velocity"])


@operator(stage="repair", spaces={"real"}, needs={"velocity"})
class Bounce:
    """Stop a particle at the wall that it crossed, and turn that part of its velocity around.

    Source: Antukh and Karpenko 2012, section 2, step 2.
    """

    rebound: float = param(1.0, low=0, high=1, doc="the share of the speed that is kept")

    def __call__(self, candidates: Population, step: Step) -> Population:
        inside, crossed = clipped(candidates.x, step)
        moved = candidates.moved_to(inside)
        velocity = candidates.traits.get("velocity")
        if velocity is None:  # first rows are repaired before they have traits
            return moved
        turned = velocity.copy()
        turned.put(crossed, -self.rebound * velocity.take(crossed))
        return moved.with_traits(velocity=turned)


@operator(stage="renew", spaces={"real"}, needs={"position"})
class PersonalBest:
    """Each particle takes its candidate's place, and remembers it if it is its best so far.

    Source: Wang 2009, section 3.2.1, step 3.
    """

    def __call__(self, candidates: Population, step: Step) -> Population:
        moved = heirs(candidates, step)
        old = step.parents(moved).without_traits()
        best = old.where(step.ranking.better(old, moved), moved)
        return in_place_of_parents(moved.with_traits(position=moved.x).with_points_of(best), step)


@operator(stage="renew", spaces={"real"}, needs={"position"}, provides={"position_standing"})
class JudgeFlight:
    """Send a particle back to where it flew from, unless the Metropolis rule accepts its flight.

    It follows `personal_best`. Source: Wang 2009, section 4.2.3, after Kuo 2008.
    """

    temperature: float = param(1.0, low=0, tune=(1e-4, 10))
    relative: bool = param(True, doc="measure it in the median of the first 30 uphill moves")

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"position_standing": np.full((len(rows), 2), np.inf)}  # violation and value

    def __call__(self, candidates: Population, step: Step) -> Population:
        flown = heirs(step.candidates, step)
        before, particles = step.parents(flown).traits, candidates.take(flown.parent)
        violation, values = before["position_standing"].T
        origin = Population(before["position"], values, {"violation": violation})
        excess = step.ranking.excess(flown, origin)
        taken = accepted(excess, self.temperature, self.relative, step)[:, None]
        standing = np.stack([flown.violation, flown.values], axis=1)
        judged = particles.with_traits(
            position=np.where(taken, flown.x, origin.x),
            position_standing=np.where(taken, standing, before["position_standing"]),
        )
        return candidates.replaced(flown.parent, judged)


@operator(stage="renew", spaces={"real"}, needs={"position"})
class Explode:
    """Throw a random share of the particles anywhere in the space: the swarm's explosion.

    With `forget` they are new particles, and the best is spared; without, they keep their
    personal bests. Source: Antukh and Karpenko 2012, section 2, step 5 of HPSI.
    """

    share: float = param(0.5, low=0, high=1, tune=(0.1, 1))
    forget: bool = param(True)

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        rows = yield from step.evaluate(candidates)
        free = step.ranking.order(rows)[int(self.forget) :]
        thrown = step.rng.permutation(free)[: round(self.share * len(rows))]
        if not len(thrown):
            return rows
        x = step.space.sample(step.rng, len(thrown))
        particles = rows.take(thrown).with_traits(position=x)
        return rows.replaced(thrown, particles.moved_to(x) if self.forget else particles)
