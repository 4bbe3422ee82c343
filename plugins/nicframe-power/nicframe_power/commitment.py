"""Unit commitment: Wu et al. 2019, Eqs. 3.24 to 3.26."""

from pathlib import Path

import attrs
import numpy as np

import nicframe
from nicframe import ProblemError, tables
from nicframe_power.fleet import Fleet, read_fleet, read_load
from nicframe_power.inputs import EXAMPLES, check_option
from nicframe_power.output import aligned, counted

_BUDGET_A_BIT = 1500
_MOST_BUDGET = 1_000_000


def unit_commitment(
    units: Path | None = None, load: Path | None = None, reserve: float = 0.1
) -> nicframe.Problem:
    """Choose which units run in each hour, for the least cost of fuel and starts.

    `units` and `load` are tables; without both, a six-unit example is used. `reserve` is the
    spinning reserve, as a share of the load. A point has a bit for each unit and hour, unit by
    unit. It is repaired to keep the least up and down times and the reserve.
    """
    if (units is None) != (load is None):
        raise ProblemError("unit-commitment needs both units and load, or neither for its example.")
    check_option("reserve", reserve)
    if reserve > 1:
        raise ProblemError(
            f"reserve is a share of the load: for {reserve:g}%, give {reserve / 100:g}."
        )
    fleet, names = read_fleet(units or EXAMPLES / "commitment_units.csv")
    hourly = read_load(load or EXAMPLES / "commitment_load.csv", fleet, reserve)
    model, bits = Commitment(fleet, names, hourly, reserve), len(names) * len(hourly)
    search = nicframe.recipe("nicframe-power:schedule-search")
    return nicframe.Problem(
        model,
        nicframe.Binary(bits),
        constraints=nicframe.Returned(inequalities=["least output"]),
        vectorized=True,
        recipe=search.override(
            {f"window_{kind}.hours": len(hourly) for kind in ("mutation", "crossover")}
        ),
        budget=min(_BUDGET_A_BIT * bits, _MOST_BUDGET),
        decode=model.repaired,
        explain=model.explain,
        export=model.export,
        summary=f"{counted(len(names), 'unit')} of {fleet.pmax.sum():g} in all, and "
        f"{counted(len(hourly), 'hour')} with loads from {hourly.min():g} to {hourly.max():g}",
    )


@attrs.frozen(eq=False)
class Commitment:
    fleet: Fleet
    names: tuple[str, ...]
    load: np.ndarray
    reserve: float

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For one point or rows of them: the cost, and the output that the load cannot take."""
        _, cost, surplus = self._evaluated(x)
        return cost.reshape(np.shape(x)[:-1])[()], surplus.reshape(np.shape(x)[:-1])[()]

    def repaired(self, x: np.ndarray) -> np.ndarray:
        return self._evaluated(x)[0].reshape(np.shape(x)).astype(np.int64)

    def explain(self, x: np.ndarray) -> str:
        on, output, (fuel, starts) = self._accounts(x)
        spare = self.fleet.pmax @ on - self.load
        rows = [["hour", "load", *self.names, "fuel", "starts", "reserve"]]
        for hour, load in enumerate(self.load):
            cells = np.where(on[:, hour], [f"{power:.5g}" for power in output[hour]], ".")
            share = f"{spare[hour] / load:.1%}" if load else ""
            costs = f"{fuel[hour]:.2f}", f"{starts[hour]:.2f}"
            rows.append([str(hour + 1), f"{load:g}", *cells, *costs, share])
        total = f"fuel {fuel.sum():.2f} + starts {starts.sum():.2f} = {(fuel + starts).sum():.2f}"
        return f"{aligned(rows)}\n\n{total}"

    def export(self, x: np.ndarray, folder: Path) -> None:
        on, output, costs = self._accounts(x)
        header = ["hour", "load", *(f"p{name}" for name in self.names)]
        header += [*(f"on{name}" for name in self.names), "fuel", "starts"]
        columns = [self.load, *output.T, *on, *costs]
        hours = range(1, len(self.load) + 1)
        tables.write(folder / "schedule.csv", header, zip(hours, *columns, strict=True))

    def _evaluated(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        from nicframe_power.commitment_compiled import evaluate

        shape = len(self.names), len(self.load)
        if np.shape(x)[-1:] != (shape[0] * shape[1],):
            raise ProblemError(
                f"A point has a bit for each of {shape[0]} units by {shape[1]} hours."
            )
        on = np.ascontiguousarray(np.asarray(x) != 0).view(np.uint8).reshape(-1, *shape)
        cost, surplus = evaluate(on, self.fleet, self.load, self.load * (1 + self.reserve))
        return on, cost, surplus

    def _accounts(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        from nicframe_power.commitment_compiled import account

        on = self._evaluated(x)[0][0]
        output, costs = np.empty(on.T.shape), np.empty((2, len(self.load)))
        account(on, self.fleet, self.load, output, costs)
        return on, output, costs
