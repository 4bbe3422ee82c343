"""Reports a run to the user's callback and to plugins' hooks. `drive` and `Optimizer` call it."""

from collections.abc import Callable
from typing import Any

from nicframe.core.errors import ProblemError
from nicframe.core.result import Progress, Result
from nicframe.engine.report import progress_of, result_of
from nicframe.engine.run import Run
from nicframe.engine.stop import STOPPED_BY_CALLBACK
from nicframe.registry.default import default_registry


def begin(
    run: Run, callback: Callable[[Progress], Any] | None, replaying: Callable[[], bool] = bool
) -> None:
    """Announce the run, and have each generation reported unless a resume is replaying it."""
    if callback is not None and not callable(callback):
        raise ProblemError(f"callback must be a function, not {callback!r}.")
    hook = default_registry().hook
    hook.nicframe_run_started(
        problem=run.problem, seed=run.spec.seed, budget=run.budget * run.problem.calls_per_point
    )
    observed = bool(hook.nicframe_generation.get_hookimpls())

    def report(run: Run) -> None:
        if replaying():
            return
        progress = progress_of(run)
        if observed:
            hook.nicframe_generation(progress=progress)
        if callback is not None and _asks_to_stop(callback, progress):
            run.stop(STOPPED_BY_CALLBACK)

    if observed or callback is not None:
        run.after_generation.append(report)


def finish(run: Run) -> Result:
    result = result_of(run)
    default_registry().hook.nicframe_run_finished(result=result)
    return result


def _asks_to_stop(callback: Callable[[Progress], Any], progress: Progress) -> bool:
    try:
        return bool(callback(progress))
    except StopIteration:
        return True
