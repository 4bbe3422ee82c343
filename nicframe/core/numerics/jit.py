"""The decorator of the `_compiled` modules. Importing this imports numba, which is slow."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    """`numba.njit`, with the machine code kept on disk if there is anywhere to write it."""
    try:
        return numba.njit(cache=True)(function)
    except RuntimeError:  # a read-only install, and no home folder
        return numba.njit(function)
