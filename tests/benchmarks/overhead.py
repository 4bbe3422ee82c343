"""What the framework costs beside a bare NumPy loop and SciPy, and what importing it costs.

Run: python tests/benchmarks/overhead.py
"""

import subprocess
import sys
import time

import numpy as np
from scipy.optimize import differential_evolution

import nicframe

VARIABLES, SIZE, BUDGET, LIMIT = 30, 100, 50_000, 5.12
BOUNDS = [(-LIMIT, LIMIT)] * VARIABLES


def rastrigin(x):
    return (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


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


def ours(name):
    recipe = nicframe.recipe(name).override({"size": SIZE})
    return lambda: nicframe.minimize(
        rastrigin, BOUNDS, recipe=recipe, budget=BUDGET, seed=1, vectorized=True
    )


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


def fastest_times(runs, repeats=9):
    """Each run's least time. They take turns, so that a busy machine slows all alike."""
    times = dict.fromkeys(runs, np.inf)
    for _ in range(repeats):
        for name, run in runs.items():
            began = time.perf_counter()
            run()
            times[name] = min(times[name], time.perf_counter() - began)
    return times


def importing(module):
    return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)


def main():
    runs = {"de": ours("de"), "bare de": bare_de, "scipy de": scipy_de}
    times = fastest_times(runs | {"pso": ours("pso"), "bare pso": bare_pso})
    for name, seconds in times.items():
        print(f"{name:10} {seconds / BUDGET * 1e6:6.2f} us an evaluation")
    print(f"de / bare de     {times['de'] / times['bare de']:.2f}")
    print(f"pso / bare pso   {times['pso'] / times['bare pso']:.2f}")
    print(f"scipy de / de    {times['scipy de'] / times['de']:.1f}")
    times = fastest_times({name: importing(name) for name in ("numpy", "nicframe")})
    print(f"import nicframe / import numpy  {times['nicframe'] / times['numpy']:.2f}")


if __name__ == "__main__":
    main()
