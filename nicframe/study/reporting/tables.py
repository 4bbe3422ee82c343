"""Builds the tables that a study prints, and that `publish.py` and `page.py` write."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nicframe.study.analysis import bias
from nicframe.study.analysis.results import SPREAD, Results, Row, column_name, spread
from nicframe.study.analysis.scores import Scores
from nicframe.study.analysis.statistics import MARKS
from nicframe.study.reporting.findings import findings
from nicframe.study.reporting.formats import NumberCell, ReportTable, as_text
from nicframe.study.running.hitting_times import TARGETS
from nicframe.study.words import counted, number, shown

# With more recipes than this, the table of medians has a row for each and not a column.
_MOST_RECIPE_COLUMNS = 5
# The targets that COCO's own tables show.
_SHOWN_TARGETS = (1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7)


def leading(study: Results) -> list[ReportTable]:
    """The main tables, which a study prints and its report puts first."""
    own = {"ablate": _parts, "tune": _parameters}.get(study._kind)
    found = [own(study)] if own else []
    found.append(_medians(study))
    if study._kind == "compare" and len(study.recipes) > 1 and len(study.problems) > 1:
        found.append(_ranks(study))
    return found


def detailed(study: Results) -> list[ReportTable]:
    return [_spreads(study), *([_tests(study)] if study.tests else [])]


def overview(study: Results) -> str:
    legend = [_legend(study)] if study.tests and study._count > 1 else []
    return "\n\n".join([*map(as_text, leading(study)), *legend, "\n".join(findings(study))])


def _legend(study: Results) -> str:
    return (
        f"+ is better than {study.baseline}, - is worse, and ~ is no significant difference "
        f"(Wilcoxon rank-sum test with Holm's correction, level {study._settings['alpha']:g})."
    )


def _number_cell(value: float | None, digits: int = 4) -> NumberCell:
    return NumberCell(number(value, digits))


def _measures(study: Results) -> list[tuple[Scores, Scores | None]]:
    """The scores by each measure on each problem, paired with their errors if those are known."""
    pairs = zip(study._problems, study._scores, strict=True)
    return [(each, each.as_errors(problem["optimum"])) for problem, own in pairs for each in own]


def _all_errors(study: Results) -> bool:
    return all(errors for _, errors in _measures(study))


def _blocks(study: Results) -> Iterator[tuple[str, Scores, list[Row], int]]:
    """For each measure on each problem: a label, the scores, summary rows, and digits to show."""
    count, mixed = len(study.recipes), not _all_errors(study)
    for index, (scores, errors) in enumerate(_measures(study)):
        rows = study.summary[index * count : (index + 1) * count]
        if errors:
            scores, rows = errors, [row | spread(errors, at) for at, row in enumerate(rows)]
        label = f"{scores.title}, error" if errors and mixed else scores.title
        values = [row[key] for row in rows for key in ("best", "median") if math.isfinite(row[key])]
        size = max(map(abs, values), default=0.0)
        span = max(values, default=0.0) - min(values, default=0.0)
        lost = math.log10(size / max(span, size * 1e-5)) if size else 0
        least = 4 + max(0, int(lost))
        leaders = sorted(scores.sign * row["median"] for row in rows)[:2]
        parting = (d for d in range(least, 11) if number(leaders[0], d) != number(leaders[-1], d))
        yield label, scores, rows, next(parting, least)


def _value(row: Row, key: str, digits: int) -> str:
    """A cell's text. An infinite value is shown as "failed" or "infeasible"."""
    if row[key] is None or math.isfinite(row[key]):
        return number(row[key], digits)
    if key == "mean":
        return "n/a"
    position = {"best": 0, "median": row["runs"] // 2, "worst": row["runs"] - 1}[key]
    return "failed" if position >= row["runs"] - row["failed"] else "infeasible"


def _medians(study: Results) -> ReportTable:
    marks = {(t["problem"], t["measure"], t["recipe"]): MARKS[t["verdict"]] for t in study.tests}
    marks = marks if study._count > 1 else {}
    lines: list[list[Any]] = [["problem", *study.recipes]]
    for label, scores, rows, digits in _blocks(study):
        texts = [_value(row, "median", digits) for row in rows]
        best = int(np.argmin([scores.sign * row["median"] for row in rows]))
        stands_out = len(set(texts)) > 1 and math.isfinite(rows[best]["median"])
        stands_out &= bool(np.ptp(scores.ranks))  # errors may differ by rounding alone
        cells = [
            NumberCell(
                text,
                marks.get((scores.problem, column_name(scores.measure), row["recipe"]), ""),
                stands_out and text == texts[best],
            )
            for row, text in zip(rows, texts, strict=True)
        ]
        lines.append([label + (" (max)" if scores.sign < 0 else ""), *cells])
    if len(study.recipes) > max(_MOST_RECIPE_COLUMNS, len(lines)) or study._kind == "ablate":
        lines = [list(column) for column in zip(*lines, strict=True)]
        lines[0][0] = "recipe"
    title = f"Median of {study._count} runs" if study._count > 1 else "The value of one run"
    title += ": error from the optimum" * _all_errors(study)
    note = "The best is in bold. " + (_legend(study) if marks else "")
    return ReportTable(title, note.strip(), lines[0], lines[1:])


def _ranks(study: Results) -> ReportTable:
    means = [row["mean_rank"] for row in study.ranks]
    leads = study._apart(int(np.argmin(means)), int(np.argmax(means)))
    best = min(means) if leads else None
    rows: list[list[Any]] = [
        [row["recipe"], NumberCell(f"{row['mean_rank']:.2f}", best=row["mean_rank"] == best)]
        + (
            ["baseline", "", ""]
            if row["recipe"] == study.baseline
            else [
                "{better}/{same}/{worse}".format(**row),
                _number_cell(row["p_holm"], 2),
                row["verdict"],
            ]
        )
        for row in sorted(study.ranks, key=lambda row: row["mean_rank"])
    ]
    note = (
        "Friedman ranks, 1 being the best; on each problem the recipes are placed by the mean "
        "rank of their runs."
    )
    if study._friedman is not None:
        note += f" Friedman's test gives p = {number(study._friedman, 2)}."
    header = ["recipe", "mean rank", "+/~/-", "p", "over the problems"]
    # The least p of the signed-rank test, for a recipe that wins everywhere.
    if 2.0 ** (1 - len(study.problems)) * (len(rows) - 1) < study._settings["alpha"]:
        note += (
            f" p is from the Wilcoxon signed-rank test against {study.baseline} over the problems, "
            "with Holm's correction."
        )
    else:
        note += " The problems are too few for the Wilcoxon signed-rank test to find anything."
        header, rows = header[:3], [row[:3] for row in rows]
    return ReportTable(f"Over {len(study.problems)} problems", note, header, rows)


def _spreads(study: Results) -> ReportTable:
    counts = [key for key in ("infeasible", "failed") if any(row[key] for row in study.summary)]
    rated = any(row["success_rate"] is not None for row in study.summary)
    lines = []
    for label, _, rows, digits in _blocks(study):
        for at, row in enumerate(rows):
            cells = [NumberCell(_value(row, key, digits)) for key in SPREAD]
            cells.append(_number_cell(row["deviation"], 3))
            rate = row["success_rate"]
            cells += [NumberCell("n/a" if rate is None else f"{100 * rate:.3g}%")] * rated
            cells += [NumberCell(str(row[key])) for key in counts]
            lines.append(["" if at else label, row["recipe"], *cells])
    settings, note = study._settings, f"{counted(study._count, 'run')} of each."
    if rated:
        near = f"{settings['tolerance']:g}{' (relative)' if settings['relative'] else ''}"
        note += f" A success is a feasible run within {near} of the optimum"
        note += (
            ", or at the target." if any(p["target"] is not None for p in study._problems) else "."
        )
    if counts:
        note += " Infeasible and failed runs rank last, and leave no mean or deviation."
    header = ["problem", "recipe", *SPREAD, "deviation", *["success"] * rated, *counts]
    return ReportTable(
        "Final errors" if _all_errors(study) else "Final values", note, header, lines
    )


def _tests(study: Results) -> ReportTable:
    titles = [each.title for scores in study._scores for each in scores]
    count = len(study.recipes) - 1
    rows = [
        [
            "" if index % count else titles[index // count],
            row["recipe"],
            _number_cell(row["p"], 2),
            _number_cell(row["p_holm"], 2),
            NumberCell(f"{row['effect']:.2f}"),
            row["verdict"],
        ]
        for index, row in enumerate(study.tests)
    ]
    note = (
        f"Two-sided Wilcoxon rank-sum tests, with Holm's correction over all {len(rows)}. The "
        f"effect is Vargha and Delaney's A: the chance that a run beats one of {study.baseline}."
    )
    header = ["problem", "recipe", "p", "p (Holm)", "effect", "verdict"]
    return ReportTable(f"Tests against {study.baseline}", note, header, rows)


def cost_table(study: Results) -> ReportTable:
    keys = ("MI", "SI", "ME", "SE", "RE", "nfev", "seconds")
    cells = {(row["problem"], row["recipe"]): row for row in study.summary}
    rows = [
        [
            problem if recipe == study.recipes[0] else "",
            recipe,
            *(_number_cell(row[k], 3) for k in keys),
        ]
        for (problem, recipe), row in cells.items()
    ]
    note = (
        "MI and SI are the mean and deviation of the generations until a run stagnates, ME and SE "
        "those of the evaluations, and RE is ME/SE (Antukh and Karpenko 2012). Evaluations and "
        "seconds are means of whole runs."
    )
    return ReportTable(
        "Cost", note, ["problem", "recipe", *keys[:-2], "evaluations", "seconds"], rows
    )


def ert_table(study: Results) -> ReportTable | None:
    def cell(row: Row) -> NumberCell:
        if not row["reached"]:
            return NumberCell("never")
        some = "" if row["reached"] == row["runs"] else " ({reached}/{runs})".format(**row)
        return NumberCell(f"{row['ert']:.0f}{some}")

    lines, places = [], [int(abs(TARGETS - target).argmin()) for target in _SHOWN_TARGETS]
    for start in range(0, len(study.ert), len(TARGETS)):
        rows = [study.ert[start + place] for place in places]
        problem, recipe = rows[0]["problem"], rows[0]["recipe"]
        lines.append([problem if recipe == study.recipes[0] else "", recipe, *map(cell, rows)])
    note = (
        "The evaluations that all runs spent until they reached that error or ended, divided by "
        "the number that reached it. Where only some did, their count follows. ert.csv has all "
        f"{len(TARGETS)} of COCO's targets."
    )
    header = ["problem", "recipe", *(f"{target:g}" for target in _SHOWN_TARGETS)]
    return ReportTable("Expected running time", note, header, lines) if lines else None


def bias_table(study: Results) -> ReportTable | None:
    if not study.bias:
        return None
    rows = [
        [row["recipe"], row["problem"]]
        + [_number_cell(row[key], 3) for key in ("centred_error", "moved_error", "ratio")]
        + [_number_cell(row["p_holm"], 2), row["verdict"]]
        for row in study.bias
    ]
    note = (
        f"The median error of {counted(study.bias[0]['runs'], 'run')} with the optimum at the "
        "centre of the box, and of as many with it moved, each to another place. A recipe is drawn "
        f"to the centre if the moved error is significantly larger, by {bias.LEAST_RATIO} times or "
        f"more. Errors below {bias.LEAST_ERROR:g} count as equal."
    )
    header = ["recipe", "function", "centred", "moved", "ratio", "p (Holm)", "verdict"]
    return ReportTable("Centre bias", note, header, rows)


def _parts(study: Any) -> ReportTable:
    rows = [
        [row["part"], row["kind"], row["verdict"]]
        + (
            ["", "", ""]
            if row["effect"] is None
            else [
                f"{row['helps_on']}/{row['harms_on']}",
                NumberCell(f"{row['effect']:.2f}"),
                _number_cell(row["p_holm"], 2),
            ]
        )
        for row in study.parts
    ]
    note = (
        "Each part was dropped in turn, at the same budget. Helps/harms counts the problems on "
        "which the recipe is significantly worse/better without it. The effect is the chance that "
        "a run with the part beats one without, and p the least over the problems."
    )
    note += "".join(f" Without {r['part']}, {r['note']}." for r in study.parts if r["note"])
    header = ["part", "kind", "verdict", "helps/harms", "effect", "p (Holm)"]
    return ReportTable(f"The parts of {study.baseline}", note, header, rows)


def _parameters(study: Any) -> ReportTable:
    rows = [
        [row["parameter"], row["searched"]]
        + ["" if row[key] is None else shown(row[key]) for key in ("before", "after")]
        for row in study.parameters
    ]
    most = max(row["seeds"] for row in study.trials)
    dropped = sum(row["seeds"] < most for row in study.trials)
    note = f"{counted(len(study.trials), 'candidate')} raced, and {dropped} were dropped early."
    return ReportTable("Parameters", note, ["parameter", "searched", "before", "after"], rows)
