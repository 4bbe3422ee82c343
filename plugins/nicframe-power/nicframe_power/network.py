"""Power dispatch over a network: Wu et al. 2019, sections 3.1.2 and 3.3."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

import nicframe
from nicframe import ProblemError, tables
from nicframe_power.case import REFERENCE, Case, checked_case, fuel_cost
from nicframe_power.case_files import read_case
from nicframe_power.flow import Flows, Grid
from nicframe_power.inputs import EXAMPLES, amounts, check_choice, require, warn_of_unused
from nicframe_power.output import aligned, counted

Objective = Literal["both", "cost", "loss"]

# What a flow that does not converge breaks its constraint by: more than any flow that does.
_DIVERGED = 1e6
_BUDGET_A_VARIABLE, _FRONT_BUDGET_A_VARIABLE, _MOST_BUDGET = 600, 3000, 200_000


def network_dispatch(
    case: Path | None = None, objective: Objective = "both", wind: Path | None = None
) -> nicframe.Problem:
    """Set generators' outputs and voltages in an AC network, for the least cost and loss.

    `case` is one of PYPOWER's by name, such as case30, or a MATPOWER .m or PYPOWER .py file;
    without it, a seven-bus example is used. `wind` is a table of the least and most MW at some
    buses, and turns each objective into the midpoint and the width of its interval.
    """
    check_choice("objective", objective, Objective)
    path = Path(case or EXAMPLES / "seven_buses.m")
    fields, label = read_case(path), str(path) if path.suffix else path.name
    try:
        grid = Grid.of(checked_case(fields))
        if objective != "loss" and grid.case.costs is None:
            raise ProblemError('the case has no gencost. Add it, or set objective = "loss".')
    except ProblemError as fault:
        raise ProblemError(f"{label}: {fault}") from None
    farms, ranges = _read_wind(wind, grid.case)
    _check_load(grid.case, ranges[:, 0].sum(), label)
    model = Network(grid, objective, farms, ranges.mean(axis=1))
    bounds, front = model.bounds(), objective == "both" or wind is not None
    budget = len(bounds) * (_FRONT_BUDGET_A_VARIABLE if front else _BUDGET_A_VARIABLE)
    problem = nicframe.Problem(
        model,
        bounds,
        constraints=nicframe.Returned(inequalities=model.limit_names()),
        objectives=2 if objective == "both" else 1,
        vectorized=True,
        recipe=_recipe(objective, wind is not None),
        explain=model.explain,
        export=model.export,
    )
    if wind is not None:
        problem = nicframe.interval_problem(problem, ranges)
    budget = min(budget * problem.calls_per_point, _MOST_BUDGET)
    return attrs.evolve(problem, budget=budget, summary=_summary(grid, len(farms)))


def _summary(grid: Grid, farms: int) -> str:
    bus, gen = grid.case.bus, grid.case.gen
    facts = [
        counted(len(bus["row"]), "bus", "buses"),
        counted(len(grid.case.branch["row"]), "branch", "branches"),
        f"{counted(len(gen['row']), 'generator')} in service",
        f"a load of {bus['Pd'].sum():.6g} MW",
    ]
    if farms:
        facts.append(counted(farms, "wind farm"))
    if bus["type"][gen["at"][grid.slack]] != REFERENCE:
        facts.append(
            f"balanced by generator {gen['row'][grid.slack]}, as the reference bus has none"
        )
    return ", ".join(facts)


def _recipe(objective: str, windy: bool) -> nicframe.Recipe:
    if objective != "both" and not windy:
        return nicframe.recipe("nicframe-power:network-search")
    front = nicframe.recipe("nicframe-power:network-front")
    # With wind the second objective is the cost's width, and the third is the loss.
    return front.override({"tradeoff.against": 3}) if objective == "both" and windy else front


def _read_wind(path: Path | None, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The position of each farm's bus, and its least and most MW."""
    if path is None:
        return np.zeros(0, np.intp), np.zeros((0, 2))
    table = tables.read(path, ["bus", "low", "high"])
    at = table.numbers("bus")[:, None] == case.bus["bus_i"]
    require(table, "bus", at.any(axis=1), "is not a bus in service.")
    low, high = amounts(table, "low"), amounts(table, "high")
    require(table, "low", low <= high, "is above high.")
    warn_of_unused(table)
    return at.argmax(axis=1), np.column_stack([low, high])


def _check_load(case: Case, wind: float, label: str) -> None:
    load, capacity = case.bus["Pd"].sum(), case.gen["Pmax"].sum() + wind
    if load > capacity:
        raise ProblemError(f"{label}: the load is {load:g} MW, above the capacity of {capacity:g}.")


