"""Atomic clusters."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import ProblemError, whole_number
from nicframe.core.problem import Problem

_MAX_ATOMS = 10_000

# The lowest known energies of the sizes most often studied (Cambridge Cluster Database).
_LOWEST = {2: -1.0, 3: -3.0, 4: -6.0, 7: -16.505384, 13: -44.326801, 38: -173.928427}


def energy_and_gradient(x: Array) -> tuple[Array, Array]:
    from nicframe.problems.clusters_compiled import energies

    x = np.ascontiguousarray(x, dtype=float)
    energy, gradient = energies(x.reshape(-1, x.shape[-1]))
    return (energy[0], gradient[0]) if x.ndim == 1 else (energy, gradient)


def lennard_jones(atoms: int = 13) -> Problem:
    """The energy of a cluster: the sum over pairs of 1/r^12 - 2/r^6, with its gradient.

    The variables are x, y and z of each atom in turn. Source: Antukh and Karpenko 2012, Eq. 10.
    """
    count = whole_number("The number of atoms", atoms, 2)
    if count > _MAX_ATOMS:
        raise ProblemError(f"{count:,} atoms are over the limit of {_MAX_ATOMS:,}.")
    # A close-packed ball of N atoms has a radius near 0.55 N^(1/3); this leaves it room.
    reach = 0.7 * count ** (1 / 3)
    return Problem(
        energy_and_gradient,
        [(-reach, reach)] * (3 * count),
        jac=True,
        vectorized=True,
        optimum=_LOWEST.get(count),
    )


PROBLEMS = {"lennard-jones": lennard_jones}
