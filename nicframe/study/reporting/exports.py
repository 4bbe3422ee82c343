"""Exports runs in the formats of IOHanalyzer and COCO, for `publish.py`. Values are errors."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

from nicframe.study.analysis.results import Results
from nicframe.study.analysis.runtimes import Course, Timed
from nicframe.study.words import file_stem

# Both readers know a run by a line for evaluation 1, which may have given no feasible value.
_NO_VALUE = 1e300
_AFTER_BBOB = 100
_COCO_HEADING = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt ({optimum:.12e}) + sum g_i+"
    " | measured fitness | best measured fitness or single-digit g-values\n"
)


def exports(study: Results) -> dict[str, bytes]:
    """The files by path. COCO's tools know functions by number, so they get only those of BBOB."""
    numbers, taken = [], set()
    for place, group in enumerate(study._timed, 1):
        own = group.bbob is not None and (group.bbob, group.variables) not in taken
        numbers.append(group.bbob if group.bbob and own else _AFTER_BBOB + place)
        taken.add((group.bbob, group.variables))
    suite = "BBOB" if max(numbers, default=0) < _AFTER_BBOB else "nicframe"
    files: dict[str, str] = {}
    for at, folder in enumerate(_folders(study.recipes)):
        for number, group in zip(numbers, study._timed, strict=True):
            stem, courses = f"f{number}_DIM{group.variables}", group.courses[at]
            described = _ioh_index(study, at, group, f"IOHprofiler_{stem}.dat")
            index = {"suite": suite, "function_id": number} | described
            files[f"ioh/{folder}/IOHprofiler_{stem}.json"] = json.dumps(index)
            files[f"ioh/{folder}/IOHprofiler_{stem}.dat"] = "".join(map(_ioh_run, courses))
            if number < _AFTER_BBOB:
                data = "".join(map(_coco_run, courses))
                files[f"coco/{folder}/{stem}.info"] = _coco_index(folder, group, courses, stem)
                files[f"coco/{folder}/{stem}.dat"] = files[f"coco/{folder}/{stem}.tdat"] = data
    return {name: text.encode() for name, text in files.items()}


def _folders(names: Sequence[str]) -> Iterator[str]:
    taken = set[str]()
    for name in names:
        taken.add(folder := file_stem(name, taken))
        yield folder


def _lines(course: Course) -> list[Sequence[Any]]:
    """A run's steps, padded to its first and last evaluations so that readers see what it spent."""
    steps = list(course.steps)
    if not steps or steps[0][0] > 1:
        steps.insert(0, (1, _NO_VALUE))
    return steps + [(course.nfev, steps[-1][1])] * (steps[-1][0] < course.nfev)


def _ioh_run(course: Course) -> str:
    return "evaluations raw_y\n" + "".join(f"{n} {error!r}\n" for n, error in _lines(course))


def _ioh_index(study: Results, at: int, group: Timed, path: str) -> dict[str, Any]:
    runs = []
    for course in group.courses[at]:
        nfev, error = course.steps[-1] if course.steps else (1, _NO_VALUE)
        numeric = isinstance(course.x, list) and all(isinstance(v, Real) for v in course.x)
        best = {"evals": nfev, "y": error, "x": course.x if numeric else []}
        runs.append({"instance": course.instance, "evals": course.nfev, "best": best})
    version = study._manifest["versions"]["nicframe"]
    return {
        "version": "0.3.3",  # the release of IOHexperimenter that has this layout
        "function_name": f"f{group.bbob}" if group.bbob else group.name,
        "maximization": False,
        "algorithm": {"name": study.recipes[at], "info": f"nicframe {version}"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": group.variables, "path": path, "runs": runs}],
    }


def _coco_run(course: Course) -> str:
    optimum = course.optimum
    return _COCO_HEADING.format(optimum=optimum) + "".join(
        f"{n} 0 {error:+.16e} {error + optimum:+.9e} {error + optimum:+.9e}\n"
        for n, error in _lines(course)
    )


def _coco_index(name: str, group: Timed, courses: Sequence[Course], stem: str) -> str:
    runs = ", ".join(f"{c.instance}:{c.nfev}|{_lines(c)[-1][1]:.1e}" for c in courses)
    return (
        f"suite = 'bbob', funcId = {group.bbob}, DIM = {group.variables}, Precision = 1.000e-08, "
        f"algId = '{name}', logger = 'bbob', data_format = 'bbob-new2'\n"
        f"% Written by nicframe\n{stem}.dat, {runs}\n"
    )
