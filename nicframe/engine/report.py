"""Turns a run into the `Result` and `Progress` that users see, for the loops in `execution`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nicframe.core.blas import one_blas_thread
from nicframe.core.population import Population
from nicframe.core.result import Optimum, Part, Progress, Result, Rows
from nicframe.engine.frame import ORIGIN, in_problem
from nicframe.engine.main_search import TRACKING, X0, Answer
from nicframe.engine.run import Run
from nicframe.engine.stop import INTERRUPTED
from nicframe.evaluation.optima import distinct, unbeaten


def result_of(run: Run) -> Result:
    evaluator, answer, calls = run.evaluator, run.answer(), run.problem.calls_per_point
    fault = _fault(run, answer)
    ending = run.stopped.message if run.stopped else "The run is not over."
    sentences = [fault, ending, *run.world.remarks, *answer.notes, _failures(run)]
    history = evaluator.history.table(
        evaluator.history_row(evaluator.nfev) if evaluator.nfev else None
    )
    history["nfev"] *= calls
    optional: dict[str, Any] = {"changes": 0} | answer.fields
    if "optima" not in optional:
        optional["optima"] = _optima(run)
    return Result(
        x=answer.x,
        fun=answer.fun,
        nfev=evaluator.nfev * calls,
        nit=run.nit,
        success=not fault and run.stopped != INTERRUPTED,
        message=" ".join(filter(None, sentences)),
        feasible=answer.violation == 0 and answer.x is not None,
        violation=answer.violation,
        seed=run.spec.seed,
        njev=evaluator.njev,
        failures=evaluator.failures,
        errors=tuple(evaluator.errors),
        recipe=run.name,
        parts=_parts(run),
        history=history,
        offline_error=evaluator.offline_error,
        **optional,
    )


def progress_of(run: Run) -> Progress:
    answer, rows = run.answer(), run.search.population
    return Progress(
        x=answer.x,
        fun=answer.fun,
        nfev=run.evaluator.nfev * run.problem.calls_per_point,
        nit=run.nit,
        budget=run.budget * run.problem.calls_per_point,
        feasible=answer.violation == 0,
        violation=answer.violation,
        population=None if rows is None else run.problem.space.batch(rows.x),
        rows=tuple(_rows_by_part(run)),
    )


def _rows_by_part(run: Run) -> Iterator[Rows]:
    signs = run.problem.signs
    for search in run.search.running():
        if not search.seats and (rows := search.population) is not None:
            yield Rows(
                part=search.plan.name.removeprefix(f"{run.name}/"),
                x=run.problem.space.batch(in_problem(search.frame, rows).x),
                fun=rows.values * (signs if len(signs) > 1 else signs[0]),
                violation=rows.violation.copy(),
                traits={k: v.copy() for k, v in rows.traits.items() if not k.startswith(ORIGIN)},
            )


def _fault(run: Run, answer: Answer) -> str | None:
    """Why the run is no success, if it is none."""
    evaluator = run.evaluator
    if answer.x is None:
        return "Nothing was evaluated."
    if answer.fault:
        return answer.fault
    if evaluator.failures == evaluator.nfev > 0 and evaluator.standing[1] == math.inf:
        return "Every evaluation failed."
    if answer.violation > 0:
        named = f"; the least violating breaks {', '.join(answer.broken)}" if answer.broken else ""
        return f"No feasible point was found{named}."
    if evaluator.standing[1] == -math.inf:
        return f"The objective is not finite: it returned {answer.fun} at x."
    if np.isfinite(answer.fun).all():
        return None
    where = " at any feasible point" if run.problem.conditions else ""
    if run.problem.residuals:
        return f"The sum of squares was never finite{where}: some residual was NaN or too large."
    return f"The objective returned no finite value{where}, only NaN or infinity."


def _failures(run: Run) -> str | None:
    evaluator = run.evaluator
    if not evaluator.failures:
        return None
    first = f" The first: {evaluator.errors[0]}" if evaluator.errors else ""
    return f"{evaluator.failures} of {evaluator.nfev} evaluations failed.{first}"


def _parts(run: Run) -> tuple[Part, ...]:
    return tuple(
        Part(
            name.removeprefix(f"{run.name}/"),
            tally.role,
            tally.nfev * run.problem.calls_per_point,
            tally.gain,
            tally.improvements,
        )
        for name, tally in run.world.tallies.items()
        if name != run.name and (tally.nfev or name not in (X0, TRACKING))
    )


def _oldest_first(held: Population, recent: Population | None) -> Population:
    if recent is None:
        return held
    return Population.join([held.take(~np.isin(held.values, recent.values)), recent])


@one_blas_thread()
def _optima(run: Run) -> tuple[Optimum, ...]:
    if len(run.problem.signs) > 1 or run.evaluator.best_x is None:
        return ()
    space, best, recent = run.world.space, run.evaluator.best_row(), run.evaluator.recent.rows()
    held, ended = run.search.results(), run.world.found
    if run.problem.dynamic:  # what the search holds may date from before the last change
        held, ended = recent, None
    if held is not None:
        around = _oldest_first(Population.join([best, held]), recent)
        held = unbeaten(distinct(held, space), around, space)
    rows = distinct(Population.join([r for r in (best, held, ended) if r is not None]), space)
    if (decoded := run.problem.decoded(rows.x)) is not rows.x:  # far points may decode to one
        rows = distinct(Population(decoded, rows.values, rows.measures), space)
    values = rows.values * run.problem.signs[0]
    points = run.problem.space.points(rows.x)
    return tuple(Optimum(x, fun) for x, fun in zip(points, values.tolist(), strict=True))
