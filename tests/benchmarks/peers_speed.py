"""DE and PSO as bare NumPy loops and as each peer runs them fastest, on one objective."""

import numpy as np
from scipy.optimize import differential_evolution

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


def scipy_de():
    differential_evolution(
        lambda x: rastrigin(x.T),
        BOUNDS,
        strategy="rand1bin",
        mutation=0.5,
        recombination=0.9,
        init=np.random.default_rng(1).uniform(-LIMIT, LIMIT, (SIZE, VARIABLES)),
        maxiter=BUDGET // SIZE - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=1,
    )


def pymoo_run(method):
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Rastrigin(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = rastrigin(x)

    problem = Rastrigin(n_var=VARIABLES, xl=-LIMIT, xu=LIMIT)
    algorithm = DE(SIZE, variant="DE/rand/1/bin") if method == "de" else PSO(SIZE, adaptive=False)
    return lambda: minimize(problem, algorithm, ("n_eval", BUDGET), seed=1)


def bare_de():
    rng = np.random.default_rng(1)
    x = rng.uniform(-LIMIT, LIMIT, (SIZE, VARIABLES))
    values, rows = rastrigin(x), np.arange(SIZE)
    for _ in range(BUDGET // SIZE - 1):
        offsets = rng.permutation(SIZE - 1)[:3] + 1
        shuffled = rng.permutation(SIZE)
        donors = np.empty((3, SIZE), dtype=int)
        donors[:, shuffled] = shuffled[(rows + offsets[:, None]) % SIZE]
        a, b, c = x[donors]
        kept = rng.random(x.shape) < 0.9
        kept[rows, rng.integers(VARIABLES, size=SIZE)] = True
        trial = np.where(kept, a + 0.5 * (b - c), x)
        bound = np.clip(trial, -LIMIT, LIMIT)
        trial = np.where(bound == trial, trial, (bound + x) / 2)
        trial_values = rastrigin(trial)
        wins = trial_values <= values
        x[wins], values[wins] = trial[wins], trial_values[wins]
    return values.min()


def bare_pso():
    rng = np.random.default_rng(1)
    x = rng.uniform(-LIMIT, LIMIT, (SIZE, VARIABLES))
    fastest = 0.2 * 2 * LIMIT
    velocity = rng.uniform(-fastest, fastest, x.shape)
    best, values = x.copy(), rastrigin(x)
    for inertia in np.linspace(0.9, 0.4, BUDGET // SIZE - 1):
        own, social = 1.49618 * rng.random((2, *x.shape))
        velocity = inertia * velocity + own * (best - x) + social * (best[values.argmin()] - x)
        velocity = np.clip(velocity, -fastest, fastest)
        free = x + velocity
        x = np.clip(free, -LIMIT, LIMIT)
        velocity[x != free] *= -0.5
        new_values = rastrigin(x)
        wins = new_values <= values
        best[wins], values[wins] = x[wins], new_values[wins]
    return values.min()
