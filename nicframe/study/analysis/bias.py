"""Judges the runs of the centre-bias check, for `Results.bias`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from nicframe.study.analysis import statistics
from nicframe.study.analysis.scores import scores_of
from nicframe.study.running.store import Record

DRAWN, UNCLEAR, CLEAR = "drawn to the centre", "unclear", "no pull found"
# A uniform start is itself nearer to the centre than to other points, so any method gains a
# little from a central optimum. Only a large gain counts.
LEAST_RATIO = 10
LEAST_ERROR = 1e-8


def bias_rows(manifest: dict[str, Any], records: Mapping[str, Record]) -> list[dict[str, Any]]:
    """A row for each recipe and function whose runs are all finished."""
    rows, tests = [], []
    for index, recipe in enumerate(manifest["recipes"]):
        for check in manifest["bias"]:
            keys = [check[side][index] for side in ("centred", "moved")]
            if not all(key in records for side in keys for key in side):
                continue
            runs = [[records[key] for key in side] for side in keys]
            scores, *_ = scores_of(check, runs, LEAST_ERROR)
            centred, moved = (
                scores.sign * (float(statistics.median(scores.in_order(row)[0])) - check["optimum"])
                for row in (0, 1)
            )
            ratio = max(moved, LEAST_ERROR) / max(centred, LEAST_ERROR)
            tests.append(statistics.rank_sum(*scores.ranks))
            rows.append(
                {
                    "recipe": recipe["name"],
                    "problem": check["name"],
                    "runs": len(keys[0]),
                    "centred_error": centred,
                    "moved_error": moved,
                    "ratio": None if math.isnan(ratio) else ratio,
                }
            )
    for row, p in zip(rows, statistics.holm([test.p for test in tests]), strict=True):
        ratio, significant = row["ratio"], p < manifest["settings"]["alpha"]
        small = ratio is not None and ratio < LEAST_RATIO
        row["p_holm"] = p
        row["verdict"] = CLEAR if small else DRAWN if ratio and significant else UNCLEAR
    return rows
