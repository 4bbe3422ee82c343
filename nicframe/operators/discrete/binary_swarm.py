"""The binary particle swarm (Kennedy and Eberhart 1997).

As in the real swarm, a particle's row is its personal best and the trait `position` is where it is.
"""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import operator
from nicframe.core.contracts.parameters import param
from nicframe.core.contracts.step import Step
from nicframe.core.populations.population import Population
from nicframe.operators.discrete.bits import encoded


@operator(
    stage="operate",
    spaces={"real"},
    needs={"bits"},
    provides={"position", "bit_velocity"},
    min_size=2,
)
class BitVelocity:
    """Pull each bit's velocity towards the particle's best string and the swarm's.

    v = inertia v + cognitive r1 (own best - bit) + social r2 (swarm's best - bit), kept within
    +-limit, with r1 and r2 uniform in [0, 1] for each bit. Source: Kennedy and Eberhart 1997.
    """

    inertia: float = param(1.0, low=0, high=2, tune=(0.9, 1.1))
    cognitive: float = param(2.0, low=0, tune=(0.5, 4))
    social: float = param(2.0, low=0, tune=(0.5, 4))
    limit: float = param(6.0, above=0, high=100, tune=(2, 8))

    def new_traits(self, rows: Population, step: Step) -> dict[str, Array]:
        return {"position": rows.x, "bit_velocity": np.zeros(encoded(rows.x, step).shape)}

    def __call__(self, candidates: Population, step: Step) -> Population:
        swarm, traits = step.population, candidates.traits
        now = encoded(traits["position"], step).astype(float)
        leader = encoded(swarm.x[[step.ranking.best(swarm)]], step)
        own, social = step.rng.random((2, *now.shape))
        velocity = self.inertia * traits["bit_velocity"]
        velocity += self.cognitive * own * (traits["bits"] - now)
        velocity += self.social * social * (leader - now)
        return candidates.with_traits(bit_velocity=velocity.clip(-self.limit, self.limit))


@operator(stage="operate", spaces={"real"}, needs={"bits", "bit_velocity"})
class SigmoidBits:
    """Set each bit with probability 1 / (1 + exp(-velocity)). Source: Kennedy and Eberhart 1997."""

    def __call__(self, candidates: Population, step: Step) -> Population:
        chance = 1 / (1 + np.exp(-candidates.traits["bit_velocity"]))
        return candidates.with_traits(bits=step.rng.random(chance.shape) < chance)
