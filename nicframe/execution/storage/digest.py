"""Short hashes of plain data, the same in every process. Fingerprints and a study's keys use them.

They are stored, so a change to how they are made would orphan every stored run.
"""

from __future__ import annotations

import dataclasses
import hashlib
from collections import deque
from numbers import Number
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np

COLLECTIONS = (list, tuple, set, frozenset, deque, dict)
MOST_DEPTH = 12


def digest(value: Any, depth: int = 0) -> str:
    """Hash numbers, text, arrays, and collections or records of them. Anything else gives ''."""
    if hasattr(type(value), "to_numpy"):  # a data frame
        value = [list(getattr(value, "columns", ())), value.to_numpy()]
    elif hasattr(type(value), "tocoo"):  # a sparse matrix
        value = [value.shape, (entries := value.tocoo()).data, entries.row, entries.col]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        whole = np.ascontiguousarray(np.ma.filled(value)).reshape(-1).view(np.uint8)
        return hashed(f"{value.dtype}{value.shape}{hashed(whole)}".encode())
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Number | str | bytes | range | PurePath | None):
        return hashed((hex(value) if isinstance(value, int) else repr(value)).encode())
    if isinstance(value, SimpleNamespace) or _is_record(value):
        value = attributes(value)
    if not isinstance(value, COLLECTIONS) or depth > MOST_DEPTH:
        return ""
    items = value.items() if isinstance(value, dict) else value
    parts = [digest(item, depth + 1) for item in items]
    return hashed(
        " ".join(parts if isinstance(value, list | tuple | deque) else sorted(parts)).encode()
    )


def hashed(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def _is_record(value: Any) -> bool:
    return attrs.has(type(value)) or dataclasses.is_dataclass(type(value))


def attributes(value: Any) -> dict[str, Any]:
    slots = [name for name in getattr(type(value), "__slots__", ()) if not name.startswith("__")]
    return {name: getattr(value, name, None) for name in slots} | dict(
        getattr(value, "__dict__", {})
    )
