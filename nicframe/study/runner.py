"""Making the runs that the store lacks, here or on workers."""

from __future__ import annotations

import json
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import attrs

from nicframe.core.problem import Problem
from nicframe.core.version import __version__
from nicframe.execution.bar import progress_bar
from nicframe.execution.dispatch import MAX_TRIES
from nicframe.execution.pools import Pool, open_pool
from nicframe.recipes.recipe import Recipe, recipe
from nicframe.recipes.table import tables_in
from nicframe.registry.local import register
from nicframe.registry.registry import default_registry
from nicframe.study import trial
from nicframe.study.fingerprint import fingerprint
from nicframe.study.store import Record, Store

_SECONDS_BETWEEN_LOOKS = 0.2
# These describe a problem to people, or give defaults, and change no run.
_IDLE_FIELDS = {"name", "recipe", "budget", "explain", "export", "bounds", "constraints", "space"}

_registering = threading.Lock()


@attrs.frozen(eq=False)
class Job:
    key: str
    recipe: Recipe
    problem: int
    budget: int
    seed: int
    closely: bool


@attrs.frozen(eq=False)
class _Shared:
    """What a worker gets once. Recipes travel with each job, since tuning makes them as it goes."""

    problems: Sequence[Problem]
    operators: Sequence[type]
    on_error: str


def _work(
    shared: _Shared, source: str, index: int, budget: int, seed: int, closely: bool
) -> Record:
    with _registering:
        known = {entry.value for entry in default_registry().entries("operator")}
        for operator in (operator for operator in shared.operators if operator not in known):
            register(operator)
        made = recipe(json.loads(source))
    return trial.attempt(made, shared.problems[index], budget, seed, shared.on_error, closely)


def _essence(problem: Problem) -> list[Any]:
    fields = [field.name for field in attrs.fields(Problem) if field.name not in _IDLE_FIELDS]
    if len(problem.signs) == 1 and not problem.dynamic:  # other runs record their distance to it
        fields.remove("optimum")
    return [{name: getattr(problem, name) for name in fields}, problem.space.describe()]


def _without_descriptions(table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key != "description"}


class Runner:
    """`made` counts the runs that it has made, and `kept` those that it found in the store."""

    def __init__(
        self,
        problems: Sequence[Problem],
        store: Store,
        *,
        on_error: str,
        workers: Any,
        progress: bool,
        retry: bool,
    ) -> None:
        self._problems, self._store, self._workers = list(problems), store, workers
        self._on_error, self._progress, self._retry = on_error, progress, retry
        self._places = {problem: index for index, problem in enumerate(self._problems)}
        self._prints: dict[Any, str] = {}
        self._pool: Pool | None = None
        self._served: set[str] = set()
        self.made = self.kept = 0

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *raised: object) -> None:
        if self._pool is not None:
            self._pool.close()
        # A function that counts or caches its calls has another fingerprint by now, through no
        # edit. The store is told, so that the next call from this process still finds its runs.
        watched = self._prints.items() if self.made and self._store.folder else ()
        for thing, before in watched:
            if (after := self._print_now(thing)) != before:
                self._store.add_alias(after, before)

    def _print_now(self, thing: Any) -> str:
        found = fingerprint(_essence(thing) if isinstance(thing, Problem) else thing)
        return self._store.aliases.get(found, found)

    def _print(self, thing: Any) -> str:
        if thing not in self._prints:
            self._prints[thing] = self._print_now(thing)
        return self._prints[thing]

    def jobs(
        self,
        recipe: Recipe,
        problem: Problem,
        budget: int,
        seeds: Iterable[int],
        closely: bool = True,
    ) -> list[Job]:
        """A job for each seed; `closely` is for the first."""
        content = json.loads(json.dumps(recipe.to_dict()), object_hook=_without_descriptions)
        content.pop("name", None)
        operators = [self._print(t.entry.value) for t in tables_in(recipe._tree) if t.entry]
        text = json.dumps(content, sort_keys=True)
        identity = (__version__, text, operators, self._print(problem), budget, self._on_error)
        cell, place = fingerprint(identity), self._places[problem]
        return [
            Job(f"{cell}:{seed}", recipe, place, budget, seed, closely and not index)
            for index, seed in enumerate(seeds)
        ]

    def records(self, jobs: Iterable[Job]) -> list[Record]:
        return [self._store.records[job.key] for job in jobs]

    def run(self, jobs: Iterable[Job], title: str) -> None:
        """Afterwards the store has a record for each job."""
        wanted = {job.key: job for job in jobs if job.key not in self._served}
        stored = self._store.records
        todo = [
            job
            for key, job in wanted.items()
            if key not in stored or (self._retry and stored[key]["error"])
        ]
        self.kept += len(wanted) - len(todo)
        done, failed = len(wanted) - len(todo), 0
        with progress_bar(title, len(wanted), self._progress and bool(todo)) as bar:

            def take(job: Job, record: Record) -> None:
                nonlocal done, failed
                self._store.add({"key": job.key} | record)
                self.made, done, failed = self.made + 1, done + 1, failed + bool(record["error"])
                if bar is not None:
                    bar(done, lambda: f"{failed} failed" if failed else "")

            if bar is not None:
                bar(done, str)
            (self._run_here if self._workers == 1 else self._run_on_workers)(todo, take)
        self._served.update(wanted)

    def _run_here(self, jobs: list[Job], take: Callable[[Job, Record], None]) -> None:
        for job in jobs:
            given = (job.recipe, self._problems[job.problem], job.budget, job.seed)
            take(job, trial.attempt(*given, self._on_error, job.closely))

    def _run_on_workers(self, jobs: list[Job], take: Callable[[Job, Record], None]) -> None:
        # One at a time, so that a run that kills its worker cannot take others with it.
        for job in self._spread(jobs, take) if jobs else ():
            if all(self._spread([job], take) for _ in range(MAX_TRIES - 1)):
                take(job, trial.failure(job.seed, f"Its worker died {MAX_TRIES} times."))

    def _opened(self) -> Pool:
        if self._pool is None:
            local = [e for e in default_registry().entries("operator") if e.package == "local"]
            shared = _Shared(self._problems, [entry.value for entry in local], self._on_error)
            self._pool = open_pool(self._workers, shared)
        return self._pool

    def _spread(self, jobs: list[Job], take: Callable[[Job, Record], None]) -> list[Job]:
        """Run the jobs, and return those that were lost with a worker."""
        pool, waiting, lost = self._opened(), deque(jobs), []
        running: dict[Future[Any], Job] = {}
        ended: SimpleQueue[Future[Any]] = SimpleQueue()
        try:
            while waiting or running:
                while waiting and len(running) < pool.window:
                    job = waiting.popleft()
                    given = (json.dumps(job.recipe.to_dict()), job.problem, job.budget, job.seed)
                    future = pool.submit(_work, *given, job.closely)
                    running[future] = job
                    future.add_done_callback(ended.put)
                with suppress(Empty):  # a wait without end would not heed Ctrl-C on Windows
                    done = ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
                    job, outcome = running.pop(done), pool.outcome(done)
                    if outcome.error is not None:
                        raise outcome.error
                    if outcome.lost:
                        lost.append(job)
                    elif outcome.unready:
                        waiting.appendleft(job)
                    else:
                        take(job, outcome.value)
        finally:
            for future in running:
                pool.abandon(future)
        return lost
