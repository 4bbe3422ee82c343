"""`nicframe list`."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from nicframe.cli import describe, options
from nicframe.cli.output import print_table
from nicframe.registry.default import default_registry

Kind = StrEnum(
    "Kind", ["operators", "architectures", "recipes", "problems", "indicators", "plugins"]
)

_COLUMNS = {
    "operators": ("name", "stage", "description"),
    "architectures": ("name", "description"),
    "indicators": ("name", "description"),
    "recipes": ("name", "architecture", "description"),
    "problems": ("name", "description"),
    "plugins": ("name", "version", "error"),
}


def list_(
    kind: Annotated[Kind, typer.Argument(help="What to list.")],
    plugins: options.Plugins = None,
    as_json: options.Json = False,
) -> None:
    """List what is installed."""
    options.load_plugins(plugins)
    registry, one = default_registry(), kind.removesuffix("s")
    if one == "plugin":
        items = describe.plugins()
    else:
        items = [describe.described(one, entry) for entry in registry.entries(one)]
        if failures := registry.failures():
            typer.echo(f"warning:{failures}", err=True)
    if as_json:
        print(json.dumps(items))
    else:
        columns = _COLUMNS[kind]
        print_table([columns, *([item[column] or "" for column in columns] for item in items)])
