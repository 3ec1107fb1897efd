"""Figures 4 and 5: the optimal policy, and a singular path that moves."""

import math
from functools import partial

import numpy as np
import pandas as pd

import ocp
from ocp.commands.reproduce.paper import (
    EXACT,
    Row,
    Section,
    Slip,
    compare,
    finding,
    formula,
    missing,
    near,
)
from ocp.commands.solve.command import Optimum
from ocp.core.expression import Array, evaluate
from ocp.core.outcome import Check
from ocp.core.scenario import Scenario
from ocp.core.words import moment
from ocp.fishery.agreement import Analytic
from ocp.papers.borbon.figures import moving_path
from ocp.papers.borbon.steady import golden_rule
from ocp.papers.sources import printed
from ocp.report.style import Figure

ARCS = {"min": "closed", "max": "full effort"}
STEP = 1e-3  # years, for rates of change by central differences


def policy(scenario: Scenario) -> Section:
    optimum = ocp.solve(scenario)
    return Section(
        "policy",
        "The optimal policy, numeric beside analytic",
        "Figure 5 is a sketch, for a stock that starts below the optimum and must end above it. "
        "Our two stocks and the fleet size are illustrative. The solver is not told the arcs, and "
        "the analytic path shares no numerics with it.",
        [_arcs(optimum)],
        shown={"switches": _side_by_side(optimum)},
        figures={"policy": partial(_drawn, optimum)},
        checks=[_against_analytic(optimum, "constant")],
    )


def _drawn(optimum: Optimum) -> Figure:
    figure = optimum.plot()
    figure.suptitle("The optimal anchovy policy (after Figure 5), between illustrative stocks")
    return figure


def _arcs(optimum: Optimum) -> Row:
    arcs = optimum.arcs["effort"]
    told = ", ".join(f"{ARCS.get(arc.kind, arc.kind)} until {moment(arc.end)}" for arc in arcs)
    holds = [arc.kind for arc in arcs] == ["min", "singular", "min"]
    claim = "The policy is closed, singular, closed"
    return finding(claim, holds, f"It is {told}.", "illustrative")


def _side_by_side(optimum: Optimum) -> pd.DataFrame:
    paths = {"numeric": optimum, "analytic": optimum.analytic}
    return pd.DataFrame(
        {"path": name, "present_value": path.objective}
        | {f"switch_{n}": arc.start for n, arc in enumerate(path.arcs["effort"]) if n}
        for name, path in paths.items()
        if isinstance(path, Optimum | Analytic)
    )


def _against_analytic(optimum: Optimum, prices: str) -> Check:
    analytic = optimum.analytic
    error = max(analytic.errors.values()) if isinstance(analytic, Analytic) else math.inf
    return Check(f"numeric against analytic path, at {prices} prices", error, EXACT)


def moving(scenario: Scenario) -> Section:
    optimum = ocp.solve(scenario)
    path = _singular_path(scenario, optimum)
    lacking = "Its prices and interest rates are not printed."
    rule = golden_rule(scenario, path)
    ends = printed("borbon")["moving effort"]
    return Section(
        "moving",
        "A moving singular path",
        "The series of price and discount rate are illustrative, so the path is not the one in "
        "Figure 4. The equations hold or fail whatever the series.",
        [
            _arcs(optimum),
            formula("The singular stock solves equation 8", rule, path["discount"], "illustrative"),
            _equation_9(scenario, path),
            *(missing(f"The {end} singular effort", lacking, ends[end]) for end in ends),
        ],
        curves={"singular-path": path},
        figures={"moving": partial(moving_path, optimum.path(), path)},
        checks=[_against_analytic(optimum, "moving")],
    )


def _singular_path(scenario: Scenario, optimum: Optimum) -> pd.DataFrame:
    """Each quarter of the singular arc, with the economics and the effort of equation 9."""
    stock, (r, K, q) = scenario.stock, (scenario.parameters[name] for name in ("r", "K", "q"))
    assert stock is not None
    arc = next(arc for arc in optimum.arcs["effort"] if arc.kind == "singular")
    times = np.arange(math.ceil(4 * arc.start), math.ceil(4 * arc.end)) / 4
    given = {"price": stock.price, "cost": stock.cost, "discount": scenario.discount}

    def at(t: Array) -> pd.DataFrame:
        values = {**scenario.parameters, "t": t}
        economics = {name: evaluate(expression, values) for name, expression in given.items()}
        return optimum.path(t)[["time", "biomass", "effort"]].assign(**economics)

    path, trend = at(times), (at(times + STEP) - at(times - STEP)) / (2 * STEP)
    path = path.assign(price_trend=trend["price"], biomass_trend=trend["biomass"])
    return path.assign(equation_9=r / q * np.log(K / path["biomass"]))


def _equation_9(scenario: Scenario, path: pd.DataFrame) -> Row:
    """Judged where it is furthest from the optimal effort."""
    worst = path.loc[(path["equation_9"] - path["effort"]).abs().idxmax()]
    omitted = worst["biomass_trend"] / (scenario.parameters["q"] * worst["biomass"])
    slipped, allowed = worst["effort"] + omitted, EXACT * worst["effort"]
    slip = Slip(
        "Equation 9 omits the effort that moves the stock along its path, −(dx/dt)/(q·x).",
        near(slipped, worst["equation_9"], allowed),
        slipped,
    )
    numbers, case = (worst["equation_9"], worst["effort"], allowed), f"in {moment(worst['time'])}"
    return compare("Singular effort by equation 9", *numbers, "illustrative", [slip], case)
