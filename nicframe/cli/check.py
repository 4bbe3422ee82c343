"""`nicframe check`."""

from typing import Annotated

import typer

from nicframe.cli import options
from nicframe.core.errors import RecipeError
from nicframe.loading.problem import problem as find_problem
from nicframe.recipes.recipe import default_budget, plan_for


def check(
    recipes: Annotated[list[str], typer.Argument(help="Recipe files or names.")],
    problem: Annotated[
        str | None, typer.Option("--problem", "-p", help="Also check that they fit this problem.")
    ] = None,
    overrides: options.Overrides = None,
    plugins: options.Plugins = None,
) -> None:
    """Check recipes without evaluating anything."""
    options.load_plugins(plugins)
    target = None if problem is None else find_problem(problem)
    faulty = False
    for source in recipes:
        try:
            found = options.overridden(source, overrides)
            if target is not None:
                plan_for(found, target, default_budget(found, target))
        except RecipeError as fault:
            typer.echo(f"error: {fault}", err=True)
            faulty = True
        else:
            print(f"{source}: ok")
    if faulty:
        raise typer.Exit(2)
