"""Works out the rows of a study's tables from its manifest and its records.

`Results` is the base of what every study returns, and all of `reporting` reads from it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nicframe.core.arrays import Array
from nicframe.core.errors import CheckpointError
from nicframe.study.analysis import runtimes, statistics
from nicframe.study.analysis.bias import bias_rows
from nicframe.study.analysis.scores import FAILED, FUN, INFEASIBLE, VALID, Scores, scores_of
from nicframe.study.analysis.statistics import BETTER, SAME, WORSE
from nicframe.study.running.store import Record

Row = dict[str, Any]

SPREAD = ("best", "median", "mean", "worst")


class Results:
    """`_cells[problem][recipe]` lists the records by seed. `Comparison` adds the printed text."""

    _kind = "compare"
    _recipe_file = ""
    _remarks: Sequence[str] = ()

    def __init__(self, manifest: dict[str, Any], records: Mapping[str, Record]) -> None:
        self._manifest, self._records = manifest, records
        self._settings: dict[str, Any] = manifest["settings"]
        self._problems: list[dict[str, Any]] = manifest["problems"]
        self.recipes: list[str] = [recipe["name"] for recipe in manifest["recipes"]]
        self.problems: list[str] = [problem["name"] for problem in self._problems]
        self.baseline: str = self._settings["baseline"] or self.recipes[0]
        self.made = self.kept = 0
        self._notes: list[str] = []
        # If the study was stopped, use only the seeds that every recipe has finished everywhere.
        rounds = zip(*(keys for problem in self._problems for keys in problem["keys"]), strict=True)
        whole = [index for index, keys in enumerate(rounds) if all(k in records for k in keys)]
        if not whole:
            raise CheckpointError("No seed is finished for every recipe and problem.")
        self._count = len(whole)
        self._cells = [
            [[records[keys[index]] for index in whole] for keys in problem["keys"]]
            for problem in self._problems
        ]

    @cached_property
    def _scores(self) -> list[list[Scores]]:
        """For each problem, the scores by each measure. It is judged by the first."""
        pairs = zip(self._problems, self._cells, strict=True)
        return [scores_of(problem, cells, self._settings["floor"]) for problem, cells in pairs]

    @cached_property
    def _observers(self) -> list[str]:
        records = (record for cells in self._cells for cell in cells for record in cell)
        return list(dict.fromkeys(name for each in records for name in each.get("observed", ())))

    @cached_property
    def runs(self) -> list[Row]:
        measures = [each.measure for scores in self._scores for each in scores]
        further = [measure for measure in dict.fromkeys(measures) if measure != FUN]
        rows = []
        for problem, cells, scores in zip(self._problems, self._cells, self._scores, strict=True):
            name, errors = problem["name"], scores[0].as_errors(problem["optimum"])
            by_measure = {each.measure: each for each in scores}
            for at, (recipe, cell) in enumerate(zip(self.recipes, cells, strict=True)):
                for run, record in enumerate(cell):
                    row = {"recipe": recipe, "problem": name, "seed": record["seed"]}
                    row["fun"] = None if isinstance(record["fun"], list) else record["fun"]
                    row |= {key: record[key] for key in ("feasible", "nfev", "seconds")}
                    row |= {key: record[key] for key in ("nit", "violation")}
                    for measure in further:
                        found = by_measure.get(measure)
                        valid = found is not None and found.tiers[at, run] == VALID
                        value = found.values.item(at, run) if found and valid else None
                        row[column_name(measure)] = value
                    last = {k: pairs[-1][1] for k, pairs in record.get("observed", {}).items()}
                    row |= {key: last.get(key) for key in self._observers if key not in row}
                    final = errors.values.item(at, run) if errors else math.inf
                    row["error"] = record["error"]
                    rows.append(row | {"final_error": final if final < math.inf else None})
        return rows

    @cached_property
    def summary(self) -> list[Row]:
        return [
            {"problem": problem["name"], "recipe": recipe, "measure": column_name(each.measure)}
            | spread(each, at)
            | {"success_rate": self._success_rate(problem, each, at)}
            | _costs(cells[at])
            | _errors(each.as_errors(problem["optimum"]), at)
            for problem, cells, scores in zip(
                self._problems, self._cells, self._scores, strict=True
            )
            for each in scores
            for at, recipe in enumerate(self.recipes)
        ]

    def _goal(self, problem: dict[str, Any]) -> float | None:
        """The value that a run must reach to count as a success."""
        optimum, tolerance = problem["optimum"], self._settings["tolerance"]
        if problem["target"] is not None or optimum is None:
            return problem["target"]
        scale = abs(optimum) if self._settings["relative"] and optimum else 1
        return optimum + problem["signs"][0] * tolerance * scale

    def _success_rate(self, problem: dict[str, Any], scores: Scores, at: int) -> float | None:
        goal = self._goal(problem)
        if goal is None:
            return None
        return float(np.mean(scores.sign * scores.values[at] <= scores.sign * goal))

    @cached_property
    def tests(self) -> list[Row]:
        """Each recipe against the baseline, with Holm's correction over all the rows."""
        base = self.recipes.index(self.baseline)
        found = [
            (each, at, statistics.rank_sum(each.ranks[at], each.ranks[base]))
            for scores in self._scores
            for each in scores
            for at in range(len(self.recipes))
            if at != base
        ]
        corrected = statistics.holm([test.p for *_, test in found])
        return [
            {
                "problem": each.problem,
                "recipe": self.recipes[at],
                "measure": column_name(each.measure),
                "baseline": self.baseline,
                "p": test.p,
                "p_holm": p,
                "effect": test.effect,
                "verdict": test.verdict(p, self._settings["alpha"]),
            }
            for (each, at, test), p in zip(found, corrected, strict=True)
        ]

    @cached_property
    def _places(self) -> Array:
        """Each recipe's place on each problem, by the mean rank of its runs."""
        from scipy.stats import rankdata

        return np.array([rankdata(scores[0].ranks.sum(axis=1)) for scores in self._scores])

    @cached_property
    def _friedman(self) -> float | None:
        return statistics.friedman(self._places)

    @cached_property
    def _critical_difference(self) -> float | None:
        if self._friedman is None:
            return None
        sizes = len(self.recipes), len(self.problems)
        return statistics.critical_difference(*sizes, self._settings["alpha"])

    def _apart(self, one: int, other: int) -> bool:
        """Whether two mean ranks differ: by Friedman's test over all, and then by Nemenyi's."""
        if self._friedman is None or self._friedman >= self._settings["alpha"]:
            return False
        gap = (self._places[:, one] - self._places[:, other]).mean()
        return bool(abs(gap) > self._critical_difference)

    @cached_property
    def _main_tests(self) -> dict[str, list[Row]]:
        """For each recipe but the baseline, its test on each problem's first measure."""
        judged = {(scores[0].problem, column_name(scores[0].measure)) for scores in self._scores}
        tests: dict[str, list[Row]] = {}
        for row in self.tests:
            if (row["problem"], row["measure"]) in judged:
                tests.setdefault(row["recipe"], []).append(row)
        return tests

    @cached_property
    def ranks(self) -> list[Row]:
        """Over all the problems: Friedman's mean rank, the counts, and the signed-rank test."""
        tests = {
            recipe: statistics.signed_rank([row["effect"] for row in rows])
            for recipe, rows in self._main_tests.items()
            if len(rows) > 1
        }
        corrected = dict(zip(tests, statistics.holm([t.p for t in tests.values()]), strict=True))
        rows, alpha = [], self._settings["alpha"]
        for recipe, place in zip(self.recipes, self._places.mean(axis=0).tolist(), strict=True):
            verdicts, test = (
                [row["verdict"] for row in self._main_tests.get(recipe, ())],
                tests.get(recipe),
            )
            row = {"recipe": recipe, "mean_rank": place, "friedman_p": self._friedman}
            for key, verdict in (("better", BETTER), ("same", SAME), ("worse", WORSE)):
                row[key] = verdicts.count(verdict) if verdicts else None
            row["p"], row["p_holm"] = test and test.p, corrected.get(recipe)
            rows.append(row | {"verdict": test and test.verdict(corrected[recipe], alpha)})
        return rows

    @cached_property
    def bias(self) -> list[Row]:
        return bias_rows(self._manifest, self._records)

    @cached_property
    def _timed(self) -> list[runtimes.Timed]:
        return runtimes.timed(self._problems, self._cells)

    @cached_property
    def ert(self) -> list[Row]:
        return runtimes.ert_rows(self._timed, self.recipes)

    def _further_rows(self) -> dict[str, list[Row]]:
        """The rows of the CSV files that this kind of study adds, by file name."""
        return {}

    def _verdict(self) -> Row:
        """The fields that this kind of study adds to the output of --json."""
        return {}

    def _toml(self) -> str | None:
        """The text of the recipe file that this kind of study makes, if any."""
        return None


