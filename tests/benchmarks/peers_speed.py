"""DE and PSO as each peer runs them fastest, on the same Python objective."""

import numpy as np

VARIABLES, SIZE, BUDGET, LIMIT = 30, 100, 50_000, 5.12
BOUNDS = [(-LIMIT, LIMIT)] * VARIABLES
GENERATIONS = BUDGET // SIZE - 1


def rastrigin(x):
    return (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1)


def sezgi_run(preset):
    import sezgi

    problem = sezgi.from_callable(rastrigin, -LIMIT, LIMIT, VARIABLES)
    return lambda: sezgi.solve(getattr(sezgi.presets, preset)(SIZE, BUDGET), problem, master_seed=1)


class _PygmoProblem:
    def fitness(self, x):
        return [rastrigin(x)]

    def batch_fitness(self, x):
        return rastrigin(x.reshape(-1, VARIABLES))

    def get_bounds(self):
        return [-LIMIT] * VARIABLES, [LIMIT] * VARIABLES


def pygmo_run(method):
    import pygmo

    def run():
        batches = pygmo.bfe(pygmo.member_bfe())
        if method == "pso":
            algorithm = pygmo.pso_gen(GENERATIONS, seed=1)
            algorithm.set_bfe(batches)
        else:  # its DE takes no batches
            algorithm = pygmo.de(GENERATIONS, F=0.5, variant=7, ftol=0, xtol=0, seed=1)
        population = pygmo.population(_PygmoProblem(), SIZE, b=batches, seed=1)
        pygmo.algorithm(algorithm).evolve(population)

    return run


def minionpy_run(method):
    import minionpy

    options = {"population_size": SIZE, "x_tol": 0, "f_tol": 0}
    return lambda: minionpy.Minimizer(
        lambda x: rastrigin(np.asarray(x)),
        BOUNDS,
        algo=method,
        maxevals=BUDGET,
        seed=1,
        options=options,
    ).optimize()
