"""Plugins that are not installed: classes in a script, and Python files."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import sys
import threading
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from nicframe.core.contracts.operator import declaration, kind_of
from nicframe.core.errors import NicframeError, PluginError
from nicframe.files.text import decode
from nicframe.registry.default import default_registry
from nicframe.registry.hooks import hookimpl
from nicframe.registry.numba_cache import separate_numba_cache

T = TypeVar("T")

_PACKAGE = "local"

# By module name, so that no thread is handed a file that another is half-way through.
_loading: dict[str, threading.RLock] = {}


_DECLARED = ("operator", "architecture")


def _offering(kind: str, classes: list[Any]) -> dict[str, Any]:
    return {f"nicframe_{kind}s": hookimpl(lambda: classes)}


def local_name(declared: type) -> str:
    """The plugin's name under which a class is registered by itself."""
    name = declaration(declared).name
    return name if kind_of(declared) == "operator" else f"{name} architecture"


def local_classes() -> list[type]:
    entries = (entry for kind in _DECLARED for entry in default_registry().entries(kind))
    return [entry.value for entry in entries if entry.package == _PACKAGE]


def register(plugin: T) -> T:
    """Offer an operator, an architecture, or a module or object with hooks, with no package.

    It also works as a decorator. Registering the same name again replaces the old one, as
    re-running a notebook cell should.

    Args:
        plugin: The class, module or object.

    Returns:
        `plugin` itself.

    Example:
        ```python
        class Mine:
            @nicframe.hookimpl
            def nicframe_problems(self):
                return {"vee": lambda: nicframe.Problem(lambda x: abs(x[0]), [(-1, 1)])}

        nicframe.register(Mine())
        nicframe.problem("vee")
        ```
    """
    name: Any
    if kind := kind_of(plugin):
        name, hooked = local_name(plugin), ModuleType("hooks")  # type: ignore[arg-type]
        vars(hooked).update(_offering(kind, [plugin]))
    elif isinstance(plugin, type):
        raise PluginError(
            f"{plugin.__name__} is not an operator. Decorate it with @nicframe.operator, "
            "or register an instance that has hooks."
        )
    else:
        name, hooked = getattr(plugin, "__name__", type(plugin).__name__), _with_hooks(plugin)
    _add(hooked, name)
    return plugin


def register_file(path: Path) -> None:
    """Load a file's hooks or, if it has no hook for them, the operators and architectures in it."""
    _add(_with_hooks(import_file(path, PluginError)), path.stem)


def _with_hooks(plugin: Any) -> Any:
    for kind in _DECLARED if isinstance(plugin, ModuleType) else ():
        values = vars(plugin).values()
        own = [v for v in values if kind_of(v) == kind and v.__module__ == plugin.__name__]
        if own and not hasattr(plugin, f"nicframe_{kind}s"):
            vars(plugin).update(_offering(kind, own))
    if not any(name.startswith("nicframe_") for name in dir(plugin)):
        name = getattr(plugin, "__file__", None) or repr(plugin)
        raise PluginError(f"{name} has neither operators nor nicframe hooks.")
    return plugin


def _add(plugin: object, name: str) -> None:
    try:
        default_registry().add(plugin, f"{_PACKAGE}.{name}", _PACKAGE)
    except NicframeError:
        raise
    except Exception as error:
        raise PluginError(f"Plugin '{name}' failed to load: {error}") from error


def import_file(path: Path, error: type[NicframeError]) -> ModuleType:
    """Run a user's Python file, once for each state of it, with its neighbours importable."""
    if not path.is_file():
        raise error(f"{path}: no such file.")
    source, resolved = path.read_bytes(), path.resolve()
    name = f"{path.stem}_{zlib.crc32(bytes(resolved) + source):08x}".replace(".", "_")
    with _loading.setdefault(name, threading.RLock()):
        if name not in sys.modules:
            try:
                _run_as_module(name, _text(source, path, error), resolved)
            except (Exception, SystemExit) as fault:
                where = _line_of(fault, str(resolved))
                cause = f"{type(fault).__name__}: {fault}"
                raise error(f"{path}{where}: failed to load: {cause}") from fault
        return sys.modules[name]


def _run_as_module(name: str, source: str | bytes, path: Path) -> None:
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
    module.__file__ = str(path)
    vars(module)["__loaded_from_file__"] = True  # no other process can import it by this name
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    sys.modules[name] = module
    try:
        with separate_numba_cache(path, name):
            exec(compile(source, str(path), "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise


def _text(source: bytes, path: Path, error: type[NicframeError]) -> str | bytes:
    # Python reads UTF-8 and declared encodings by itself, but not UTF-16.
    return decode(source, path, error) if b"\0" in source else source


def _line_of(fault: BaseException, filename: str) -> str:
    import traceback

    lines = [f.lineno for f in traceback.extract_tb(fault.__traceback__) if f.filename == filename]
    return f", line {lines[-1]}" if lines else ""
