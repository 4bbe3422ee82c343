"""What the framework costs, beside bare NumPy loops and its peers.

Run: python tests/benchmarks/speed.py [SECTION...]
"""

import subprocess
import sys
import time
import timeit
from functools import partial

import numpy as np
import peers_speed as peer
import sections
from peers_speed import BUDGET, LIMIT, SIZE, VARIABLES, rastrigin

import nicframe
from nicframe.core.numerics import kernels


@nicframe.register
@nicframe.operator(stage="operate")
class Stay:
    """Evaluate the same points again: all that is left is the engine and the objective."""

    def __call__(self, candidates, step):
        return candidates.moved_to(candidates.x)


def ours(name, size=SIZE, variables=VARIABLES, budget=BUDGET):
    recipe = nicframe.recipe(name).override({"size": size})
    bounds = [(-LIMIT, LIMIT)] * variables
    return lambda: nicframe.minimize(
        rastrigin, bounds, recipe=recipe, budget=budget, seed=1, vectorized=True
    )


def in_turns(runs, repeats):
    """Each run's times. They take turns, so that a busy machine slows all alike."""
    times = {name: np.empty(repeats) for name in runs}
    for turn in range(repeats):
        for name, run in runs.items():
            began = time.perf_counter()  # not processor time: pygmo's idle threads spin
            run()
            times[name][turn] = time.perf_counter() - began
    return times


def fastest(runs, repeats):
    return {name: times.min() for name, times in in_turns(runs, repeats).items()}


