"""Helps the runner to reuse runs that another version of nicframe made.

Every record is stamped with `built_in_code()`. Where the stamp differs, the runner makes one run of
that recipe and problem again, and keeps the others only if it ends as the stored one did.

`KEY_SCHEME` and `content_of` go into the key of every run, old or new. `design` also uses
`content_of` to detect duplicate recipes.
"""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nicframe.core.result import plain
from nicframe.execution.storage.digest import digest
from nicframe.study.running.bias_checks import moved_name
from nicframe.study.running.spot_checks import agree
from nicframe.study.running.store import Record, Store

KEY_SCHEME = "0.1.0"
"""Part of every run's key. It must not follow the version, or no stored run would be found."""


@functools.cache
def built_in_code() -> str:
    """A digest of nicframe's own source files."""
    package = Path(__file__).parents[2]
    source = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(source.replace(b"\r", b"")).hexdigest()[:12]


def ends_alike(stored: Record, again: Record) -> bool:
    def numbers(run: Record) -> Any:
        scores = list(run.get("indicators", {}).values())
        parts = run["fun"], [run["violation"], run["nfev"], run["nit"]], run["curve"], scores
        return np.concatenate([np.array(part, dtype=float).ravel() for part in parts])

    return not again["error"] and agree(numbers(stored), numbers(again))


def content_of(recipe: Mapping[str, Any]) -> str:
    """A recipe as JSON text without its name and descriptions, to tell whether two are the same."""

    def bare(table: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key != "description"}

    content = json.loads(json.dumps(recipe), object_hook=bare)
    return json.dumps({k: v for k, v in content.items() if k != "name"}, sort_keys=True)


def label(recipe: Mapping[str, Any], name: str, overrides: Any, budget: Any, on_error: str) -> str:
    """Identifies a recipe on a problem in a study of the first release."""
    return digest([content_of(recipe), name, plain(overrides), budget, on_error])


def list_earlier_runs(store: Store) -> None:
    """Note the keys of the first release's runs, which only its manifest links to recipes."""
    manifest = store.previous
    if "problems" not in manifest or "keyed_by" in manifest:
        return
    on_error = manifest["settings"]["on_error"]
    for index, algorithm in enumerate(manifest["recipes"]):
        for problem, name, keys in _cells(manifest, index):
            cell = label(algorithm["recipe"], name, problem["set"], problem["budget"], on_error)
            if not set(keys) <= set(known := store.earlier.get(cell, [])):
                store.note({"earlier": cell, "keys": list(dict.fromkeys([*known, *keys]))})


def _cells(manifest: dict[str, Any], index: int) -> Iterator[tuple[Any, str, list[str]]]:
    for problem in manifest["problems"]:
        yield problem, problem["name"], problem["keys"][index]
    for check in manifest["bias"]:
        yield check, moved_name(check["name"], None), check["centred"][index]
        for place, key in enumerate(check["moved"][index]):
            yield check, moved_name(check["name"], place), [key]
