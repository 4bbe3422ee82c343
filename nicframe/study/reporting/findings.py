"""Puts what a study shows into sentences, for its printed form, its report and its recipe file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nicframe.study.analysis import bias, runtimes, statistics
from nicframe.study.analysis.results import Results
from nicframe.study.analysis.statistics import BETTER, WORSE
from nicframe.study.words import counted, number, one_line

_MOST_NAMED = 6


def findings(study: Results) -> list[str]:
    searches = {"tune": tuning_findings, "design": design_findings}
    own = {"compare": _comparison, "ablate": _ablation, **searches}[study._kind]
    return [*own(study), *_cautions(study), *_bias(study)]


def title_of(study: Results) -> str:
    names = study.recipes
    default = {"ablate": f"The parts of {names[0]}", "tune": f"Tuning {names[0]}"}
    compared = ", ".join(names) if len(names) <= 4 else f"{len(names)} recipes"
    return one_line(study._settings["name"]) or default.get(study._kind, f"Comparing {compared}")


def _listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    shown = [*names[:most], *[f"{len(names) - most} more"] * (len(names) > most)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _all_tied(study: Results) -> bool:
    return not any(np.ptp(scores[0].ranks) for scores in study._scores)


def _comparison(study: Results) -> Iterator[str]:
    if len(study.recipes) == 1:
        yield "There is one recipe, so nothing is compared."
    elif _all_tied(study):
        yield "All runs tie on each problem, so the recipes cannot be told apart."
    elif study._count > 1:
        ranked = sorted(study.ranks, key=lambda row: row["mean_rank"])
        yield from _ranking(study)
        rivals = [row for row in ranked if row["recipe"] != study.baseline]
        yield from (_against_baseline(study, row) for row in rivals[:_MOST_NAMED])


def _ranking(study: Results) -> Iterator[str]:
    """Name the leading recipe together with those that it is significantly ahead of."""
    if study._friedman is None:
        return
    over = f"Over the {len(study.problems)} problems"
    test = f"Friedman's test, p = {number(study._friedman, 2)}"
    means = study._places.mean(axis=0)
    order = means.argsort(kind="stable").tolist()
    behind = [study.recipes[at] for at in order if study._apart(order[0], at)]
    if not behind:
        differ = study._friedman < study._settings["alpha"]
        said = "the ranks differ, but no two of them" if differ else "the ranks do not differ"
        yield f"{over}, {said} significantly ({test})."
        return
    best = [study.recipes[at] for at in order if means[at] == means[order[0]]]
    yield (
        f"{over}, {_listed(best)} {'ranks' if len(best) == 1 else 'rank'} significantly ahead of "
        f"{_listed(behind)} ({test}; then Nemenyi's)."
    )


def _against_baseline(study: Results, standing: dict[str, Any]) -> str:
    recipe, overall = standing["recipe"], standing["verdict"]
    tests = study._main_tests[recipe]
    wins, losses = ([d["problem"] for d in tests if d["verdict"] == v] for v in (BETTER, WORSE))
    if not wins and not losses and overall in (BETTER, WORSE):
        return (
            f"{recipe} is significantly {overall} than {study.baseline} over the problems "
            "together, though on no single one."
        )
    if not wins and not losses:
        single = " on any single problem" * (len(tests) > 1)
        return f"No significant difference was found between {recipe} and {study.baseline}{single}."

    def where(names: list[str]) -> str:
        return _listed(names) if len(names) <= 3 else f"{len(names)} of {len(tests)} problems"

    if wins and losses:
        said = f"better than {study.baseline} on {where(wins)}, and worse on {where(losses)}"
    else:
        said = f"{BETTER if wins else WORSE} than {study.baseline} on {where(wins or losses)}"
    together = f" Over the problems together it is significantly {overall}."
    return f"{recipe} is significantly {said}.{together * (overall in (BETTER, WORSE))}"


def _ablation(study: Any) -> Iterator[str]:
    if study._count == 1:
        return
    if _all_tied(study) and len(study.recipes) > 1:
        yield "All runs tie on each problem. Use a harder problem or a smaller budget."
    openings = {
        "matters": "Significantly worse without",
        "harms": "Significantly better without",
        "mixed": "Better on some problems and worse on others without",
        "no effect found": "No effect was found from dropping",
        "needed": "It cannot run without",
    }
    for verdict, opening in openings.items():
        if names := [row["part"] for row in study.parts if row["verdict"] == verdict]:
            yield f"{opening}: {', '.join(names)}."
    if any(row["verdict"] == "no effect found" for row in study.parts):
        yield "A small effect may show with more runs, a larger budget or other problems."


def _validation(study: Any, search: str) -> Iterator[str]:
    seen, (original, tuned, *_) = study._manifest["seen"], study.recipes
    for unseen, (verdict, p) in study._verdicts.items():
        names = _listed(study.problems[seen:] if unseen else study.problems[:seen])
        where = f"{names}, which {search} did not see" if unseen else names
        said = f"{tuned} is significantly {verdict} than {original}"
        if verdict not in (BETTER, WORSE):
            said = f"the difference between {tuned} and {original} is not significant"
        yield f"On {where}, with {counted(study._count, 'new seed')}, {said} (p = {number(p, 2)})."
    if study.significant and True not in study._verdicts:
        yield "That may not hold on other problems: name some with --test to find out."


def tuning_findings(study: Any) -> Iterator[str]:
    yield from _validation(study, "tuning")
    if not study.significant:
        yield f"Keep {study.recipes[0]}, or tune again with more trials or runs."


def design_findings(study: Any) -> Iterator[str]:
    if not study.significant:
        yield f"Keep {study.baseline}: no recipe was found that is significantly better."
        if study._recommends_candidate:
            yield "As the search was narrowed, the recipe given is the best candidate all the same."
    yield from _validation(study, "the design")
    if len(study.recipes) > 2:
        verdict, p = list(study._against(2).values())[-1]
        yield f"Against the recipe that it started from: {verdict} (p = {number(p, 2)})."
    budgets = sorted({problem["budget"] for problem in study._problems})
    lost = sum(bool(trial["error"]) for trial in study.trials)
    yield (
        f"{counted(len(study.trials), 'candidate')} raced, with "
        f"{_listed([f'{budget:,}' for budget in budgets])} evaluations a run"
        + (f"; {lost} failed or stalled, as trials.csv tells." if lost else ".")
    )


def _cautions(study: Results) -> Iterator[str]:
    count, planned, tests = study._count, study._settings["runs"], len(study.tests)
    if count < planned:
        yield f"The study is not finished: this is {count} of {planned} runs of each."
    if count == 1:
        yield "One run of each shows no spread and allows no test."
    elif tests and statistics.least_p(count) * tests >= study._settings["alpha"]:
        yield (
            f"{count} runs of each are too few for {counted(tests, 'test')}: even a recipe that "
            "wins every run may not reach significance on a single problem. Use more runs."
        )
    errors = [row for row in study.runs if row["error"]]
    if errors:
        first = errors[0]
        yield (
            f"{len(errors)} of {counted(len(study.runs), 'run')} failed, and rank last. The first "
            f"was {first['recipe']} on {first['problem']} with seed {first['seed']}: "
            f"{one_line(first['error'])[:300]}"
        )
    judged = {(row["problem"], row["recipe"]): row for row in study.summary}.values()
    if unfinite := sum(row["failed"] for row in judged) - len(errors):
        yield f"No finite value was found in {counted(unfinite, 'run')}; they count as failed."
    if infeasible := sum(row["infeasible"] for row in judged):
        yield f"No feasible point was found in {counted(infeasible, 'run')}; they rank last."
    budgets = {problem["name"]: problem["budget"] for problem in study._problems}
    early = Counter(
        row["recipe"]
        for row in study.runs
        if row["nfev"] < 0.99 * budgets[row["problem"]] and not row["error"]
    )
    if early:
        yield f"Runs of {_listed(list(early))} ended before their budget was spent."
    if untimed := runtimes.untimed(study._problems, study._cells):
        yield (
            f"There are no expected running times or exports for {_listed(untimed)}: runs were "
            "stored without hitting times for that optimum. A new directory makes them again."
        )


def _bias(study: Results) -> Iterator[str]:
    drawn, unclear = (
        list(dict.fromkeys(row["recipe"] for row in study.bias if row["verdict"] == verdict))
        for verdict in (bias.DRAWN, bias.UNCLEAR)
    )
    if drawn:
        yield (
            f"Centre bias: {_listed(drawn)} {'does' if len(drawn) == 1 else 'do'} far better with "
            "the optimum at the centre of the box. Judge by shifted problems."
        )
    if unclear := [name for name in unclear if name not in drawn]:
        yield f"The centre-bias check is unclear for {_listed(unclear)}; it needs more valid runs."
    if study.bias and not drawn and not unclear:
        yield "The centre-bias check found no pull to the centre."
