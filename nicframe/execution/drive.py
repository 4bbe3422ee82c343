"""The run loop behind `minimize`, the command line and studies: ask, evaluate, tell."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from numbers import Real
from pathlib import Path
from typing import Any

import attrs

from nicframe.core.errors import CheckpointError, ProblemError
from nicframe.core.populations.population import Population
from nicframe.core.problem import Problem
from nicframe.core.result import Progress, Result
from nicframe.engine.run import Run
from nicframe.engine.stop import INTERRUPTED, TIME_IS_UP, Stop
from nicframe.evaluation.evaluations import Evaluations
from nicframe.evaluation.evaluator import Evaluator
from nicframe.execution import listeners
from nicframe.execution.batch import Batch, Piece
from nicframe.execution.checkpoint import Checkpoint
from nicframe.execution.progress_bar import Update, progress_bar
from nicframe.execution.setup import Setup
from nicframe.execution.workers import ThisProcess, Workers, open_workers

# Past the time limit, workers that are still starting get this long to give the run a result.
_SECONDS_FOR_A_FIRST_VALUE = 4.0


@attrs.frozen
class Controls:
    """How a run is carried out. None of this changes which points it visits."""

    target: float | None = None
    max_seconds: float | None = None
    callback: Callable[[Progress], Any] | None = None
    progress: bool = False
    workers: Any = 1
    checkpoint: str | os.PathLike[str] | None = None
    on_error: str = "raise"
    command: dict[str, Any] | None = None
    """How the command line found the problem, stored for `nicframe resume`."""
    watch: Callable[[Run], None] | None = None
    """Called with the run after each generation. Unlike `callback`, it needs no Progress made."""
    on_gain: Callable[[int, Population], None] | None = None
    """Becomes `Recorder.on_gain`, which sees every improving batch; the history keeps only some."""
    trace: Any = None
    """Becomes `RunContext.trace`, which is told what each step did to the population."""

    def __attrs_post_init__(self) -> None:
        seconds = self.max_seconds
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise ProblemError(f"max_seconds must be a positive number, not {seconds!r}.")
        if self.on_error not in ("raise", "worst"):
            raise ProblemError(f"on_error must be 'raise' or 'worst', not {self.on_error!r}.")


def drive(
    problem: Problem, recipe: Any, budget: Any, seed: Any, x0: Any, controls: Controls
) -> Result:
    """Run to the end. After Ctrl-C, the KeyboardInterrupt carries the result so far as `result`."""
    deadline = time.monotonic() + (controls.max_seconds or math.inf)
    with ExitStack() as stack:
        store = None
        if controls.checkpoint is not None:
            store = stack.enter_context(Checkpoint(Path(controls.checkpoint)))
        setup = setup_in(store, controls.checkpoint, problem, recipe, budget, seed, x0)
        evaluator = Evaluator(setup.problem, tolerate_errors=controls.on_error == "worst")
        run = setup.start(controls.target)
        stack.callback(run.close)
        run.context.trace, run.recorder.on_gain = controls.trace, controls.on_gain
        run.after_generation += filter(None, [controls.watch])
        workers = stack.enter_context(open_workers(controls.workers, evaluator, store is not None))
        if store is not None:
            store.attach(setup, run, controls.command)
        listeners.begin(run, controls.callback, bool if store is None else store.replaying)
        bar = stack.enter_context(progress_bar(run.name, run.budget, controls.progress))
        loop = _Loop(run, evaluator, workers, store, deadline, bar)
        try:
            loop.run_to_end()
        except KeyboardInterrupt as interrupt:
            loop.stop(INTERRUPTED)
            interrupt.result = result = listeners.finish(run)  # type: ignore[attr-defined]
            interrupt.add_note(f"nicframe: the best so far is {result.fun} at x = {result.x}")
            if store is not None and not store.replaying():
                with suppress(CheckpointError):
                    store.write_result(result, problem)
            raise
        result = listeners.finish(run)
        if store is not None:
            store.write_result(result, problem)
        return result


def setup_in(
    store: Checkpoint | None,
    folder: Any,
    problem: Problem,
    recipe: Any,
    budget: Any,
    seed: Any,
    x0: Any,
) -> Setup:
    """The run's Setup, completed from and checked against the checkpoint if there is one."""
    try:
        return Setup.of(
            problem, recipe, budget, seed, x0, None if store is None else store.identity
        )
    except CheckpointError as fault:
        raise CheckpointError(
            f"{folder}: {fault} Use the same settings, or another directory."
        ) from None


class _Loop:
    def __init__(
        self,
        run: Run,
        evaluator: Evaluator,
        workers: Workers,
        store: Checkpoint | None,
        deadline: float,
        bar: Update | None,
    ) -> None:
        self._run, self._evaluator, self._workers = run, evaluator, workers
        self._store, self._deadline, self._bar = store, deadline, bar
        self._batch: Batch | None = None
        self._watched = not (store is None and bar is None and deadline == math.inf)

    def run_to_end(self) -> None:
        run, store = self._run, self._store
        unwatched = isinstance(self._workers, ThisProcess) and not self._watched
        evaluate, recorder = self._evaluator.evaluate, run.recorder
        vectorized = run.problem.vectorized
        while True:
            if store is not None:
                store.save_if_due(run)
            if (request := run.ask()) is None:
                return
            x, gradient = request
            if unwatched and (vectorized or len(x) == 1):
                # A single call cannot be interrupted half done, so it needs no Batch.
                run.tell(evaluate(x, gradient, range(recorder.nfev, recorder.nfev + len(x))))
                continue
            self._batch = batch = Batch(*request, recorder.nfev, self._evaluator.constraint_names)
            if store is not None:
                store.recall(batch, run)
                if run.stopped:
                    return
            self._workers.fill(batch, self._watch if self._watched else None)
            if batch.missing == 0:
                self._batch = None
                run.tell(batch.collected()[1])
            if self._watched and self._out_of_time():
                self.stop(TIME_IS_UP)

    def _watch(self, piece: Piece | None) -> bool:
        """Journal a finished piece and update the bar. Return True if time is up mid-batch."""
        batch = self._batch
        assert batch is not None
        if piece is not None and self._store is not None:
            self._store.record(batch, *piece)
        if self._bar is not None:
            self._bar(batch.first + len(batch.x) - batch.missing, self._best_text)
        return batch.missing > 0 and self._out_of_time()

    def _out_of_time(self) -> bool:
        if time.monotonic() < self._deadline or (self._store and self._store.replaying()):
            return False
        evaluated = self._run.recorder.nfev > 0 or bool(self._batch and self._batch.pieces)
        return evaluated or time.monotonic() > self._deadline + _SECONDS_FOR_A_FIRST_VALUE

    def _best_text(self) -> str:
        recorder = self._run.recorder
        best: Evaluations | None = recorder.best_evaluation
        if best is None or best.values.size > 1:
            return ""
        violation = recorder.standing[0]
        return (
            f"least violation {violation:.4g}" if violation else f"best {best.values.item():.10g}"
        )

    def stop(self, reason: Stop) -> None:
        batch, self._batch = self._batch, None
        if batch is not None and batch.pieces:
            self._run.stop(reason, *batch.collected())
        else:
            self._run.stop(reason)
