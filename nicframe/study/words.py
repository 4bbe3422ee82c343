"""Formats numbers and names for the tables, plots and messages of studies and the lab."""

import itertools
import math
import re
from collections.abc import Container, Mapping
from typing import Any


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "n/a"
    if math.isfinite(value) and 10**digits <= abs(value) < 1e8:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: Any) -> str:
    """A parameter's value as short text."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}={shown(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(shown, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def one_line(text: object) -> str:
    """The text without line breaks and control characters, which no table or plot can show."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def file_stem(name: str, taken: Container[str]) -> str:
    """A name that any file system takes, with a number after it if it is taken."""
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:100].strip("-") or "unnamed"
    numbered = (f"{stem}-{copy}" for copy in itertools.count(2))
    return next(each for each in itertools.chain([stem], numbered) if each not in taken)
