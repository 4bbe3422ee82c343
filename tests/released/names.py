"""Every public name, a line each. Before a release, add the new ones:

python tests/released/names.py > tests/released/names-N.txt
"""

import inspect
import re
from pathlib import Path

import typer

import nicframe
from nicframe.cli import app
from nicframe.core.contracts.operator import declaration
from nicframe.loading.catalogue import options_of
from nicframe.registry.default import default_registry

MANUAL = "".join(page.read_text("utf-8") for page in Path(__file__).parents[2].glob("docs/*.md"))
IN_THE_MANUAL = set(re.findall(r"[`.]([a-z]\w*)", MANUAL))
NOT_MADE_BY_USERS = (nicframe.Member, nicframe.Progress, nicframe.Recipe, nicframe.Result)


def _python(name, value, documented_only):
    members = []
    if inspect.isclass(value) and issubclass(value, Exception):
        return [name]
    if inspect.isclass(value):
        members = [each for each in dir(value) if each in IN_THE_MANUAL or not documented_only]
    if (inspect.isclass(value) or inspect.isfunction(value)) and value not in NOT_MADE_BY_USERS:
        members += [f"({argument})" for argument in inspect.signature(value).parameters]
    return [name, *members]


def public_names(documented_only=False):
    """Lists of a name and then the names that belong to it."""
    for module in (
        nicframe,
        nicframe.indicators,
        nicframe.plots,
        nicframe.tables,
        nicframe.testing,
        nicframe.toolbox,
    ):
        for name in module.__all__:
            yield _python(f"{module.__name__}.{name}", getattr(module, name), documented_only)
    for name, command in typer.main.get_command(app).commands.items():
        yield [f"command:{name}", *(o for p in command.params for o in p.opts if o[0] == "-")]
    settings = {
        "operator": lambda v: declaration(v).parameters,
        "architecture": lambda v: declaration(v).parameters,
        "problem": options_of,
        "recipe": lambda v: (),
    }
    for kind, names in settings.items():
        for entry in default_registry().entries(kind):
            if entry.package == "nicframe":
                yield [f"{kind}:{entry.name}", *names(entry.value)]


if __name__ == "__main__":
    print("\n".join(" ".join(names) for names in public_names(documented_only=True)))
