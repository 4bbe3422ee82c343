"""Reseeds the random generators of a noisy problem, so that workers do not draw the same noise.

`packing.py` lists the generators that it sends, and `remote.py` reseeds them on the worker.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

GENERATORS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)


def module_globals() -> Iterator[Any]:
    """The globals of all imported modules, which include NumPy's and Python's own generators."""
    for module in list(sys.modules.values()):
        if type(module) is ModuleType:
            yield from list(vars(module).values())


def reseed(things: Iterable[Any], stream: int) -> None:
    """Seed the generators among `things` anew, in place, from their state and this number."""
    # By type, since `isinstance` would wake lazy proxies.
    found = [thing for thing in things if issubclass(type(thing), GENERATORS)]
    for source in {id(source): source for source in map(_source, found)}.values():
        if isinstance(source, random.Random):
            source.seed(stream << 128 | source.getrandbits(128))
        else:
            # Setting only the state would leave `spawn` giving the same children on each worker.
            source.__init__(np.random.SeedSequence([*source.random_raw(4).tolist(), stream]))
    for legacy in (thing for thing in found if isinstance(thing, np.random.RandomState)):
        legacy.set_state(legacy.get_state(legacy=False) | {"has_gauss": 0})  # it keeps a spare draw


def _source(generator: Any) -> Any:
    """The object that holds a generator's state, which several generators may share."""
    if isinstance(generator, np.random.RandomState):
        return generator._bit_generator
    return generator.bit_generator if isinstance(generator, np.random.Generator) else generator
