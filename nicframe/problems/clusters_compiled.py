"""The pair loop of the Lennard-Jones potential."""

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.numerics.jit import compiled

# Atoms nearer than the root of this count as that far apart, which keeps the energy finite.
_LEAST_SQUARED_DISTANCE = 1e-12


@compiled
def energies(clusters: Array) -> tuple[Array, Array]:
    """The energy and gradient of each row of x, y, z triples."""
    energy = np.zeros(len(clusters))
    gradient = np.zeros(clusters.shape)
    for row in range(len(clusters)):
        x, slope, total = clusters[row], gradient[row], 0.0
        for i in range(0, len(x), 3):
            for j in range(i + 3, len(x), 3):
                dx, dy, dz = x[i] - x[j], x[i + 1] - x[j + 1], x[i + 2] - x[j + 2]
                inverse = 1.0 / max(dx * dx + dy * dy + dz * dz, _LEAST_SQUARED_DISTANCE)
                sixth = inverse * inverse * inverse
                total += sixth * (sixth - 2.0)
                pull = 12.0 * sixth * (1.0 - sixth) * inverse
                slope[i] += pull * dx
                slope[i + 1] += pull * dy
                slope[i + 2] += pull * dz
                slope[j] -= pull * dx
                slope[j + 1] -= pull * dy
                slope[j + 2] -= pull * dz
        energy[row] = total
    return energy, gradient
