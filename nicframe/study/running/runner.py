"""Makes the runs that a study asks for and the store lacks, in this process or on workers.

`steps.py` and the race ask it for jobs, one for each run, and then have it run them. A cell is the
jobs of one recipe on one problem.
"""

from __future__ import annotations

import json
import math
import threading
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import attrs

from nicframe.core.errors import ProblemError
from nicframe.core.problem import Problem
from nicframe.execution.parallel.opening import open_pool
from nicframe.execution.parallel.pools import Pool
from nicframe.execution.parallel.task_queue import MAX_TRIES, TaskQueue
from nicframe.execution.progress_bar import progress_bar
from nicframe.execution.storage.digest import digest
from nicframe.execution.storage.fingerprint import sources
from nicframe.recipes.recipe import Recipe, resolved
from nicframe.recipes.table import entries_in
from nicframe.registry.default import default_registry
from nicframe.registry.hooks import PROJECT
from nicframe.registry.local import local_classes, register
from nicframe.registry.registry import Entry
from nicframe.study.running import older_runs, spot_checks
from nicframe.study.running.experiment import Algorithm, Case
from nicframe.study.running.problem_versions import ProblemVersion
from nicframe.study.running.records import failure, recorded_run
from nicframe.study.running.settings import Settings
from nicframe.study.running.spot_checks import SpotCheck, Verdict
from nicframe.study.running.store import Record, Store
from nicframe.study.running.watchdog import Stalled, time_limit

# Workers that are silent for this long beyond the limit on a run are stuck outside Python.
_SECONDS_OF_GRACE = 20.0

STALLED = "It stalled"

_registering = threading.Lock()


@attrs.frozen(eq=False)
class Job:
    """One run. Its key in the store is made of the problem's version, the cell and the seed."""

    key: str
    recipe: Recipe
    case: Case
    seed: int
    detailed: bool


@attrs.frozen(eq=False)
class _Shared:
    """What a worker gets once. Recipes travel with each job, since tuning makes them as it goes."""

    problems: Sequence[Problem]
    operators: Sequence[type]
    on_error: str
    indicators: Mapping[str, Any]


def _recipe(shared: _Shared, source: Recipe | str) -> Recipe:
    if isinstance(source, Recipe):
        return source
    with _registering:
        known = local_classes()
        for operator in (operator for operator in shared.operators if operator not in known):
            register(operator)
        return resolved(json.loads(source))


def _attempt(
    shared: _Shared,
    index: int,
    source: Recipe | str,
    budget: int,
    seed: int,
    detailed: bool,
    limit: float | None,
) -> Record:
    made, problem = _recipe(shared, source), shared.problems[index]
    try:
        with ExitStack() as stack:
            if limit is not None:
                # Hide the overflow warnings of odd candidates. All threads share the filters,
                # so only the main one sets them.
                if not detailed and threading.current_thread() is threading.main_thread():
                    stack.enter_context(warnings.catch_warnings(action="ignore"))
                stack.enter_context(time_limit(limit))
            return recorded_run(
                made, problem, budget, seed, shared.on_error, detailed, shared.indicators
            )
    except Stalled:
        return _stalled(seed, limit)


def _stalled(seed: int, limit: Any) -> Record:
    return failure(seed, f"{STALLED}: it took over {limit:.2g} s.", limit) | {"limit": limit}


def _verdict(shared: _Shared, index: int, points: Any) -> Verdict:
    with suppress(Exception):  # the runs that are made instead will report the error
        return spot_checks.verdict(shared.problems[index], points)
    return "changed"


def plugin_entries(made: Recipe) -> list[Entry]:
    return [entry for entry in entries_in(made._tree) if entry.package != PROJECT]


