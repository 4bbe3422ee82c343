"""Each peer's best general method. Each is given (fun, bounds, budget, seed)."""

import contextlib
import io

import numpy as np


def pycma_bipop(fun, bounds, budget, seed):
    import cma

    (low, high), rng = np.array(bounds).T, np.random.default_rng(seed)
    options = {"bounds": [list(low), list(high)], "maxfevals": budget, "seed": seed, "verbose": -9}
    with contextlib.redirect_stdout(io.StringIO()):
        cma.fmin2(
            fun,
            lambda: low + (high - low) * rng.uniform(0.1, 0.9, len(low)),
            0.2 * (high - low).max(),
            options,
            restarts=20,
            bipop=True,
        )


def cobyqa(fun, bounds, budget, seed):
    from scipy.optimize import minimize

    rng, options = np.random.default_rng(seed), {"maxfev": budget + 1, "final_tr_radius": 1e-9}
    while True:
        start = rng.uniform(*np.array(bounds).T)
        minimize(fun, start, method="COBYQA", bounds=bounds, options=options)


def cr_fm_nes(fun, bounds, budget, seed):
    from fcmaes import crfmnescpp
    from scipy.optimize import Bounds

    rng = np.random.default_rng(seed)
    crfmnescpp.minimize(fun, Bounds(*np.array(bounds).T), max_evaluations=budget, rg=rng)


def pycma_mean(fun, bounds, budget, seed):
    """For noise: a large population, whose mean is the answer. `fun` takes many points."""
    import cma

    options = {"popsize": 50, "bounds": list(bounds[0]), "seed": seed, "verbose": -9}
    search = cma.CMAEvolutionStrategy(
        np.random.default_rng(seed).uniform(-4, 4, len(bounds)), 2, options
    )
    for _ in range(budget // 50):
        points = search.ask()
        search.tell(points, fun(np.array(points)).tolist())
    return search.result.xfavorite


def biteopt(fun, bounds, budget, seed):
    from fcmaes import bitecpp
    from scipy.optimize import Bounds

    rng = np.random.default_rng(seed)
    bitecpp.minimize(fun, Bounds(*np.array(bounds).T), max_evaluations=budget, rg=rng)


def _minionpy(method):
    def run(fun, bounds, budget, seed):
        import minionpy

        minionpy.Minimizer(
            lambda points: [fun(np.asarray(x)) for x in points],
            bounds,
            algo=method,
            maxevals=budget,
            seed=seed,
            options={"x_tol": 0, "f_tol": 0},
        ).optimize()

    return run


PEERS = {
    "pycma BIPOP": pycma_bipop,
    "minionpy ARRDE": _minionpy("ARRDE"),
    "minionpy L-SHADE": _minionpy("LSHADE"),
    "SciPy COBYQA": cobyqa,
    "BiteOpt": biteopt,
    "CR-FM-NES": cr_fm_nes,
}
