"""Asking for memory ahead of work that cannot fail gracefully without it."""

import numpy as np

_ALWAYS_AT_HAND = 20_000_000


def has_room(size: int) -> bool:
    """Whether the machine has this many bytes to spare, and the process may take them."""
    if size <= _ALWAYS_AT_HAND:
        return True
    import psutil  # type: ignore[import-untyped]

    if size > psutil.virtual_memory().available + psutil.swap_memory().free:
        return False
    try:
        np.empty(size, np.uint8)  # This claims addresses, and touches no page.
    except MemoryError:
        return False
    return True