@attrs.frozen(eq=False)
class Network:
    grid: Grid
    objective: str
    farms: np.ndarray
    usual_wind: np.ndarray

    def __call__(self, x: Mapping[str, Any], wind: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """For one point or columns of them: the objectives, and by how much limits are passed."""
        flows = self.flows(x, wind)
        values = np.column_stack([self._cost(flows), flows.loss])
        limits = np.hstack([excess for _, _, excess in self._limits(flows)])
        values[~flows.converged], limits[~flows.converged] = np.inf, 0.0
        limits = np.column_stack([np.where(flows.converged, -1.0, _DIVERGED), limits])
        values = values if self.objective == "both" else values[:, int(self.objective == "loss")]
        return (values, limits) if np.ndim(next(iter(x.values()))) else (values[0], limits[0])

    def bounds(self) -> dict[str, tuple[float, float]]:
        """pN is the MW of the generator in row N, and vN the voltage at bus N."""
        gen, bus, held = self.grid.case.gen, self.grid.case.bus, self.grid.held
        outputs = list(zip(gen["row"], gen["Pmin"], gen["Pmax"], strict=True))
        del outputs[self.grid.slack]
        voltages = zip(bus["bus_i"][held], bus["Vmin"][held], bus["Vmax"][held], strict=True)
        return {
            f"{letter}{number:.0f}": (float(low), float(high))
            for letter, variables in (("p", outputs), ("v", voltages))
            for number, low, high in variables
        }

    def flows(self, x: Mapping[str, Any], wind: Any = None) -> Flows:
        """The power flow at a point. The wind defaults to the middle of its ranges."""
        numbers = np.column_stack([x[name] for name in self.bounds()]).astype(float)
        outputs, voltages = np.split(numbers, [-len(self.grid.held)], axis=1)
        infeed = np.zeros((len(numbers), len(self.grid.case.bus["row"])))
        np.add.at(infeed.T, self.farms, np.atleast_2d(self.usual_wind if wind is None else wind).T)
        return self.grid.solve(np.insert(outputs, self.grid.slack, 0, axis=1), voltages, infeed)

    def limit_names(self) -> list[str]:
        anywhere = self.flows({name: low for name, (low, _) in self.bounds().items()})
        named = ((text, numbers) for text, numbers, _ in self._limits(anywhere))
        return ["convergence", *(f"{text} {n:.0f}" for text, numbers in named for n in numbers)]

    def explain(self, x: Mapping[str, Any]) -> str:
        flows, case = self.flows(x), self.grid.case
        if not flows.converged[0]:
            return "The power flow does not converge."
        rows = [["bus", "voltage", "angle", "MW", "MVAr"]]
        for at in np.unique(case.gen["at"]):
            voltage, power = flows.voltage[0, at], flows.generation[0, at]
            numbers = np.round([np.angle(voltage, deg=True), power.real, power.imag], 3) + 0.0
            label = f"{case.bus['bus_i'][at]:.0f}"
            rows.append([label, f"{abs(voltage):.4f}", *(f"{each:.3f}" for each in numbers)])
        reached = [
            f"{text} {number:.0f}"
            for text, numbers, excess in self._limits(flows)
            for number in numbers[excess[0] > -1e-5]
        ]
        cost = "" if case.costs is None else f"cost {self._cost(flows)[0]:.8g}, "
        limits = f"limits reached: {', '.join(reached) or 'none'}"
        return f"{aligned(rows)}\n\n{cost}loss {flows.loss[0]:.6g} MW\n{limits}"

    def export(self, x: Mapping[str, Any], folder: Path) -> None:
        flows, case = self.flows(x), self.grid.case
        header = ["cost", "loss", *(f"p{row}" for row in case.gen["row"])]
        header += [f"{name}{n:.0f}" for name in ("v", "angle") for n in case.bus["bus_i"]]
        state = [flows.outputs, abs(flows.voltage), np.angle(flows.voltage, deg=True)]
        rows = np.column_stack([self._cost(flows), flows.loss, *state])
        rows[~flows.converged] = np.nan
        tables.write(folder / "flows.csv", header, rows.tolist())

    def _cost(self, flows: Flows) -> np.ndarray:
        costs = self.grid.case.costs
        return (
            np.full(len(flows.loss), np.nan) if costs is None else fuel_cost(costs, flows.outputs)
        )

    def _limits(self, flows: Flows) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Each kind of limit: its words, where it holds, and the excess per unit or in radians."""
        for text, numbers, value, low, high, unit in self._limited(flows):
            for word, excess, limit in (("least", low - value, low), ("most", value - high, high)):
                if (finite := np.isfinite(limit)).any():
                    yield f"{word} {text}", numbers[finite], excess[:, finite] / unit

    def _limited(self, flows: Flows) -> Iterator[tuple[Any, ...]]:
        grid, case = self.grid, self.grid.case
        bus, gen, branch = case.bus, case.gen, case.branch
        slack, held, loads = [grid.slack], grid.held, grid.system.loads
        low, high = gen["Pmin"][slack], gen["Pmax"][slack]
        yield "MW of generator", gen["row"][slack], flows.outputs[:, slack], low, high, case.base
        low, high = (np.bincount(gen["at"], gen[name])[held] for name in ("Qmin", "Qmax"))
        yield (
            "MVAr at bus",
            bus["bus_i"][held],
            flows.generation.imag[:, held],
            low,
            high,
            case.base,
        )
        low, high = bus["Vmin"][loads], bus["Vmax"][loads]
        yield "voltage at bus", bus["bus_i"][loads], abs(flows.voltage[:, loads]), low, high, 1
        low, high = (
            np.full(len(branch["row"]), -np.inf),
            np.where(branch["rateA"], branch["rateA"], np.inf),
        )
        for side, text in enumerate(("MVA at the start of branch", "MVA at the end of branch")):
            yield text, branch["row"], abs(flows.sent[:, side]), low, high, case.base
        # As in MATPOWER, a limit of 360 degrees, or two of zero, is none.
        limited = (branch["angmin"] != 0) | (branch["angmax"] != 0)
        low = np.where(limited & (branch["angmin"] > -360), branch["angmin"], -np.inf)
        high = np.where(limited & (branch["angmax"] < 360), branch["angmax"], np.inf)
        if np.isfinite([low, high]).any():
            across = flows.voltage[:, branch["start"]] * flows.voltage[:, branch["end"]].conj()
            angle = np.angle(across, deg=True)
            yield "angle across branch", branch["row"], angle, low, high, np.degrees(1)
