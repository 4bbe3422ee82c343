"""`nicframe evaluations`."""

from pathlib import Path
from typing import Annotated

import typer

from nicframe.cli.output import print_csv
from nicframe.core.csv_text import csv_bytes
from nicframe.execution.storage.evaluations import evaluations as table_of


def evaluations(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="What --out wrote.")],
) -> None:
    """Print every evaluation of a stored run as CSV."""
    table = table_of(directory)
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    print_csv(csv_bytes(table, rows))