class Runner:
    """`made` counts the new runs, and `kept` the runs that were found in the store."""

    def __init__(
        self,
        cases: Iterable[Case],
        store: Store,
        *,
        settings: Settings,
        workers: Any,
        progress: bool,
        retry: bool,
    ) -> None:
        self._store, self._workers = store, workers
        self._on_error, self._progress, self._retry = settings.on_error, progress, retry
        find = default_registry().find
        scorers = {name: find("indicator", name, ProblemError) for name in settings.indicators}
        self._scorers = list(scorers.values())
        self._places = {case: place for place, case in enumerate(dict.fromkeys(cases))}
        self._shared = _Shared(
            [case.problem for case in self._places],
            local_classes(),
            self._on_error,
            {name: entry.value for name, entry in scorers.items()},
        )
        self._versions: dict[Case, ProblemVersion] = {}
        self._operators: dict[Entry, str] = {}
        self._pool: Pool | None = None
        self._served: set[str] = set()
        self._outdated: set[str] = set()
        self._fitted: dict[tuple[Algorithm, Case], tuple[Recipe, str]] = {}
        self.made = self.kept = 0
        self.limit: float | None = None
        """The seconds after which a run counts as failed."""
        older_runs.list_earlier_runs(store)

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *raised: object) -> None:
        if self._pool is not None:
            self._pool.close()
        for version in self._versions.values():
            version.close()

    @property
    def size(self) -> int:
        """How many runs are made at once."""
        return 1 if self._workers == 1 else self._opened().size

    def _opened(self) -> Pool:
        self._pool = self._pool or open_pool(self._workers, self._shared)
        return self._pool

    def _fit(self, algorithm: Algorithm, case: Case) -> tuple[Recipe, str]:
        """The recipe as it runs on this problem, and a digest of all that its runs depend on."""
        if (algorithm, case) not in self._fitted:
            made = case.fitted(algorithm)
            content = (
                older_runs.content_of(made.to_dict()),
                [(e.name, self._operator(e)) for e in (*plugin_entries(made), *self._scorers)],
            )
            cell = digest([older_runs.KEY_SCHEME, content, case.budget, self._on_error])
            self._fitted[algorithm, case] = made, cell
        return self._fitted[algorithm, case]

    def remarks(self) -> list[str]:
        changed = [version.remark for version in self._versions.values() if version.remark]
        return changed + [
            f"Some stored runs of '{name}' were made again: this nicframe ends them otherwise."
            for name in sorted(self._outdated)
        ]

    def cells(
        self,
        algorithms: Sequence[Algorithm],
        case: Case,
        seeds: Sequence[range],
        detailed: bool = True,
    ) -> list[list[Job]]:
        """For each algorithm, a job for each of its seeds. `detailed` applies to the first seed."""
        if case not in self._versions:
            self._versions[case] = ProblemVersion(
                case, self._store, partial(self._spot_check, case)
            )
        cells = []
        twins: Counter[str] = Counter()
        for algorithm, own in zip(algorithms, seeds, strict=True):
            made, cell = self._fit(algorithm, case)
            twins[cell] += 1
            prefix = f"{self._versions[case].key}:{cell}.{twins[cell]}"
            cells.append(
                [Job(f"{prefix}:{s}", made, case, s, detailed and s == own[0]) for s in own]
            )
            if self._store.earlier and twins[cell] == 1 and not self._scorers:
                self._adopt_first_release_runs(algorithm, cells[-1])
        return cells

    def job(self, algorithm: Algorithm, case: Case, seed: int) -> Job:
        return self.cells([algorithm], case, [range(seed, seed + 1)], False)[0][0]

    def _operator(self, entry: Entry) -> str:
        if entry not in self._operators:
            plugin = default_registry().plugins.get(entry.package)
            code = sources({"operator": entry.value})
            self._operators[entry] = digest([plugin and plugin.version, code])
        return self._operators[entry]

    def _adopt_first_release_runs(self, algorithm: Algorithm, jobs: list[Job]) -> None:
        """Store the first release's runs under today's keys, for `_recheck` to test."""
        store, case = self._store, jobs[0].case
        given = (case.name, case.overrides, case.budget, self._on_error)
        keys = store.earlier.get(older_runs.label(algorithm.recipe.to_dict(), *given), ())
        claimed = {run.get("former_key") for run in store.records.values() if "code" in run}
        stored = [store.records[key] for key in keys if key in store.records.keys() - claimed]
        by_seed = {run["seed"]: run for run in stored}
        for job in jobs:
            if job.seed in by_seed and job.key not in store.records:
                run = by_seed[job.seed]
                store.note(run | {"key": job.key, "former_key": run["key"], "witnesses": []})

    def _recheck(self, jobs: Iterable[Job], take: Callable[[Job, Record], None]) -> None:
        """Repeat one run of each cell that another nicframe made; if it agrees, keep the cell."""
        records, cells = self._store.records, defaultdict(list)
        for job in jobs:
            run = records.get(job.key)
            if run and not run["error"] and not run.get("edited") and self._lacks(job.key):
                cells[job.key.rpartition(":")[0], run.get("code")].append(job)
        cells_by_first = {cell[0]: cell for cell in cells.values()}

        def judge(first: Job, again: Record) -> None:
            if older_runs.ends_alike(records[first.key], again):
                for run in (records[job.key] for job in cells_by_first[first]):
                    points = run.get("witnesses") or again["witnesses"]
                    self._store.note(
                        run | {"code": older_runs.built_in_code(), "witnesses": points}
                    )
                return
            for job in cells_by_first[first][1:]:
                self._store.note(records[job.key] | {"edited": True})
            self._outdated.add(first.case.name)
            take(first, again)

        self._make(list(cells_by_first), judge, tries=1)  # `run` makes again one that is lost

    def records(self, jobs: Iterable[Job]) -> list[Record]:
        return [self._store.records[job.key] for job in jobs]

    def _lacks(self, key: str) -> bool:
        run = self._store.records.get(key)
        if run is None or run.get("limit", math.inf) < (self.limit or math.inf):
            return True
        outdated = run.get("edited") or run.get("code") != older_runs.built_in_code()
        return outdated or (self._retry and run["error"])

    def run(self, jobs: Iterable[Job], title: str, deadline: float = math.inf) -> set[str]:
        """Make the missing runs, starting none after `deadline`. Returns all keys served so far."""
        wanted = {job.key: job for job in jobs if job.key not in self._served}
        done = failed = 0
        with progress_bar(
            title, len(wanted), self._progress and any(map(self._lacks, wanted))
        ) as bar:

            def take(job: Job, record: Record) -> None:
                nonlocal done, failed
                stamp = {"key": job.key, "code": older_runs.built_in_code()}
                self._store.note(stamp | self._versions[job.case].marked_if_edited(record))
                self._served.add(job.key)
                self.made, done, failed = self.made + 1, done + 1, failed + bool(record["error"])
                if bar is not None:
                    bar(done, lambda: f"{failed} failed" if failed else "")

            self._recheck(wanted.values(), take)
            kept = {key for key in wanted.keys() - self._served if not self._lacks(key)}
            self.kept, done = self.kept + len(kept), done + len(kept)
            self._served |= kept
            todo = [job for key, job in wanted.items() if key not in self._served]
            if bar is not None:
                bar(done, str)
            self._make(todo, take, deadline=deadline)
        return self._served

    def _arguments(self, job: Job) -> tuple[Any, ...]:
        # A worker gets text, as it must register the local operators before it can read a recipe.
        source = job.recipe if self._workers == 1 else json.dumps(job.recipe.to_dict())
        return self._places[job.case], source, job.case.budget, job.seed, job.detailed, self.limit

    def _make(
        self,
        jobs: Sequence[Job],
        take: Callable[[Job, Record], None],
        deadline: float = math.inf,
        tries: int = MAX_TRIES,
    ) -> None:
        """Make these runs, and pass each to `take`. With one try, a lost run is passed over."""
        if self._workers == 1 or not jobs:
            for job in jobs:
                if time.monotonic() < deadline:
                    take(job, _attempt(self._shared, *self._arguments(job)))
            return
        pool, patience = self._opened(), _SECONDS_OF_GRACE + (self.limit or math.inf)
        with TaskQueue(pool, _attempt, self._arguments, tries=tries, patience=patience) as queue:
            for job in jobs:
                queue.add(job)
            while queue.unfinished:
                if time.monotonic() > deadline:
                    queue.drop_unstarted()
                for job, result in queue.poll():
                    if result.stalled:
                        take(job, _stalled(job.seed, self.limit))
                    elif not result.lost:
                        take(job, result.value)
                    elif tries > 1:
                        take(job, failure(job.seed, f"Its worker died {tries} times."))

    def _spot_check(self, case: Case, points: Sequence[SpotCheck]) -> Verdict:
        """Evaluate stored points where the runs are made, since the problem may work only there."""
        arguments = (self._places[case], points)
        if self._workers == 1:
            return _verdict(self._shared, *arguments)
        with TaskQueue[Any](self._opened(), _verdict, tuple, tries=1) as queue:
            queue.add(arguments)
            while not (ended := queue.poll()):
                pass
        return ended[0][1].value or "changed"
