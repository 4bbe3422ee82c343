"""Spreading a batch over a pool, and surviving the death of its workers."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from nicframe.core.arrays import Array
from nicframe.core.errors import WorkerError
from nicframe.evaluation.evaluations import Evaluations
from nicframe.evaluation.evaluator import Evaluator
from nicframe.execution.batch import Batch, Piece, Watch
from nicframe.execution.parallel.pools import Pool

MAX_TRIES = 3

_SECONDS_BETWEEN_LOOKS = 0.2
# Cheap points travel together, in tasks that shorten towards the end of a batch.
_SECONDS_A_TASK = 0.005
_SECONDS_AN_EARLY_TASK = 0.15


def _measure(
    evaluator: Evaluator, x: Array, gradient: bool, clock: list[int]
) -> tuple[Evaluations, float]:
    started = time.perf_counter()
    return evaluator.evaluate(x, gradient, clock), time.perf_counter() - started


def _next(ended: SimpleQueue[Future[Any]]) -> Future[Any] | None:
    try:
        return ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
    except Empty:
        return None


class _GivenUp(BaseException):
    pass


class Dispatcher:
    def __init__(self, pool: Pool, evaluator: Evaluator, single_points: bool) -> None:
        self._pool = pool
        self._evaluator = evaluator
        self._single_points = single_points
        self._seconds_a_point = math.inf

    def fill(self, batch: Batch, watch: Watch | None) -> None:
        def take(piece: Piece | None) -> None:
            if piece is not None:
                batch.add(*piece)
            if watch is not None and watch(piece):
                raise _GivenUp

        with suppress(_GivenUp):
            lost = self._spread(batch, self._chunks(batch.open_positions()), take)
            # One at a time, so that a point that kills its worker cannot take others with it.
            for position in sorted(lost):
                if all(
                    self._spread(batch, deque([[position]]), take) for _ in range(MAX_TRIES - 1)
                ):
                    take(([position], self._failure(batch.x[position : position + 1])))

    def _chunks(self, positions: list[int]) -> deque[list[int]]:
        if self._evaluator.problem.timeout is not None:
            return deque([position] for position in positions)
        least = most = math.ceil(len(positions) / self._pool.size)
        if not self._evaluator.problem.vectorized:
            seconds = math.inf if self._single_points else self._seconds_a_point
            least = min(least, int(_SECONDS_A_TASK / seconds))
            most = int(_SECONDS_AN_EARLY_TASK / seconds)
        chunks: deque[list[int]] = deque()
        start = 0
        while start < len(positions):
            size = max(1, least, min(most, (len(positions) - start) // self._pool.window))
            chunks.append(positions[start : start + size])
            start += size
        return chunks

    def _spread(
        self, batch: Batch, chunks: deque[list[int]], take: Callable[[Piece | None], None]
    ) -> list[int]:
        """Run the chunks, and return the positions that were lost with a worker."""
        pool = self._pool
        running: dict[Future[Any], list[int]] = {}
        ended: SimpleQueue[Future[Any]] = SimpleQueue()
        lost: list[int] = []
        try:
            while chunks or running:
                while chunks and len(running) < pool.window:
                    chunk = chunks.popleft()
                    future = pool.submit(
                        _measure, batch.x[chunk], batch.gradient, batch.clock(chunk)
                    )
                    running[future] = chunk
                    future.add_done_callback(ended.put)
                if (done := _next(ended)) is None:
                    take(None)
                    continue
                chunk, result = running.pop(done), pool.result_of(done)
                if result.error is not None:
                    raise result.error
                if result.lost:
                    lost += chunk
                elif result.unready:
                    chunks.appendleft(chunk)
                else:
                    evaluations, seconds = result.value
                    self._seconds_a_point = max(seconds / len(chunk), 1e-9)
                    take((chunk, evaluations))
        finally:
            for future in running:
                pool.abandon(future)
        return lost

    def _failure(self, x: Array) -> Evaluations:
        problem = self._evaluator.problem
        if self._evaluator.tolerates_errors:
            return Evaluations.failure(1, len(problem.signs), f"A worker died {MAX_TRIES} times")
        raise WorkerError(
            f"A worker died {MAX_TRIES} times at x = {problem.space.points(x)[0]}. "
            "With on_error='worst', such a point counts as failed and the run goes on."
        )
