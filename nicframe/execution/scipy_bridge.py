"""`nicframe.scipy_method`, which `scipy.optimize.minimize` calls when it is given as `method`."""

from __future__ import annotations

import inspect
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from nicframe.core.errors import ProblemError, suggest
from nicframe.core.problem import Problem, option_defaults
from nicframe.core.result import Progress
from nicframe.core.spaces.variables import Real
from nicframe.engine.run import Run
from nicframe.execution.arguments import as_problem, problem_options
from nicframe.execution.drive import Controls, drive
from nicframe.execution.minimize import minimize

_STOPPED_BY_CALLBACK = 99
_UNUSED = ("hess", "hessp", "tol")
_SCIPY_NAMES = {"maxfev": "budget", "maxfun": "budget", "rng": "seed", "disp": "progress"}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Pass it as `method=`. The `options` are arguments of `nicframe.minimize`.

    Args:
        fun: The objective, which SciPy passes on, as it does the next three.
        x0: The start. It is clipped to the bounds.
        bounds: The variables' ranges, if any.
        callback: It stops the run by raising StopIteration.
        options: Such as `recipe`, `budget` and `seed`.

    Returns:
        SciPy's OptimizeResult.

    Example:
        ```python
        from scipy.optimize import minimize, rosen

        minimize(rosen, [0, 0], method=nicframe.scipy_method, options={"budget": 200, "seed": 1})
        ```
    """
    from scipy.optimize import Bounds, OptimizeResult

    for name in _UNUSED:
        if options.pop(name, None) is not None:
            warnings.warn(f"nicframe does not use {name}.", RuntimeWarning, stacklevel=3)
    options = {_SCIPY_NAMES.get(name, name): value for name, value in options.items()}
    known = inspect.signature(minimize).parameters
    if "maxiter" in options:
        raise ProblemError("maxiter is not taken. Give the option budget, in evaluations.")
    for name in options.keys() - known.keys():
        raise ProblemError(f"Unknown option '{name}'.{suggest(name, known, 30)}")
    if isinstance(bounds, Bounds) and bounds.lb.size == 1:  # one pair for every variable
        bounds = [(bounds.lb.item(), bounds.ub.item())] * len(x0)

    problem = as_problem(fun, bounds, problem_options(options), x0)
    options = {name: value for name, value in options.items() if name not in option_defaults()}
    recipe, budget, seed = (options.pop(name, None) for name in ("recipe", "budget", "seed"))
    runs: deque[Run] = deque(maxlen=1)
    stopped = False

    def report(progress: Progress) -> bool:
        """Call the user's callback. As in SciPy, only StopIteration stops the run."""
        nonlocal stopped
        assert callback is not None
        try:
            if wants_result:
                callback(intermediate_result=OptimizeResult(attrs.asdict(progress, recurse=False)))
            else:
                callback(progress.x)
        except StopIteration:
            stopped = True
        return stopped

    wants_result = _parameters(callback) == {"intermediate_result"}
    controls = Controls(callback=callback and report, watch=runs.append, **options)
    result = drive(problem, recipe, budget, seed, _clipped(x0, problem), controls)
    fields = attrs.asdict(result, recurse=False) | {
        "status": int(not result.success),
        "maxcv": runs[0].recorder.largest_miss() if runs else result.violation,
    }
    if stopped:
        fields |= {"success": False, "status": _STOPPED_BY_CALLBACK}
    return OptimizeResult(fields)


def _parameters(callback: Any) -> set[str]:
    try:
        return set(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # None, or a built-in such as print
        return set()


def _clipped(x0: Any, problem: Problem) -> Any:
    """Move `x0` inside the bounds, as SciPy's bounded methods do. basinhopping relies on that."""
    variables = getattr(problem.space, "variables", ())
    if len(variables) != np.size(x0) or not all(isinstance(each, Real) for each in variables):
        return x0
    return np.clip(x0, [each.low for each in variables], [each.high for each in variables])
