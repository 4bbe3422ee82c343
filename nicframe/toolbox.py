"""What the built-in operators share, for plugins too.

Example:
    ```python
    from nicframe import toolbox


    @nicframe.register
    @nicframe.operator(stage="operate", spaces={"real"})
    class Stride:
        def __call__(self, rows, step):
            a, b = step.population.x[toolbox.distinct_donors(step, rows, 2)]
            return rows.moved_to(rows.x + 0.5 * (a - b))


    recipe = {"operate": ["stride"], "renew": ["greedy"]}
    nicframe.minimize(nicframe.problem("sphere:2"), recipe=recipe, budget=200)
    ```
"""

from nicframe.core.populations.pareto import crowding, non_dominated_ranks
from nicframe.operators.common.distance import unit_distances
from nicframe.operators.common.draws import distinct_donors, weighted
from nicframe.operators.common.survival import heirs, in_place_of_parents
from nicframe.operators.multi.directions import reference_directions

__all__ = [
    "crowding",
    "distinct_donors",
    "heirs",
    "in_place_of_parents",
    "non_dominated_ranks",
    "reference_directions",
    "unit_distances",
    "weighted",
]
