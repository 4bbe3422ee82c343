"""A run's results, in the user's own coordinates and signs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nicframe.core.blas import one_blas_thread
from nicframe.core.pareto import ParetoRanking
from nicframe.core.population import Population
from nicframe.core.result import Optimum, Part, Progress, Result, Rows
from nicframe.engine.frame import ORIGIN, in_problem
from nicframe.engine.run import TRACKING, X0, Run
from nicframe.evaluation.optima import distinct, unbeaten


def result_of(run: Run) -> Result:
    evaluator = run.evaluator
    violation, broken = evaluator.best_violation()
    x, fun = _best(run)
    if run.estimate is not None:
        violation = run.estimate.row.violation.item()
    fault = _fault(run, fun, violation, broken)
    message = " ".join([run.stopped or "The run is not over.", *run.world.remarks])
    if run.target is not None and run.stopped and "target" not in run.stopped:
        message += " The target was not reached."
    if evaluator.failures:
        message += f" {evaluator.failures} of {evaluator.nfev} evaluations failed."
    fun_error = None
    if run.estimate is not None:
        fun_error = float(run.estimate.error)
        message += f" fun is the mean of {run.estimate.draws} fresh draws at x."
    elif run.problem.noisy:
        fun_error = math.nan
        message += " x was not measured again, so fun is only the luckiest draw."
    history = evaluator.history.table(
        evaluator.history_row(evaluator.nfev) if evaluator.nfev else None
    )
    history["nfev"] *= run.problem.calls_per_point
    return Result(
        x=x,
        fun=fun,
        nfev=evaluator.nfev * run.problem.calls_per_point,
        nit=run.nit,
        success=not fault and not run.interrupted,
        message=f"{fault} {message}" if fault else message,
        feasible=violation == 0 and x is not None,
        violation=violation,
        seed=run.seed,
        njev=evaluator.njev,
        failures=evaluator.failures,
        recipe=run.plan.name,
        parts=_parts(run),
        optima=_optima(run),
        history=history,
        changes=run.lookout.changes,
        offline_error=evaluator.offline_error,
        fun_error=fun_error,
    )


def progress_of(run: Run) -> Progress:
    x, fun = _best(run)
    violation = run.evaluator.best_violation()[0]
    rows = run.search.population
    return Progress(
        x=x,
        fun=fun,
        nfev=run.evaluator.nfev * run.problem.calls_per_point,
        nit=run.nit,
        budget=run.budget * run.problem.calls_per_point,
        feasible=violation == 0,
        violation=violation,
        population=None if rows is None else run.problem.space.batch(rows.x),
        rows=tuple(_rows_by_part(run)),
    )


def _rows_by_part(run: Run) -> Iterator[Rows]:
    signs = run.problem.signs
    for search in run.search.running():
        if not search.seats and (rows := search.population) is not None:
            yield Rows(
                part=search.plan.name.removeprefix(f"{run.plan.name}/"),
                x=run.problem.space.batch(in_problem(search.frame, rows).x),
                fun=rows.values * (signs if len(signs) > 1 else signs[0]),
                violation=rows.violation.copy(),
                traits={k: v.copy() for k, v in rows.traits.items() if not k.startswith(ORIGIN)},
            )


def _best(run: Run) -> tuple[Any, Any]:
    evaluator, space = run.evaluator, run.problem.space
    if evaluator.best_x is None or evaluator.best_readings is None:
        return None, math.nan
    if run.estimate is not None:
        row = run.estimate.row
        return space.points(run.problem.decoded(row.x))[0], row.values.item() * run.problem.signs[0]
    best_x = run.problem.decoded(evaluator.best_x)
    if len(run.problem.signs) == 1:
        return space.points(best_x)[0], evaluator.best_readings.values.item()
    front = _front(run)
    if not np.isfinite(front.values).all():  # rows have lost the difference between NaN and inf
        return space.batch(best_x), evaluator.best_readings.values.copy()
    return space.batch(run.problem.decoded(front.x)), front.values * run.problem.signs


def _front(run: Run) -> Population:
    """The undominated rows that the search holds, or evaluated too late to take in."""
    held = run.search.results()
    pool = [*([] if held is None else [held]), *run.loose, *(run.gate.extra if run.gate else ())]
    rows = Population.join(pool) if pool else run.evaluator.best_row()
    if (
        rows.violation.min() > run.evaluator.standing[0]
        or not np.isfinite(rows.values).all(1).any()
    ):
        rows = run.evaluator.best_row()
    ranking = ParetoRanking()
    rows = rows.take(ranking.fronts(rows) == 0)
    rows = rows.take(np.unique(rows.values, axis=0, return_index=True)[1])
    if held is not None and len(rows) > len(held):
        order = ranking.order(rows)
        if rows.values.shape[1] > 2:  # crowding would undo the search's own, better spread
            late = ~(rows.values[order, None] == held.values).all(axis=2).any(axis=1)
            order = order[late.argsort(kind="stable")]
        rows = rows.take(np.sort(order[: len(held)]))
    return rows


def _fault(run: Run, fun: Any, violation: float, broken: list[str]) -> str | None:
    if run.evaluator.best_x is None:
        return "Nothing was evaluated."
    if run.runaway:
        return (
            f"The objective seems unbounded: it still improved with {run.runaway} beyond 1e60. "
            "Give that variable bounds."
        )
    if violation > 0:
        named = f"; the least violating breaks {', '.join(broken)}" if broken else ""
        return f"No feasible point was found{named}."
    if run.evaluator.standing[1] == -math.inf:
        return f"The objective is not finite: it returned {fun} at x."
    if not np.isfinite(fun).all():
        where = " at any feasible point" if run.problem.conditions else ""
        return f"The objective returned no finite value{where}, only NaN or infinity."
    return None


def _parts(run: Run) -> tuple[Part, ...]:
    return tuple(
        Part(
            name.removeprefix(f"{run.plan.name}/"),
            tally.role,
            tally.nfev * run.problem.calls_per_point,
            tally.gain,
            tally.improvements,
        )
        for name, tally in run.world.tallies.items()
        if name != run.plan.name and (tally.nfev or name not in (X0, TRACKING))
    )


def _oldest_first(held: Population, recent: Population | None) -> Population:
    if recent is None:
        return held
    return Population.join([held.take(~np.isin(held.values, recent.values)), recent])


@one_blas_thread()
def _optima(run: Run) -> tuple[Optimum, ...]:
    if len(run.problem.signs) > 1 or run.evaluator.best_x is None:
        return ()
    if run.problem.noisy:  # single draws cannot tell optima apart
        return (Optimum(*_best(run)),)
    space, best, recent = run.world.space, run.evaluator.best_row(), run.evaluator.recent.rows()
    held, ended = run.search.results(), run.world.found
    if run.problem.dynamic:  # what the search holds may date from before the last change
        held, ended = recent, None
    if held is not None:
        around = _oldest_first(Population.join([best, held]), recent)
        held = unbeaten(distinct(held, space), around, space)
    rows = distinct(Population.join([r for r in (best, held, ended) if r is not None]), space)
    if (decoded := run.problem.decoded(rows.x)) is not rows.x:  # far points may stand for one
        rows = distinct(Population(decoded, rows.values, rows.measures), space)
    values = rows.values * run.problem.signs[0]
    points = run.problem.space.points(rows.x)
    return tuple(Optimum(x, fun) for x, fun in zip(points, values.tolist(), strict=True))
