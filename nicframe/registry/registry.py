"""The plugins that are loaded, and what they offer."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import pluggy

from nicframe.core.contracts.operator import declaration, kind_of
from nicframe.core.errors import NicframeError, PluginError, suggest
from nicframe.registry import hooks
from nicframe.registry.entry_points import entry_points, normal_name

KINDS = ("operator", "architecture", "recipe", "problem", "reader", "indicator")


@attrs.frozen
class Entry:
    name: str
    package: str
    value: Any

    @property
    def full_name(self) -> str:
        return f"{self.package}:{self.name}"


@attrs.frozen
class Plugin:
    """A plugin that was looked for. If it failed to load, `error` says why."""

    name: str
    package: str
    version: str = ""
    error: str | None = None


class Registry:
    """`plugins` and the index are replaced whole, so that reading them takes no lock."""

    def __init__(self) -> None:
        self._changing = threading.RLock()
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._offers: dict[str, list[tuple[str, Entry]]] = {}
        self._index: dict[str, dict[str, list[Entry]]] = {kind: {} for kind in KINDS}
        self.plugins: dict[str, Plugin] = {}

    @property
    def hook(self) -> Any:
        return self._manager.hook

    def add(self, plugin: object, name: str, package: str, version: str = "") -> None:
        """Load an object's hooks, in place of an earlier plugin of that name. All or nothing."""
        with self._changing:
            try:
                if self._manager.has_plugin(name):
                    self._manager.unregister(name=name)
                self._manager.register(plugin, name)
                self._manager.check_pending()
                self._offers[name] = list(self._collect(name, package))
            except BaseException:
                self.remove(name)
                raise
            self.plugins = self.plugins | {name: Plugin(name, package, version)}
            self._reindex()

    def remove(self, name: str) -> None:
        with self._changing:
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self.plugins = {key: plugin for key, plugin in self.plugins.items() if key != name}
            if self._offers.pop(name, None):
                self._reindex()

    def discover(self) -> None:
        """Load the installed plugins. One that fails is recorded, and the others go on."""
        for point in entry_points():
            package = point.package
            name = package if package not in self.plugins else f"{package}.{point.name}"
            try:
                self.add(point.load(), name, package, point.version)
            except (Exception, SystemExit) as error:
                fault = f"{type(error).__name__}: {error}"
                self.plugins = self.plugins | {name: Plugin(name, package, point.version, fault)}

    def _collect(self, name: str, package: str) -> Iterator[tuple[str, Entry]]:
        readers: dict[str, Callable[[Any], Iterator[tuple[str, Any]]]] = {
            "operator": partial(_declared, "operator"),
            "architecture": partial(_declared, "architecture"),
            "indicator": _functions,
            "recipe": _recipes,
            "problem": _functions,
            "reader": _functions,
        }
        for kind, read in readers.items():
            for implementation in getattr(self.hook, f"nicframe_{kind}s").get_hookimpls():
                if implementation.plugin_name == name and (offered := implementation.function()):
                    yield from ((kind, Entry(key, package, value)) for key, value in read(offered))

    def _reindex(self) -> None:
        index: dict[str, dict[str, list[Entry]]] = {kind: {} for kind in KINDS}
        for offers in self._offers.values():
            for kind, entry in offers:
                same_name = index[kind].setdefault(entry.name, [])
                if entry not in same_name:
                    same_name.append(entry)
        self._index = index

    def entries(self, kind: str) -> list[Entry]:
        return [entry for _, named in sorted(self._index[kind].items()) for entry in named]

    def matches(self, kind: str, name: str, home: str | None = None) -> list[Entry]:
        """What `name` or `package:name` may mean. A package's own files mean its own names."""
        package, _, name = name.rpartition(":")
        named = self._index[kind].get(name, [])
        if package:
            return [entry for entry in named if entry.package == normal_name(package)]
        for preferred in (home, hooks.PROJECT) if home else ():
            if own := [entry for entry in named if entry.package == preferred]:
                return own
        return named

    def find(
        self, kind: str, name: str, error: type[NicframeError], home: str | None = None
    ) -> Entry:
        found = self.matches(kind, name, home)
        if len(found) == 1:
            return found[0]
        if found:
            choices = " or ".join(sorted(f"'{entry.full_name}'" for entry in found))
            raise error(f"The {kind} '{name}' is offered more than once. Write {choices}.")
        bare = name.rpartition(":")[2]
        known = [entry.full_name for entry in self._index[kind].get(bare, [])] or self._index[kind]
        hint = (
            suggest(name, known, 0) or f" See `nicframe list {kind}s`, or load yours with --plugin."
        )
        raise error(f"Unknown {kind} '{name}'.{hint}{self.failures()}")

    def shortest_name(self, kind: str, entry: Entry) -> str:
        return entry.name if len(self.matches(kind, entry.name)) == 1 else entry.full_name

    def failures(self) -> str:
        failed = (plugin for plugin in self.plugins.values() if plugin.error)
        return "".join(f" Plugin '{p.name}' failed to load ({p.error})." for p in failed)


def _declared(kind: str, offered: Any) -> Iterator[tuple[str, Any]]:
    for value in offered:
        if kind_of(value) != kind:
            raise PluginError(f"{value!r} is not an {kind}; decorate it with @nicframe.{kind}.")
        yield declaration(value).name, value


def _recipes(offered: Any) -> Iterator[tuple[str, Any]]:
    for path in map(Path, offered):
        if not path.exists():
            raise PluginError(f"The recipe path {path} does not exist.")
        yield from ((f.stem, f) for f in (sorted(path.glob("*.toml")) if path.is_dir() else [path]))


def _functions(offered: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(offered, Mapping) or not all(map(callable, offered.values())):
        raise PluginError(
            "Problems, readers and indicators must be offered as a dict of functions by name."
        )
    yield from offered.items()