def column_name(measure: str) -> str:
    return measure.lower().replace(" ", "_")


def spread(scores: Scores, at: int) -> Row:
    values, tiers = scores.in_order(at)
    mean, deviation = statistics.mean_and_deviation(values)
    return {
        "runs": len(values),
        "infeasible": int((tiers == INFEASIBLE).sum()),
        "failed": int((tiers == FAILED).sum()),
        "best": values.item(0),
        "median": float(statistics.median(values)),
        "mean": mean,
        "worst": values.item(-1),
        "deviation": deviation,
    }


def _errors(errors: Scores | None, at: int) -> Row:
    found = spread(errors, at) if errors else {}
    return {f"{key}_error": found.get(key) for key in SPREAD}


def _costs(cell: list[Record]) -> Row:
    """A cell's mean costs, with the criteria of Antukh and Karpenko 2012, sections 3 and 5."""
    settled = np.array([r.get("settled") or (r["nit"], r["nfev"]) for r in cell], dtype=float)
    (mi, si), (me, se) = map(statistics.mean_and_deviation, settled.T)
    means = {key: float(np.mean([r[key] for r in cell])) for key in ("nit", "nfev", "seconds")}
    return {"MI": mi, "SI": si, "ME": me, "SE": se, "RE": me / se if se else None} | means
