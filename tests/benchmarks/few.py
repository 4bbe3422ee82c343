"""`auto` beside the Bayesian optimisers, which are too slow for the scoreboard.

Run: python tests/benchmarks/few.py [SECTION...]
It was designed on BBOB's instances 21 to 24. With NICFRAME_PEER_RUNS naming a file, the peers' runs
are kept there.
"""

import contextlib
import io
import logging
import resource
import warnings

import numpy as np
import sections
from scipy import optimize

import nicframe

TARGETS = np.logspace(2, -8, 51)
UNSEEN = range(71, 76)


class Over(Exception):
    pass


def cobyqa(fun, bounds, budget, seed):
    """With restarts, and each range scaled to 10."""
    (low, high), rng = np.array(bounds).T, np.random.default_rng(seed)

    def scaled(function):
        return lambda u: function(low + (u + 5) * (high - low) / 10)

    options = {"maxfev": budget + 1, "final_tr_radius": 1e-9}
    settings = {"bounds": [(-5, 5)] * len(low), "options": options}
    while True:
        optimize.minimize(scaled(fun), rng.uniform(-5, 5, len(low)), method="COBYQA", **settings)


def pybads(fun, bounds, budget, seed):
    from pybads import BADS

    (low, high), rng = np.array(bounds).T, np.random.default_rng(seed)
    inner = low + 0.1 * (high - low), high - 0.1 * (high - low)
    logging.disable(logging.CRITICAL)
    while True:
        options = {"display": "off", "max_fun_evals": budget + 1, "uncertainty_handling": False}
        options["random_seed"] = int(rng.integers(2**31))
        with contextlib.redirect_stdout(io.StringIO()):
            BADS(fun, rng.uniform(*inner), low, high, *inner, options=options).optimize()


def study(objective, budget, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = optuna.samplers.TPESampler(seed=seed)
    made = optuna.create_study(sampler=sampler)
    made.optimize(objective, budget)
    return made


def tpe(fun, bounds, budget, seed):
    def objective(trial):
        x = np.array([trial.suggest_float(str(at), *pair) for at, pair in enumerate(bounds)])
        return fun(x)

    study(objective, budget, seed)


def auto(fun, bounds, budget, seed):
    nicframe.minimize(fun, bounds, budget=budget, seed=seed)


def lowest(
    solver,
    fun,
    bounds,
    budget,
    seed,
):
    """The books are kept here, so that every solver is held to the same budget."""
    values = []

    def counted(x):
        if len(values) >= budget:
            raise Over
        value = fun(np.ravel(x))
        values.append(value)
        return value

    with contextlib.suppress(Over), warnings.catch_warnings(action="ignore"):
        solver(counted, bounds, budget, seed)
    return min(values)


def value_at(problem, x):
    return float(problem.fun(x[None])[0] if problem.vectorized else problem.fun(x))


def errors(solver, variables, budget, instances):
    def error(function, instance):
        problem = nicframe.problem(f"bbob:{function},{variables},{instance}")
        settings = [(-5, 5)] * variables, budget, 100 * function + instance
        found = lowest(solver, lambda x: value_at(problem, x), *settings)
        return max(found - problem.optimum, TARGETS[-1])

    def kept(*case):
        key = " ".join(map(str, (solver.__name__, variables, *case)))
        return error(*case) if solver is auto else sections.kept(key, lambda: error(*case))

    return np.array([[kept(function, i) for i in instances] for function in range(1, 25)])


def score(found):
    shares = (found[..., None] <= TARGETS).mean(axis=-1)
    error = np.sqrt(shares.var(axis=1, ddof=1).sum() / shares.shape[1]) / len(shares)
    return f"{shares.mean():.3f} ± {error:.3f}"


def table(variables, budget, peers):
    ours, seconds = sections.timed(errors, auto, variables, budget, UNSEEN)
    print(f"auto {score(ours)}, {1000 * seconds / ours.size / budget:.1f} ms an evaluation")
    for peer, instances in peers.items():
        theirs = errors(peer, variables, budget, instances)
        gaps = np.median(ours[:, : len(instances)], axis=1) - np.median(theirs, axis=1)
        print(f"{peer.__name__} {score(theirs)}: wins {sum(gaps < 0)}, loses {sum(gaps > 0)}")


def five():
    """BBOB in 5 variables, 100 evaluations, five instances; wins and losses by medians"""
    table(5, 100, dict.fromkeys((cobyqa, tpe, pybads), UNSEEN))


def memory():
    """the process's peak with the surrogate, at 2,000 evaluations in 30 variables"""
    options = {"recipe": "surrogate-search", "budget": 2000, "seed": 1}
    _, seconds = sections.timed(nicframe.minimize, nicframe.problem("bbob:8,30,71"), **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{peak:.0f} MB, {seconds / 2:.0f} ms an evaluation")


def tuning():
    """an SVM's five settings on scikit-learn's digits, 60 evaluations: mean error, 11 seeds"""
    from sklearn.datasets import load_digits
    from sklearn.model_selection import cross_val_score
    from sklearn.svm import SVC

    images, labels = (part[:300] for part in load_digits(return_X_y=True))
    variables = {
        "C": nicframe.Real(1e-3, 1e3, log=True),
        "gamma": nicframe.Real(1e-7, 1, log=True),
        "coef0": nicframe.Real(-2, 2),
        "degree": nicframe.Integer(1, 5),
        "kernel": nicframe.Categorical(["rbf", "poly", "sigmoid"]),
    }
    space = nicframe.Problem(sum, variables).space

    def loss(settings):
        return 1 - cross_val_score(SVC(**settings, max_iter=5000), images, labels, cv=2).mean()

    def suggested(trial):
        settings = {
            name: trial.suggest_float(name, each.low, each.high, log=each.log)
            for name, each in list(variables.items())[:3]
        }
        settings["degree"] = trial.suggest_int("degree", 1, 5)
        settings["kernel"] = trial.suggest_categorical("kernel", variables["kernel"].choices)
        return loss(settings)

    def relaxed(x):
        return loss(space.points(space.clip(x[None]))[0])

    bounds = list(zip(space.lower, space.upper, strict=True))
    solvers = {
        "auto": lambda seed: nicframe.minimize(loss, variables, budget=60, seed=seed).fun,
        "cobyqa": lambda seed: lowest(cobyqa, relaxed, bounds, 60, seed),
        "tpe": lambda seed: study(suggested, 60, seed).best_value,
    }
    warnings.simplefilter("ignore")
    for name, solver in solvers.items():
        found = [solver(seed) for seed in range(1, 12)]
        print(f"{name} {sections.mean(found, 4)}")


if __name__ == "__main__":
    sections.main(five, memory, tuning)