def peers():
    """vectorised 30-D Rastrigin, population 100, 50,000 evaluations"""
    points = [np.random.default_rng(1).uniform(-LIMIT, LIMIT, (SIZE, VARIABLES))] * (BUDGET // SIZE)
    quick = {
        "objective alone": lambda: [rastrigin(batch) for batch in points],
        "engine alone": ours({"operate": ["stay"]}),
        "de nicframe": ours("de"),
        "de bare loop": peer.bare_de,
        "de sezgi": peer.sezgi_run("de_rand_1"),
        "de minionpy": peer.minionpy_run("DE"),
        "pso nicframe": ours("pso"),
        "pso bare loop": peer.bare_pso,
        "pso sezgi": peer.sezgi_run("pso"),
        "pso pygmo": peer.pygmo_run("pso"),
        "pso minionpy": peer.minionpy_run("PSO"),
    }
    slow = {
        "de pygmo": peer.pygmo_run("de"),
        "de scipy": peer.scipy_de,
        "de pymoo": peer.pymoo_run("de"),
        "pso pymoo": peer.pymoo_run("pso"),
    }
    times = in_turns(quick, 41) | in_turns(slow, 3)
    for name, seconds in sorted(times.items()):
        own = times.get(f"{name.split()[0]} nicframe")
        paired = name in quick and own is not None
        ratio = f", ours / it {sections.median(own / seconds, 2)}" if paired else ""
        print(f"{name:16} {np.median(seconds) / BUDGET * 1e6:6.2f} us{ratio}")


def bowl(x):
    offset = x - 0.3
    return float(offset @ offset)


def ripples(x):
    return float((x * x - 10 * np.cos(2 * np.pi * x)).sum())


def ridge(x):
    return float(np.abs(np.cumsum(x - 0.3)).sum())


PLAIN_BOUNDS, PLAIN_BUDGET = [(-5, 5)] * 10, 20_000


def scipy_de(fun, seed):
    """`atol` keeps it going when its values are equal."""
    from scipy.optimize import differential_evolution

    options = {"maxiter": PLAIN_BUDGET // 150 - 1, "tol": 0, "atol": -1, "polish": False}
    return differential_evolution(fun, PLAIN_BOUNDS, rng=seed, **options)


def microseconds(solve, fun, seed):
    result, seconds = sections.timed(solve, fun, seed=seed)
    return seconds / result.nfev * 1e6


def default():
    """auto on BBOB's 24 functions in 10 variables, 20,000 evaluations: time over SciPy's DE"""
    import ioh

    solve = partial(nicframe.minimize, bounds=PLAIN_BOUNDS, budget=PLAIN_BUDGET)
    problems = [ioh.get_problem(function, i, 10) for i in (71, 72) for function in range(1, 25)]
    own, theirs = np.array(
        [
            [microseconds(s, fun, seed) for s in (solve, scipy_de)]
            for seed, fun in enumerate(problems)
        ]
    ).T
    ratios = own / theirs
    print(f"auto {np.median(own):.1f} us, SciPy {np.median(theirs):.1f} us")
    print(f"{sections.median(ratios, 2)}, from {ratios.min():.2f} to {ratios.max():.2f}")


def overhead():
    """a plain function of 10 variables, 20,000 evaluations: time over SciPy's DE, in 9 pairs"""
    for fun in (bowl, ripples, ridge):
        alone = min(timeit.repeat(partial(fun, np.ones(10)), number=1000)) * 1000
        print(f"{fun.__name__}, {alone:.1f} us alone")
        for name in ("sa", "hs", "nelder-mead"):
            solve = partial(
                nicframe.minimize, bounds=PLAIN_BOUNDS, recipe=name, budget=PLAIN_BUDGET
            )
            own, theirs = np.array(
                [[microseconds(s, fun, seed) for s in (solve, scipy_de)] for seed in range(1, 10)]
            ).T
            ratio = sections.median(own / theirs, 2)
            print(f"  {name} {np.median(own):.1f} us, SciPy {np.median(theirs):.1f} us: {ratio}")
    weights = np.random.default_rng(1).normal(size=100)
    run = partial(nicframe.minimize, lambda x: float(np.cos(x @ weights)), budget=5000, seed=1)
    times = in_turns(
        {
            "integrality": partial(run, [(0, 1)] * 100, integrality=[True] * 100),
            "Binary": partial(run, nicframe.Binary(100)),
        },
        9,
    )
    print("integrality over Binary:", sections.median(times["integrality"] / times["Binary"], 2))


def twins():
    """processor time an evaluation with the compiled twins and without, in 21 pairs"""
    from nicframe.core.numerics.kernels_compiled import TWINS, twin_of

    compiled = {name: twin_of(name) for name in TWINS}
    uncompiled = {name: getattr(kernels, name).__wrapped__ for name in TWINS}

    def each(run, helpers):
        kernels._twins.update(helpers)
        result, seconds = sections.timed(run)
        return seconds / result.nfev * 1e6

    plain = partial(nicframe.minimize, ripples, [(-5, 5)] * 10, budget=2000, seed=1)
    runs = {name: ours(name) for name in ("de", "pso")}
    runs |= {name: partial(plain, recipe=name) for name in ("hs", "nelder-mead")}
    for name, run in runs.items():
        pairs = [(each(run, uncompiled), each(run, compiled)) for _ in range(24)]
        slow, quick = np.array(pairs[3:]).T  # a helper's first 1,000 calls go to NumPy anyway
        ratio = sections.median(quick / slow, 2)
        print(f"{name:12} {np.median(quick):.2f} us with, {np.median(slow):.2f} without: {ratio}")
    code = (
        "import psutil, time\n"
        "from nicframe.core.numerics import kernels\n"
        "memory = psutil.Process().memory_info\n"
        "before, began = memory().rss, time.process_time()\n"
        f"for name in {list(TWINS)}: kernels.load(name)\n"
        "grown = (memory().rss - before) / 2**20\n"
        "print(f'loading them: {time.process_time() - began:.1f} s, {grown:.0f} MB')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def hybrids():
    """a hybrid's time over that of its parts, alone and for the same evaluations"""
    embedded = {
        "architecture": "embed",
        "host": {"recipe": "pso"},
        "guest": {"recipe": "de", "every": 10, "generations": 10, "set": {"size": SIZE}},
    }
    sequence = {"architecture": "sequence", "phases": [{"recipe": "pso"}, {"recipe": "de"}]}
    runs = {"sequence": ours(sequence), "cooperate": ours("pso-de"), "embed": ours(embedded)}
    times = in_turns(runs | {"de": ours("de"), "pso": ours("pso")}, 15)
    for name in runs:
        print(name, sections.median(2 * times[name] / (times["de"] + times["pso"]), 2))


def scaling():
    """how many times longer a run takes with ten times the population, variables or budget"""
    for name in ("de", "pso"):
        times = fastest(
            {
                "base": ours(name),
                "population": ours(name, size=10 * SIZE, budget=10 * BUDGET),
                "variables": ours(name, variables=10 * VARIABLES),
                "budget": ours(name, budget=10 * BUDGET),
            },
            5,
        )
        base = times.pop("base")
        print(name, {key: round(float(seconds / base), 1) for key, seconds in times.items()})


def large():
    """auto on 1,000 variables and 200,000 evaluations, in a process of its own"""
    for name in ("rastrigin:1000,shift=1", "rosenbrock:1000,shift=1"):
        code = (
            "import nicframe, resource, time\n"
            f"found = nicframe.minimize(nicframe.problem('{name}'), budget=200_000, seed=1)\n"
            "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024\n"
            f"print(f'{name}: {{found.fun:.3g}}, {{time.process_time():.0f}} s, {{peak:.0f}} MB')"
        )
        subprocess.run([sys.executable, "-c", code], check=True)


def importing():
    """the time of `import nicframe` over that of `import numpy`"""
    commands = {name: [sys.executable, "-c", f"import {name}"] for name in ("numpy", "nicframe")}
    times = fastest({n: partial(subprocess.run, c, check=True) for n, c in commands.items()}, 9)
    print(f"{times['nicframe'] / times['numpy']:.2f}")


if __name__ == "__main__":
    # `large` is first, since a child's peak memory starts at its parent's.
    sections.main(large, peers, default, overhead, twins, hybrids, scaling, importing)
