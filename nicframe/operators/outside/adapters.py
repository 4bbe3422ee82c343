"""Outside solvers as operators. A solver cannot be saved, so what it was told is, and replayed."""

from __future__ import annotations

import warnings
import zlib
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.contracts.operator import declaration
from nicframe.core.contracts.step import Evaluating, Step
from nicframe.core.errors import NicframeWarning, PluginError
from nicframe.core.populations.population import Population
from nicframe.operators.multi.fronts import archived
from nicframe.operators.outside.global_streams import GlobalStreams
from nicframe.operators.outside.task import SolverTask, Threaded

# What a unit of violation adds to the value, for a solver that knows nothing of constraints.
_PENALTY = 1e6
_MOST_CHUNKS = 200
# As many trade-offs are kept as the shipped recipes report, or as the solver asks for at once.
_LEAST_FRONT = 100


class _Session:
    """One run of a solver, with global random streams of its own, since many solvers use those."""

    def __init__(self, adapter: _Adapter, log: dict[str, Any], step: Step) -> None:
        self.task = SolverTask(log["start"], step.space.lower, step.space.upper)
        self._adapter, self._solver, self._asked = adapter, None, None
        self._streams = GlobalStreams(self.task.seed)
        self.checksum = 0

    def next_points(self, outputs: Array | None) -> Array | None:
        """Tell it of its last points, if there were any, and ask. None if it has stopped."""
        with self._streams.turn(), self._adapter._working():
            solver = self._solver = self._solver or self._adapter._opened(self.task)
            if outputs is not None:
                solver.tell(self._asked, self._adapter._told(self.task, outputs))
            if outputs is not None and hasattr(solver, "stop") and solver.stop():
                return None
            self._asked = asked = solver.ask()
        if asked is None or not len(asked):
            return None
        x = np.array(asked, dtype=float, ndmin=2)
        if x.shape[1:] != self.task.x0.shape:
            raise ValueError(
                f"it asked for points of shape {x.shape}, with {len(self.task.x0)} variables"
            )
        self.checksum = zlib.crc32(x.tobytes(), self.checksum)
        return x

    def close(self) -> None:
        getattr(self._solver, "close", bool)()


class _Adapter:
    as_recipe: ClassVar[dict[str, Any]] = {"size": 1, "renew": ["nicframe:keep_best"]}
    """With this as its one operate step, it serves wherever a recipe's name may stand."""
    constraints: ClassVar[bool] = False
    """Whether it handles constraints. If not, it is given values with a penalty."""

    def _opened(self, task: SolverTask) -> Any:
        raise NotImplementedError

    def _working(self) -> AbstractContextManager[None]:
        """What holds while the solver works, and not while its points are evaluated."""
        return nullcontext()

    def _told(self, task: SolverTask, outputs: Array) -> Any:
        return outputs

    def __call__(self, candidates: Population, step: Step) -> Evaluating:
        name = declaration(self).name
        key = "solver", name
        if key not in step.memory:
            step.memory[key] = self._new_log((yield from step.evaluate(candidates)), step)
        log = step.memory[key]
        try:
            if key not in step.live:
                step.live[key] = session = _Session(self, log, step)
                if not _replayed(session, log):
                    raise RuntimeError("on resuming, it asked for other points than before")
            x = step.live[key].next_points(log["last"])
        except Exception as error:
            said = f"The solver '{name}' failed: {type(error).__name__}: {error}."
            if log["last"] is None:
                raise PluginError(said) from error
            warnings.warn(f"{said} Its search ends there.", NicframeWarning, stacklevel=1)
            x = None
        if x is None:
            del step.memory[key]
            step.live.pop(key).close()
            step.converge()
            return candidates.take([])
        rows = yield from step.evaluate(step.new_rows(x))
        if rows.values.ndim > 1 and "has_archive_step" not in step.memory:
            _keep_front(rows, step)
        told = log["told"] + ([] if log["last"] is None else [log["last"]])
        log["told"] = told if len(told) < _MOST_CHUNKS else [np.concatenate(told)]
        log["last"] = self._outputs(rows, log["start"]["counts"], step)
        log["checksum"] = step.live[key].checksum
        return rows

    def _new_log(self, rows: Population, step: Step) -> dict[str, Any]:
        best = rows.take([step.ranking.best(rows)])
        blocks = [best.measures.get(kind) for kind in ("inequality", "equality")]
        counts = [b.shape[1] if b is not None and self.constraints else 0 for b in blocks]
        start = {"x0": best.x[0], "budget": step.room, "seed": int(step.rng.integers(1, 2**31))}
        start |= {"counts": counts, "outputs": self._outputs(best, counts, step)}
        return {"start": start, "told": [], "last": None, "checksum": 0}

    def _outputs(self, rows: Population, counts: list[int], step: Step) -> Array:
        """For each row: its values, its inequalities and its equalities."""
        violation, values = step.ranking.keys(rows)
        values = values.reshape(len(rows), -1)
        if violation is not None and not any(counts):
            with np.errstate(all="ignore"):
                return np.fmin(values + _PENALTY * violation[:, None], np.inf)
        blocks = [
            rows.measures.get(kind, np.full((len(rows), count), np.nan))[:, :count]
            for kind, count in zip(("inequality", "equality"), counts, strict=True)
        ]
        return np.hstack([values, *blocks])


def _keep_front(rows: Population, step: Step) -> None:
    """The solver's own population is out of sight, so its result is the best of what it tried."""
    held = step.memory.get("archive", step.population)
    step.memory["archive"] = archived(
        held, rows, max(_LEAST_FRONT, len(rows), len(held)), "distance"
    )


def _replayed(session: _Session, log: dict[str, Any]) -> bool:
    """Bring a new session to where the last batch has been asked for."""
    if log["last"] is None:
        return True
    told = np.concatenate([*log["told"], log["last"][:0]])
    x, done = session.next_points(None), 0
    while x is not None and done + len(x) <= len(told):
        outputs, done = told[done : done + len(x)], done + len(x)
        x = session.next_points(outputs)
    return session.checksum == log["checksum"]


class AskTellSolver(_Adapter):
    """The base of an operator for a solver object with `ask()` and `tell(points, values)`.

    Define `start`. A generation is one `ask`. The search converges when that gives no point, or
    when the object has a method `stop()` that returns something true.

    Example:
        ```python
        import cma

        @nicframe.register
        @nicframe.operator(stage="operate", spaces={"real"})
        class Pycma(nicframe.AskTellSolver):
            def start(self, task):
                return cma.CMAEvolutionStrategy(task.x0, 1, {"seed": task.seed, "verbose": -9})

        nicframe.minimize(nicframe.problem("sphere:2"), recipe="pycma", budget=100, seed=1)
        ```
    """

    def start(self, task: SolverTask) -> Any:
        """The solver's object."""
        raise NotImplementedError("define start(self, task)")

    def _opened(self, task: SolverTask) -> Any:
        return self.start(task)

    def _told(self, task: SolverTask, outputs: Array) -> Any:
        return task._values(outputs).tolist()


class FunctionSolver(_Adapter):
    """The base of an operator for a function that calls the objective itself.

    Define `solve`. A generation is one call of `task.fun`, and the search converges when `solve`
    returns. What it returns is not needed, since every evaluation was seen.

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

    def solve(self, task: SolverTask) -> Any:
        raise NotImplementedError("define solve(self, task)")

    def _opened(self, task: SolverTask) -> Any:
        return Threaded(self.solve, task)
