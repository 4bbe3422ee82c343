"""The old names of modules that a released pickle or script may hold."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "nicframe.core.interval": "nicframe.problems.interval",
    "nicframe.problems.chapter": "nicframe.problems.group_search",
    "nicframe.problems.chu": "nicframe.problems.tutorial",
    "nicframe.problems.cities": "nicframe.problems.tours.cities",
    "nicframe.study.comparison": "nicframe.study.compare",
    "nicframe.study.scores": "nicframe.study.analysis.scores",
    "nicframe.study.statistics": "nicframe.study.analysis.statistics",
    "nicframe.study.publish": "nicframe.study.reporting.publish",
}
_GROUPS_OF_CORE = {
    "spaces": "space box bounds variables coding permutation distances projection",
    "populations": "population ranking pareto pick",
    "contracts": "operator parameters parts step hybrid",
}
_MOVED |= {
    f"nicframe.core.{module}": f"nicframe.core.{group}.{module}"
    for group, modules in _GROUPS_OF_CORE.items()
    for module in modules.split()
}


class MovedModules:
    """An import finder, and its own loader."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])
