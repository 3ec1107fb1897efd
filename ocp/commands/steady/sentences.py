"""Steady states, in sentences and headings."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import pandas as pd

from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.fishery.steady.reference import Harvest, References
from ocp.fishery.steady.stock import EXTINCT, INTERIOR, UNFISHED
from ocp.report.text import amount, headed

if TYPE_CHECKING:
    from ocp.fishery.steady.system import Rest

POINTS = {
    "msy": "Maximum sustainable yield",
    "mey": "Maximum economic yield",
    "optimal": "Discounted optimum",
    "open_access": "Open access",
}
STABILITY = {
    "saddle": "It is a saddle, so optimal paths from nearby approach it",
    "stable": "It is stable, so paths from nearby approach it",
    "neutral": "It is not a saddle: some eigenvalues have no real part, and paths may circle it",
    "unstable": "It is not a saddle: optimal paths from nearby leave it",
}


def of_stock(scenario: Scenario, found: References) -> list[str]:
    best = found.optimal.harvest
    assert best is not None
    return [*_optimum(scenario, found, best), *_rivals(found), *_open_access(scenario, found, best)]


def _optimum(scenario: Scenario, found: References, best: Harvest) -> Iterator[str]:
    regime = found.optimal.regime
    biomass, catch, effort = (
        amount(scenario, name, getattr(best, name)) for name in ("biomass", "catch", "effort")
    )
    holding = f"a stock of {biomass}, with a catch of {catch} and an effort of {effort}"
    if regime == INTERIOR:
        yield f"The optimal steady state is {holding}."
    elif regime == UNFISHED and found.fishery.value("most") > 0:
        yield f"Never fish: the fishery cannot pay, so the stock stays unfished at {biomass}."
    elif (
        regime == EXTINCT
        and best.effort > 0
        and found.fishery.golden(1e-6 * found.fishery.capacity) >= 0
    ):
        yield f"The minimum effort, {effort}, is more than the stock can bear: it goes extinct."
    elif regime == EXTINCT:
        yield (
            "Mine the stock: at this discount rate, fishing it to extinction is worth more than "
            "any sustained catch that the limits allow."
        )
    elif regime in ("max", UNFISHED):
        yield f"The fleet cannot hold the optimum: its greatest effort gives {holding}."
    elif regime == "min":
        yield f"The minimum effort forces more fishing than is best, and gives {holding}."
    else:
        yield f"The constraint {regime} binds, and gives {holding}."
    barred = [root for root in found.candidates if root.kind == "maximum" and not root.admissible]
    if barred and regime != INTERIOR:
        yield f"The golden rule asks for {_held(scenario, barred[-1])}."


def _held(scenario: Scenario, point: Harvest) -> str:
    stock = amount(scenario, "biomass", point.biomass)
    return f"a stock of {stock} and an effort of {amount(scenario, 'effort', point.effort)}"


def _rivals(found: References) -> Iterator[str]:
    fishery = found.fishery
    falls_alone = fishery.value("growth", 1e-6 * fishery.capacity) < 0
    if falls_alone or any(root.kind == "minimum" and root.profit > 0 for root in found.candidates):
        yield (
            "The long run depends on the start. This optimum is that of an owner who begins with "
            "the unfished stock; for another start, use `ocp solve` with `horizon: inf`."
        )


def _open_access(scenario: Scenario, found: References, best: Harvest) -> Iterator[str]:
    for name, outcome in (("mey", found.mey), ("open_access", found.open_access)):
        if outcome.fault:
            yield f"{POINTS[name]} was not found. {outcome.fault}"
    if (crowd := found.open_access.harvest) is None or crowd.biomass == best.biomass:
        return
    if crowd.biomass == 0:
        yield "Under open access the stock is fished to extinction."
        return
    beyond = crowd.effort > found.fishery.value("most")
    reach = ", more than this fleet has" if beyond else ""
    yield f"Open access leaves no profit, at {_held(scenario, crowd)}{reach}."


def of_system(rest: "Rest") -> list[str]:
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in rest.values.items())
    manner = ", with oscillations" if rest.oscillates else ", without oscillating"
    if not len(rest.eigenvalues):
        manner = " in finite time, with a singular control or on a constraint"
    lines = [f"The optimal steady state is {values}.", f"{STABILITY[rest.stability]}{manner}."]
    if rest.binding:
        lines.append(f"Binding: {'; '.join(rest.binding)}.")
    if rest.extinct:
        lines.append(f"Extinct: {', '.join(rest.extinct)}.")
    return lines


def stock_tables(
    scenario: Scenario, found: References, points: dict[str, Harvest]
) -> dict[str, pd.DataFrame]:
    rows = [{"point": POINTS[key], **asdict(point)} for key, point in points.items()]
    tables = {"Steady states": rows}
    if [(root.kind, root.admissible) for root in found.candidates] != [("maximum", True)]:
        roots = [{"kind": root.kind, **asdict(root)} for root in found.candidates]
        tables["Roots of the golden rule"] = roots
    return {name: headed(pd.DataFrame(rows), scenario) for name, rows in tables.items() if rows}


def system_tables(rest: "Rest") -> dict[str, pd.DataFrame]:
    prices = [rest.shadow_prices.get(name, float("nan")) for name in rest.values]
    values = {"name": rest.values.keys(), "value": rest.values.values(), "shadow price": prices}
    spectrum = {"real": rest.eigenvalues.real, "imaginary": rest.eigenvalues.imag}
    tables = {"Optimal steady state": pd.DataFrame(values), "Eigenvalues": pd.DataFrame(spectrum)}
    return {caption: table for caption, table in tables.items() if len(table)}
