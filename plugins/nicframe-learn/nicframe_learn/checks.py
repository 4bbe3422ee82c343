"""Checks of the settings and labels that the models share."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from nicframe import ProblemError


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int. A float such as 1e4 passes, as it does for nicframe's own budgets."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ProblemError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def real_number(name: str, value: Any, *, may_be_zero: bool) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not 0 <= number < math.inf or (number == 0 and not may_be_zero):
        limit = "of at least 0" if may_be_zero else "above 0"
        raise ProblemError(f"{name} must be a finite number {limit}, not {value!r}.")
    return number


def classes_of(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The classes in order, and each sample's position among them."""
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ProblemError(f"The samples are all of one class, '{classes[0]}'. Give two or more.")
    return classes, codes
