"""Writes a study's tables, plots and report into its directory, for `steps.py` and `reopen.py`."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import Any

from nicframe.study.analysis.results import Results
from nicframe.study.reporting import formats, methods, tables
from nicframe.study.reporting.exports import exports
from nicframe.study.reporting.findings import findings, title_of
from nicframe.study.reporting.folder import remove_stale, write_files
from nicframe.study.words import one_line

NO_REPORT = (
    'The report needs matplotlib and Jinja2: pip install ".[report]" in nicframe, '
    "and then run `nicframe report` on the directory."
)


def can_report() -> bool:
    return all(importlib.util.find_spec(name) for name in ("matplotlib", "jinja2"))


def publish(study: Results, folder: Path, plot_format: str = "svg") -> None:
    rows: dict[str, Any] = {name: getattr(study, name) for name in ("runs", "summary", "tests")}
    rows |= {"ranks": study.ranks, "bias": study.bias, "ert": study.ert} | study._further_rows()
    files = {f"{name}.csv": formats.as_csv(table) for name, table in rows.items() if table}
    shown = tables.leading(study)
    shown += filter(None, [tables.ert_table(study), tables.bias_table(study)])
    shown += [*tables.detailed(study), tables.cost_table(study)]
    files["summary.md"] = _markdown(study, shown).encode()
    preamble = "% For \\input, after \\usepackage{booktabs,graphicx,longtable}.\n"
    files["summary.tex"] = "\n".join([preamble, *map(formats.as_latex, shown)]).encode()
    if (recipe := study._toml()) is not None:
        files[study._recipe_file] = recipe.encode()
    write_files(folder, files)  # first, so that no fault in drawing can cost the tables
    described = methods.methods_of(study)
    further = methods.files_of(described) | exports(study)
    write_files(folder, further)
    files |= further
    if can_report():
        from nicframe.study.reporting.page import study_report

        drawn = study_report(study, described, plot_format, list(files))
        write_files(folder, drawn)
        files |= drawn
    else:
        study._notes.append(NO_REPORT)
    remove_stale(folder, list(files))


def _markdown(study: Results, shown: list[formats.ReportTable]) -> str:
    text = formats.markdown_text
    blocks = [f"# {text(title_of(study))}\n"]
    if description := one_line(study._settings["description"]):
        blocks.append(f"{text(description)}\n")
    blocks.append("".join(f"- {text(line)}\n" for line in findings(study)))
    return "\n".join([*blocks, *map(formats.as_markdown, shown)])
