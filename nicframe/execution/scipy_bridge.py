"""nicframe as a method of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import attrs

from nicframe.core.errors import ProblemError, suggest
from nicframe.core.result import Progress
from nicframe.execution.minimize import minimize

_UNUSED = ("hess", "hessp", "tol")
_SCIPY_NAMES = {"maxfev": "budget", "maxfun": "budget", "rng": "seed", "disp": "progress"}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Pass it as `method=`. The `options` are arguments of `nicframe.minimize`."""
    from scipy.optimize import Bounds, OptimizeResult

    for name in _UNUSED:
        if options.pop(name, None) is not None:
            warnings.warn(f"nicframe does not use {name}.", RuntimeWarning, stacklevel=3)
    options = {_SCIPY_NAMES.get(name, name): value for name, value in options.items()}
    known = inspect.signature(minimize).parameters
    for name in options.keys() - known.keys():
        raise ProblemError(f"Unknown option '{name}'.{suggest(name, known, 30)}")
    if isinstance(bounds, Bounds) and bounds.lb.size == 1:  # one pair for every variable
        bounds = [(bounds.lb.item(), bounds.ub.item())] * len(x0)

    def report(progress: Progress) -> Any:
        assert callback is not None
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return callback(
                intermediate_result=OptimizeResult(attrs.asdict(progress, recurse=False))
            )
        return callback(progress.x)

    result = minimize(fun, bounds, x0=x0, callback=callback and report, **options)
    fields = attrs.asdict(result, recurse=False)
    return OptimizeResult(fields, status=int(not result.success), maxcv=result.violation)
