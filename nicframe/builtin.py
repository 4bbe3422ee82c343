"""nicframe's own operators, recipes and problems, offered through the hooks any plugin uses."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType

from nicframe import architectures, operators, problems
from nicframe.core.contracts.operator import kind_of
from nicframe.core.problem import Problem
from nicframe.core.version import __version__ as __version__
from nicframe.registry.hooks import hookimpl


def _modules(package: ModuleType) -> Iterator[ModuleType]:
    """The package's modules, but for the compiled ones: numba is slow to import."""
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not found.name.endswith("_compiled"):
            yield importlib.import_module(found.name)


def _declared(kind: str) -> list[type]:
    modules = [*_modules(operators), *_modules(architectures)]
    return [
        value for module in modules for value in vars(module).values() if kind_of(value) == kind
    ]


@hookimpl
def nicframe_operators() -> list[type]:
    return _declared("operator")


@hookimpl
def nicframe_architectures() -> list[type]:
    return _declared("architecture")


@hookimpl
def nicframe_recipes() -> list[Path]:
    package = Path(__file__).parent
    in_wheel, in_checkout = package / "shipped_recipes", package.parent / "recipes"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return [folder, folder / "retired"]


def _tables(name: str) -> dict[str, Callable[..., Problem]]:
    return {k: v for module in _modules(problems) for k, v in getattr(module, name, {}).items()}


@hookimpl
def nicframe_problems() -> dict[str, Callable[..., Problem]]:
    return _tables("PROBLEMS")


@hookimpl
def nicframe_readers() -> dict[str, Callable[..., Problem]]:
    return _tables("READERS")
