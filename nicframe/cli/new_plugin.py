"""`nicframe new-plugin`."""

import keyword
import re
import sys
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from nicframe.core.errors import PluginError

_TEMPLATES = Path(__file__).with_name("plugin_template")
_FILES = {
    "pyproject": "pyproject.toml",
    "readme": "README.md",
    "module": "$module/__init__.py",
    "recipe": "$module/recipes/$recipe.toml",
    "test": "tests/test_$module.py",
}


def new_plugin(
    name: Annotated[Path, typer.Argument(help="The package's name, and the folder to write.")],
) -> None:
    """Write a plugin package with an operator, a recipe and a test, ready for pip."""
    words = _words(name.name)
    if name.exists() and (not name.is_dir() or any(name.iterdir())):
        raise PluginError(f"{name} exists and is not empty. Choose another name.")
    try:
        for template, target in _FILES.items():
            path = name / Template(target).substitute(words)
            path.parent.mkdir(parents=True, exist_ok=True)
            text = (_TEMPLATES / f"{template}.txt").read_text("utf-8")
            path.write_text(Template(text).substitute(words), "utf-8")
    except OSError as fault:
        raise PluginError(f"{name} cannot be written: {fault.strerror}.") from None
    folder = name if name.is_absolute() else f"./{name}"
    print(f"Wrote {name}, with the operator {words['operator']}. Next:")
    print(f"  pip install -e {folder}\n  nicframe run rastrigin:10 -r {words['recipe']}")


def _words(package: str) -> dict[str, str]:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", package):
        raise PluginError(
            f"'{package}' cannot name a package. Start with a letter, and use letters, digits "
            "and single dashes, as in nicframe-bees."
        )
    module = package.lower().replace("-", "_")
    if module == "nicframe" or keyword.iskeyword(module) or module in sys.stdlib_module_names:
        raise PluginError(f"'{package}' would hide a name that Python uses. Try nicframe-{module}.")
    stem = re.sub(r"^nicframe_(?=[a-z])", "", module)
    return {
        "package": package,
        "module": module,
        "operator": f"{stem}_move",
        "class": stem.title().replace("_", "") + "Move",
        "recipe": stem.replace("_", "-") + "-search",
    }
