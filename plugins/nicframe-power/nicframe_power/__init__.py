"""Power problems for nicframe: unit commitment, dispatch, networks and an LC filter."""

from collections.abc import Callable
from pathlib import Path

import nicframe
from nicframe_power.commitment import unit_commitment
from nicframe_power.dispatch import emission_dispatch
from nicframe_power.filter_design import lc_filter
from nicframe_power.network import network_dispatch
from nicframe_power.schedule_moves import WindowCrossover, WindowMutation
from nicframe_power.tradeoff import Tradeoff


@nicframe.hookimpl
def nicframe_operators() -> list[type]:
    return [WindowMutation, WindowCrossover, Tradeoff]


@nicframe.hookimpl
def nicframe_recipes() -> list[Path]:
    return [Path(__file__).with_name("recipes")]


@nicframe.hookimpl
def nicframe_problems() -> dict[str, Callable[..., nicframe.Problem]]:
    return {
        "unit-commitment": unit_commitment,
        "emission-dispatch": emission_dispatch,
        "network-dispatch": network_dispatch,
        "lc-filter": lc_filter,
    }
