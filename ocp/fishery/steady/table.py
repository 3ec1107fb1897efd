"""Optimal steady states at many values of the parameters, as the columns of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ocp.core.errors import Failed, Infeasible
from ocp.core.expression import Array
from ocp.core.scenario import Scenario
from ocp.fishery.steady.autonomy import symbols
from ocp.fishery.steady.stock import LIMITS, Optima, optima, stocks
from ocp.fishery.steady.sustained import Fishery

OPTIMAL = "optimal"
QUANTITIES = ("biomass", "catch", "effort", "profit")
Columns = dict[str, list[Any]]  # None or nan where a row has no value

NO_CAPACITY = (
    "Growth never turns from positive to negative, so there is no unfished stock to start from. "
    "Check the growth law, or write the scenario as a general system with an `initial` stock."
)
NO_CATCHABILITY = (
    "Catchability is not positive at every stock up to the unfished one. Check its expression."
)
NO_STOCK = "No stock can be held within the effort bounds and the constraints. Loosen one of them."
NO_OPTIMUM = "The golden rule picks no stock. See that price and cost have a value at every stock."
PULSES = (
    "Profit is not concave in effort, so fishing in pulses earns more than any steady effort. Use "
    "`ocp solve` with `effort.step`, or a cost per unit of effort that does not fall with effort."
)


class SteadyStates:
    """For a general system, each point is reached by continuation from the one before it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        if scenario.stock is None:  # one stock needs no CasADi, which is slow to import
            from ocp.fishery.steady.branch import Branch
            from ocp.fishery.steady.conditions import Conditions

            self.branch = Branch(Conditions(scenario))

    def at(self, varied: Mapping[str, Array]) -> Columns:
        """A row for each entry of the arrays, which are parameters' values."""
        count = max(map(len, varied.values()), default=1)
        if self.scenario.stock is not None:
            return _stock_columns(Fishery.of(self.scenario, varied), count)
        points = ({name: float(values[i]) for name, values in varied.items()} for i in range(count))
        return columns([self._row(point) for point in points])

    def _row(self, values: Mapping[str, float]) -> dict[str, Any]:
        try:
            rest = self.branch.to(values)
            row = {"status": OPTIMAL, **rest.values}
            row |= {"payoff": row.get("payoff", rest.payoff), "status": OPTIMAL}
            row |= {"stability": rest.stability, "oscillates": rest.oscillates}
        except Failed as error:
            row = {"status": error.status, "reason": error.reason}
        if loss := self.branch.loss:
            row |= {"lost_along": loss.name, "lost_at": loss.value, "lost_because": loss.cause}
        return row


def outputs(scenario: Scenario) -> list[str]:
    """The numbers that describe a scenario's steady state."""
    return list(QUANTITIES if scenario.stock else dict.fromkeys([*symbols(scenario), "payoff"]))


def columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _stock_columns(fishery: Fishery, count: int) -> Columns:
    found = optima(fishery, count)
    reasons = faults(fishery, found)
    sound = reasons == ""
    status = np.select([sound, reasons == NO_STOCK], [OPTIMAL, Infeasible.status], Failed.status)
    table = {name: np.where(sound, getattr(found, name), np.nan) for name in QUANTITIES}
    table = {"status": status, **table, "regime": np.where(sound, found.regime, "")}
    if not sound.all():
        table["reason"] = reasons
    return {name: column.tolist() for name, column in table.items()}


@np.errstate(all="ignore")
def faults(fishery: Fishery, found: Optima) -> Any:
    """For each member, why it has no checked optimum, or "" if it has."""
    count = len(found.biomass)
    reasons = np.full(count, "", object)
    for name, limit in LIMITS.items():
        fault = f"The steady state fails its check on {name}. See that the model is smooth there."
        reasons[~(found.errors[name] <= limit)] = PULSES if name == "best effort" else fault
    (missing,) = np.nonzero(np.isnan(found.biomass))
    unsolved = fishery.take(missing[:, None])
    grid = stocks(unsolved, 200)
    holdable = unsolved.allows(np.broadcast_to(grid, (len(missing), grid.shape[1]))).any(axis=1)
    reasons[missing] = np.where(holdable, NO_OPTIMUM, NO_STOCK)
    everyone = fishery.take(np.arange(count)[:, None])
    catchability = everyone.value("catchability", stocks(everyone, 20))
    uncatchable = ~np.all(np.atleast_2d(catchability) > 0, axis=1)
    reasons[np.broadcast_to(uncatchable, count)] = NO_CATCHABILITY
    reasons[np.broadcast_to(np.isnan(fishery.capacity), count)] = NO_CAPACITY
    return reasons
