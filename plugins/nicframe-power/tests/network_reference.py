"""Network dispatch checked by PYPOWER's Newton power flow and its optimal power flow."""

import importlib

import numpy as np
from nicframe_power.case import checked_case
from nicframe_power.flow import Grid
from pypower.api import ppoption, runopf, runpf, totcost
from pypower.idx_brch import PF, PT, QF, QT, RATE_A
from pypower.idx_bus import BUS_I, PD, VA, VM, VMAX, VMIN
from pypower.idx_gen import GEN_BUS, PG, PMAX, PMIN, QG, QMAX, QMIN, VG

QUIET = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11)


def case_named(name):
    return as_floats(getattr(importlib.import_module(f"pypower.{name}"), name)())


def as_floats(case):
    tables = {name: np.array(case[name], float) for name in ("bus", "gen", "branch", "gencost")}
    return tables | {"baseMVA": float(np.ravel(case["baseMVA"])[0]), "version": "2"}


def solved(case):
    flow, converged = runpf(case, QUIET)
    assert converged
    return flow


def optimal_cost(case):
    found = runopf(case, QUIET)
    assert found["success"]
    return found["f"]


def disagreement(case):
    """The most that the plugin's voltages or branch flows differ from PYPOWER's, per unit."""
    case = case_named(case) if isinstance(case, str) else case
    theirs, grid = solved(case), Grid.of(checked_case(case))
    gen = grid.case.gen
    held = dict(zip(gen["at"], gen["Vg"], strict=True))
    ours = grid.solve(gen["Pg"][None], np.array([[held[at] for at in grid.held]]))
    assert ours.converged[0]
    bus, branch = (theirs[name][getattr(grid.case, name)["row"] - 1] for name in ("bus", "branch"))
    voltage = bus[:, VM] * np.exp(1j * np.radians(bus[:, VA]))
    sent = (branch[:, [PF, PT]] + 1j * branch[:, [QF, QT]]).T
    powers = [(ours.sent[0] - sent).ravel(), ours.outputs[0] - theirs["gen"][gen["row"] - 1, PG]]
    return max(abs(ours.voltage[0] - voltage).max(), abs(np.hstack(powers)).max() / case["baseMVA"])


def flow_at(case, x, wind=()):
    """PYPOWER's flow at one of the problem's points, with (bus, MW) pairs of wind."""
    case = as_floats(case)
    for row, generator in enumerate(case["gen"], 1):
        generator[PG] = x.get(f"p{row}", 0)
        generator[VG] = x[f"v{generator[GEN_BUS]:.0f}"]
    for number, power in wind:
        case["bus"][case["bus"][:, BUS_I] == number, PD] -= power
    return solved(case)


def excess(flow):
    """The most by which a flow passes a limit, per unit."""
    bus, gen, branch = flow["bus"], flow["gen"], flow["branch"]
    rated = branch[branch[:, RATE_A] > 0]
    powers = [gen[:, PMIN] - gen[:, PG], gen[:, PG] - gen[:, PMAX]]
    powers += [gen[:, QMIN] - gen[:, QG], gen[:, QG] - gen[:, QMAX]]
    powers += [
        np.hypot(rated[:, p], rated[:, q]) - rated[:, RATE_A] for p, q in ((PF, QF), (PT, QT))
    ]
    voltages = np.maximum(bus[:, VMIN] - bus[:, VM], bus[:, VM] - bus[:, VMAX])
    return max(np.hstack(powers).max() / flow["baseMVA"], voltages.max())


def audit(case, x, wind=()):
    """The cost and the loss at a point, having asserted every limit."""
    flow = flow_at(case, x, wind)
    assert excess(flow) < 1e-7
    return totcost(flow["gencost"], flow["gen"][:, PG]).sum(), flow["branch"][:, [PF, PT]].sum()
