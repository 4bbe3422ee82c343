"""What an outside solver is told, and a solver that calls the objective as an ask/tell object."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable
from contextvars import copy_context
from queue import SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nicframe.core.arrays import Array
from nicframe.core.errors import NicframeWarning, PluginError

_REMEMBERED_POINTS = 1000
# A solver that stays on known points must still use up its budget.
_MOST_REPEATS = 1000
_SECONDS_TO_END = 2.0


class SolverTask:
    """The problem as an outside solver sees it, in search coordinates and to be minimised.

    Attributes:
        x0: The best row of the search, to start from.
        lower, upper: The bounds. A point outside them is repaired before it is evaluated.
        budget: The evaluations that are left for it.
        seed: For the solver's own random numbers.
        inequality_count, equality_count: How many constraints there are.

    Example:
        ```python
        from scipy import optimize

        @nicframe.register
        @nicframe.operator(stage="operate", spaces={"real"})
        class Powell(nicframe.FunctionSolver):
            def solve(self, task: nicframe.SolverTask):
                bounds = optimize.Bounds(task.lower, task.upper)
                optimize.minimize(task.fun, task.x0, method="Powell", bounds=bounds)

        nicframe.minimize(nicframe.problem("sphere:2"), recipe="powell", budget=100, seed=1)
        ```
    """

    def __init__(self, start: dict[str, Any], lower: Array, upper: Array) -> None:
        self.x0: Array = start["x0"].copy()
        self.lower, self.upper = lower.copy(), upper.copy()
        self.budget: int = start["budget"]
        self.seed: int = start["seed"]
        self.inequality_count, self.equality_count = start["counts"]
        self._known = {start["x0"].tobytes(): start["outputs"]}
        self._repeats = 0
        self._ask: Callable[[Array], Array] | None = None

    def fun(self, x: ArrayLike) -> Any:
        """The value at one point; or at several, one a row, which are then one batch."""
        return self._values(self._outputs(x))

    def inequalities(self, x: ArrayLike) -> Array:
        """The values that must be at most zero. A recent point costs no new evaluation."""
        outputs = self._outputs(x)
        end = outputs.shape[-1] - self.equality_count
        return outputs[..., end - self.inequality_count : end].copy()

    def equalities(self, x: ArrayLike) -> Array:
        """The values that must be zero."""
        outputs = self._outputs(x)
        return outputs[..., outputs.shape[-1] - self.equality_count :].copy()

    def _values(self, outputs: Array) -> Any:
        values = outputs[..., : outputs.shape[-1] - self.inequality_count - self.equality_count]
        return values[..., 0].copy()[()] if values.shape[-1] == 1 else values.copy()

    def _outputs(self, x: ArrayLike) -> Array:
        if self._ask is None:
            raise PluginError("An ask/tell solver is told its values, and cannot call for them.")
        points = np.array(x, dtype=float)
        key = points.tobytes()
        self._repeats += 1
        if key not in self._known or self._repeats > _MOST_REPEATS:
            self._known[key], self._repeats = self._ask(np.atleast_2d(points)), 0
            if len(self._known) > _REMEMBERED_POINTS:
                del self._known[next(iter(self._known))]
        return self._known[key].reshape(*points.shape[:-1], -1)


class _Ended(BaseException):
    """Unwinds a solver whose search is over."""


class Threaded:
    """Runs `solve(task)` on a thread that works only while `ask` waits for it."""

    def __init__(self, solve: Callable[[SolverTask], Any], task: SolverTask) -> None:
        self._asked: SimpleQueue[Any] = SimpleQueue()
        self._told: SimpleQueue[Array | None] = SimpleQueue()
        self._answer: Array | None = None
        self._closed = False
        task._ask = self._wait_for
        # The context tells the solvers that this one runs that they are inside its turn.
        self._thread = threading.Thread(
            target=copy_context().run,
            args=(self._work, solve, task),
            name="nicframe solver",
            daemon=True,
        )

    def _work(self, solve: Callable[[SolverTask], Any], task: SolverTask) -> None:
        try:
            solve(task)
            self._asked.put(None)
        except BaseException as error:
            self._asked.put(error)

    def _wait_for(self, x: Array) -> Array:
        if not self._closed:
            self._asked.put(x)
            if (outputs := self._told.get()) is not None:
                return outputs
        raise _Ended

    def ask(self) -> Array | None:
        if self._answer is None:
            self._thread.start()
        else:
            self._told.put(self._answer)
        asked = self._asked.get()
        if isinstance(asked, BaseException):
            raise asked if isinstance(asked, Exception) else RuntimeError(repr(asked))
        return asked

    def tell(self, x: Array, outputs: Array) -> None:
        self._answer = outputs

    def close(self) -> None:
        self._closed = True
        self._told.put(None)
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(_SECONDS_TO_END)
            if self._thread.is_alive():
                said = (
                    "An outside solver goes on though it was told to end; it gets no more values."
                )
                warnings.warn(said, NicframeWarning, stacklevel=1)
