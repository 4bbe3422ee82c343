"""An example plugin for nicframe: an operator, a recipe and a problem."""

from collections.abc import Callable
from pathlib import Path

import nicframe
from nicframe_example.crossover import QuadraticCrossover
from nicframe_example.problems import styblinski_tang


@nicframe.hookimpl
def nicframe_operators() -> list[type]:
    return [QuadraticCrossover]


@nicframe.hookimpl
def nicframe_recipes() -> list[Path]:
    return [Path(__file__).with_name("recipes")]


@nicframe.hookimpl
def nicframe_problems() -> dict[str, Callable[..., nicframe.Problem]]:
    return {"styblinski-tang": styblinski_tang}
