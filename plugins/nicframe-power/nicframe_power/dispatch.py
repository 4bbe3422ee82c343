"""Economic emission dispatch: Wu et al. 2019, Eqs. 3.27 to 3.33."""

from pathlib import Path
from typing import Literal

import attrs
import numpy as np

import nicframe
from nicframe import ProblemError, tables
from nicframe_power.inputs import EXAMPLES, check_choice, check_option
from nicframe_power.output import aligned, counted
from nicframe_power.plant import Losses, Plant, read_losses, read_plant

Objective = Literal["total", "fuel", "emission", "both"]

_EXAMPLE_DEMAND = 900.0
_BUDGET_A_UNIT, _FRONT_BUDGET_A_UNIT, _MOST_BUDGET = 12_500, 5000, 1_200_000


def emission_dispatch(
    units: Path | None = None,
    demand: float | None = None,
    losses: Path | None = None,
    objective: Objective = "total",
    price: float | None = None,
    emission_scale: float = 1.0,
) -> nicframe.Problem:
    """Share a demand among units with valve points, for the least fuel and emission.

    `units` and `losses` are tables; without `units`, a seven-unit example is used. The total is
    fuel + price x emission, and `price` defaults to the price penalty factor. `emission_scale`
    multiplies alpha, beta and gamma. A point is the units' outputs, and is repaired to balance.
    """
    check_choice("objective", objective, Objective)
    if units is None and losses is not None:
        raise ProblemError("emission-dispatch needs the units that the losses belong to.")
    if units is not None and demand is None:
        raise ProblemError("emission-dispatch needs a demand, in the units of pmin and pmax.")
    if price is not None and objective != "total":
        raise ProblemError(f'price is for objective = "total", not "{objective}".')
    demand = _EXAMPLE_DEMAND if demand is None else float(demand)
    check_option("demand", demand, positive=True)
    check_option("price", price or 0)
    check_option("emission_scale", emission_scale, positive=True)
    path = units or EXAMPLES / "dispatch_units.csv"
    plant, names = read_plant(path, objective != "fuel", emission_scale)
    lost = read_losses(losses, plant)
    _check_demand(demand, plant, lost, path)
    if objective == "total" and price is None:
        price = _price_penalty(plant, demand, names, path)
    model = Dispatch(plant, names, lost, demand, objective, float(price or 0))
    front = objective == "both"
    budget = len(names) * (_FRONT_BUDGET_A_UNIT if front else _BUDGET_A_UNIT)
    return nicframe.Problem(
        model,
        list(zip(plant.pmin.tolist(), plant.pmax.tolist(), strict=True)),
        objectives=2 if front else 1,
        vectorized=True,
        recipe="nicframe:mo-hybrid" if front else "nicframe-power:dispatch-search",
        budget=min(budget, _MOST_BUDGET),
        decode=model.balanced,
        explain=model.explain,
        export=model.export,
        summary=_summary(plant, lost),
    )


def _summary(plant: Plant, losses: Losses) -> str:
    terms = {
        "valve points": plant.e.any(),
        "exponential emission": plant.xi.any(),
        "losses": len(losses.matrix),
    }
    facts = (f"{'with' if given else 'no'} {term}" for term, given in terms.items())
    return f"{counted(len(plant.pmax), 'unit')} of {plant.pmax.sum():g} in all, {', '.join(facts)}"


def _check_demand(demand: float, plant: Plant, losses: Losses, path: Path) -> None:
    least, most = (limit.sum() - losses.at(limit) for limit in (plant.pmin, plant.pmax))
    net = " after losses" if len(losses.matrix) else ""
    if demand > most * (1 + 1e-13):
        raise ProblemError(f"demand is {demand:g}, above the capacity of {most:g}{net} in {path}.")
    if demand < least * (1 - 1e-13):
        raise ProblemError(
            f"demand is {demand:g}, below the least output of {least:g}{net} in {path}."
        )


def _price_penalty(plant: Plant, demand: float, names: tuple[str, ...], path: Path) -> float:
    """Fuel over emission at pmax (Eq. 3.31), of the unit that meets the demand in that order."""
    from nicframe_power.dispatch_compiled import by_unit

    fuel, emission = by_unit(plant.pmax[None], plant)[0]
    ratios = np.divide(fuel, emission, out=np.full(len(fuel), np.inf), where=emission != 0)
    order = ratios.argsort(kind="stable")
    last = order[min(int(plant.pmax[order].cumsum().searchsorted(demand)), len(order) - 1)]
    if not 0 <= ratios[last] < np.inf:
        raise ProblemError(
            f"{path}: unit {names[last]} sets the price penalty factor, but at pmax its fuel is "
            f"{fuel[last]:g} and its emission {emission[last]:g}. Give the option price."
        )
    return float(f"{ratios[last]:.5g}")  # as printed, which the published totals rest on


@attrs.frozen(eq=False)
class Dispatch:
    plant: Plant
    names: tuple[str, ...]
    losses: Losses
    demand: float
    objective: str
    price: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The objective, or fuel and emission, for one point or rows of them."""
        totals = self._by_unit(self.balanced(x)).sum(axis=-1)
        return totals if self.objective == "both" else (totals * self._weights).sum(axis=-1)

    @property
    def _weights(self) -> tuple[float, float]:
        fixed = {"emission": (0.0, 1.0), "both": (0.0, 0.0)}
        return fixed.get(self.objective, (1.0, self.price))

    def balanced(self, x: np.ndarray) -> np.ndarray:
        from nicframe_power.dispatch_compiled import balance

        if np.shape(x)[-1:] != (len(self.names),):
            raise ProblemError(f"A point has an output for each of {len(self.names)} units.")
        outputs = np.array(x, dtype=float, order="C").clip(self.plant.pmin, self.plant.pmax)
        rows = outputs.reshape(-1, len(self.names))
        balance(rows, self.plant, self.losses, self.demand, self._weights)
        return outputs

    def explain(self, x: np.ndarray) -> str:
        output = self.balanced(x)
        columns = np.vstack([output, self._by_unit(output)])
        labelled = zip([*self.names, "total"], [*columns.T, columns.sum(axis=1)], strict=True)
        rows = [[name, *(f"{value:.8g}" for value in values)] for name, values in labelled]
        facts = [f"demand {self.demand:g}", f"loss {self.losses.at(output):.6g}"]
        facts += [f"price of emission {self.price:.6g}"] * (self.objective == "total")
        return f"{aligned([['unit', 'output', 'fuel', 'emission'], *rows])}\n\n{', '.join(facts)}"

    def export(self, x: np.ndarray, folder: Path) -> None:
        outputs = self.balanced(np.atleast_2d(x))
        losses = [self.losses.at(output) for output in outputs]
        rows = np.column_stack([self._by_unit(outputs).sum(axis=-1), losses, outputs])
        header = ["fuel", "emission", "loss", *(f"p{name}" for name in self.names)]
        tables.write(folder / "dispatch.csv", header, rows.tolist())

    def _by_unit(self, outputs: np.ndarray) -> np.ndarray:
        from nicframe_power.dispatch_compiled import by_unit

        found = by_unit(outputs.reshape(-1, len(self.names)), self.plant)
        return found.reshape(*outputs.shape[:-1], 2, -1)
