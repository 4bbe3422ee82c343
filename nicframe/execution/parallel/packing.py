"""Pickles the shared object with all that it needs. Pools call `pack`, and `remote.py` `unpack`."""

from __future__ import annotations

import functools
import io
import os
import pickle
import platform
import sys
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import attrs
import cloudpickle

from nicframe.core.errors import WorkerError
from nicframe.evaluation.evaluator import Evaluator
from nicframe.execution.parallel.generators import GENERATORS

_CachedFunction: Any = type(functools.cache(len))


@attrs.frozen
class Payload:
    """A shared object, and what a worker must know of it."""

    shared: Any
    noisy: bool
    """Whether `shared` is a single run's noisy problem, whose generators must be reseeded."""
    sender: tuple[str, int]
    definitions: list[Any]
    """The top-level functions and classes in it that no other process could import."""
    generators: list[Any]
    """The random generators in it."""


def this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


class _Packer(cloudpickle.Pickler):
    """Notes definitions and generators, and sends the wrappers of `functools` by value."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.definitions: list[Any] = []
        self.generators: list[Any] = []

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if issubclass(kind, GENERATORS):
            self.generators.append(thing)
        elif isinstance(thing, FunctionType | type | _CachedFunction):
            home = sys.modules.get(thing.__module__)
            by_value = thing.__module__ == "__main__" or _loaded_from_file(home)
            name = getattr(thing, "__qualname__", "")
            if by_value and getattr(home, name, None) is thing:
                self.definitions.append(thing)
            if kind is _CachedFunction and (by_value or _looked_up(home, name) is not thing):
                return _with_empty_cache(thing)
        elif kind is functools.cached_property:  # in Python 3.11 it holds a lock
            return kind, (thing.func,), {"attrname": thing.attrname}
        elif kind is WeakKeyDictionary:  # as in a `singledispatch` function
            return kind, (), None, None, iter(list(thing.items()))
        return super().reducer_override(thing)


def _looked_up(home: Any, dotted_name: str) -> Any:
    for name in dotted_name.split("."):
        home = getattr(home, name, None)
    return home


def _with_empty_cache(cached: Any) -> tuple[Any, ...]:
    return _cached, (cached.__wrapped__, cached.cache_parameters()), vars(cached)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _loaded_from_file(module: Any) -> bool:
    return type(module) is ModuleType and "__loaded_from_file__" in vars(module)


def pack(shared: Any) -> bytes:
    """Pickle by value what a worker could not import: lambdas, notebooks and loaded files."""
    for module in filter(_loaded_from_file, list(sys.modules.values())):
        cloudpickle.register_pickle_by_value(module)
    noisy = isinstance(shared, Evaluator) and shared.problem.noisy
    packer = _Packer(buffer := io.BytesIO())
    try:
        # Pickling `shared` fills the two lists, before they are pickled themselves.
        packer.dump((shared, noisy, this_process(), packer.definitions, packer.generators))
    except Exception as error:
        raise WorkerError(
            f"The problem cannot be sent to other processes: {error}. "
            "Open such things inside the function, or use a ThreadPoolExecutor as workers."
        ) from error
    return pickle.dumps((sys.path, buffer.getvalue()))


def unpack(payload: bytes) -> Payload:
    folders, pickled = pickle.loads(payload)
    sys.path += [folder for folder in folders if folder not in sys.path]
    return Payload(*pickle.loads(pickled))
