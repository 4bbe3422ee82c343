"""Brings snapshots of earlier formats to the present one. `snapshot.loads` calls it.

In format 1 each architecture had a layout of its own. In format 2 the state of what are now the
run's layers stood among the run's own keys.
"""

from typing import Any

import numpy as np


def upgraded(state: Any, version: int) -> Any:
    if not (isinstance(state, dict) and {"rng", "search"} <= state.keys()):
        return state  # a saved Optimizer, whose inner snapshot is upgraded when that is loaded
    if version < 2:
        state = state | {"search": _search(state["search"])}
    return _in_layers(state) if version < 3 else state


def _in_layers(old: dict[str, Any]) -> dict[str, Any]:
    gate, window, lookout = old.get("gate"), old.get("window"), old["lookout"]
    # A noisy run had two "legs" for each budget: the search, then the final estimate.
    budget, ended = divmod(old.get("leg", 0), 2 if "estimate" in old["tallies"] else 1)
    layers = {
        "start points": old["x0"] is None,
        "pareto front": old["loose"],
        "change detection": (lookout["sentinel"], lookout["looked_at"], lookout["changes"]),
        "open bounds": window and window[0],
        "noisy ending": {
            "shortlist": list(filter(None, [old["evaluator"]["recent"], old["account"][1]])),
            "estimate": old.get("estimate") and _estimate(*old["estimate"]),
            "ended": bool(ended),
            "next_test": 0,
            "repeats": [],
        },
        "budget extension": budget,
        "evaluation filter": gate and gate[:3],
    }
    added = {"layers": layers, "unclaimed": gate[3] if gate else []}
    added["evaluator"] = old["evaluator"] | {"errors": []}
    return {"shared": {}, "remarks": {}, "recommended": {}} | old | added


def _estimate(row: Any, error: float, draws: int) -> tuple[Any, ...]:
    return row.x, row.values, np.array([error]), draws, row.violation.item(), ([], [])


def _search(old: dict[str, Any]) -> dict[str, Any]:
    memory = old["memory"]
    if "seats" in old:
        memory["clocks"] = {
            seat["number"]: [seat["clock"], seat["stride"]] for seat in old["seats"]
        }
        seats = [_subsearch(s["search"], s["number"]) | _spending(s) for s in old["seats"]]
    elif old.get("inner") is None:
        seats = []
    else:
        seats = [_subsearch(old["inner"], max(old.get("_phase", 0), 0))]
        if "_phase" in old:
            ends = old["inner"]["ends"]
            memory |= {"phase": old["_phase"], "allowance": old["_allowance"], "ends": ends}
        if "_growth" in old:
            memory["growth"] = (old["_growth"], None)
            memory["small_runs"] = (old["_lead"], old["_last_large"], old["_small"], 0)
    return old | {"seats": seats, "seated": 1 + max((s["number"] for s in seats), default=-1)}


def _subsearch(search: dict[str, Any], part: int) -> dict[str, Any]:
    return {
        "number": part,
        "part": part,
        "share": 1.0,
        "spent": search["spent"],
        "retired": False,
        "_region": search["setting"]["region"],
        "_variables": None,
        "around": None,
        "search": _search(search),
    }


def _spending(seat: dict[str, Any]) -> dict[str, Any]:
    return {name: seat[name] for name in ("share", "spent", "retired")}
