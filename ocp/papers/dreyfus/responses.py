"""Tables 2 and 4: the response of the optimal stock to a tenth more of each parameter."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

import ocp
from ocp.commands.reproduce.paper import Row, Section, Slip, compare, near
from ocp.core.scenario import Scenario
from ocp.papers.dreyfus import slip
from ocp.papers.dreyfus.figures import responses
from ocp.papers.sources import printed, rounding

RISE = 0.1
SAME = 1e-5  # of two elasticities, which are found by differences


def tables_2_and_4(constant: Scenario, variable: Scenario) -> Section:
    second, fourth = list(_table_2(constant)), list(_table_4(variable))
    panels = {"Constant q (Table 2, Figure 3)": second, "Variable q (Table 4, Figure 6)": fourth}
    bars = {title: pd.DataFrame(rows) for title, rows in panels.items()}
    base = slip.numbers(constant)
    return Section(
        "tables-2-and-4",
        "Tables 2 and 4: sensitivity of the optimal stock",
        "Each row is the change in the optimal stock, in per cent, when one parameter rises by "
        f"10%. The paper names no base point. Ours, price {base['price']:g} and δ = "
        f"{base['discount']:g}, is illustrative, and the other parameters are recovered. The "
        "tolerance is half the last printed digit and, in Table 4, one step of the stocks' grid.",
        [*second, *fourth],
        figures={"sensitivity": partial(responses, bars)},
    )


def _of_stock(scenario: Scenario) -> pd.DataFrame:
    table = ocp.sensitivity(scenario, by=RISE, steady=True).table
    return table[table["output"] == "biomass"].set_index("parameter")


def _table_2(scenario: Scenario) -> Iterator[Row]:
    ours, figures = _of_stock(scenario), printed("dreyfus")["table 2"]
    product = _tie(ours, "q", "price", 1, "product, so their responses must be equal")
    ratio = _tie(ours, "r", "discount", -1, "ratio, so their responses must be nearly opposite")
    ties = {"q": [product], "price": [product], "r": [ratio], "discount": [ratio]}
    for name, figure in figures.items():
        change, slips = 100 * ours.loc[name, "up"], ties.get(name, [])
        yield compare(name, figure, change, rounding(figure), "illustrative", slips, "Table 2")


def _tie(ours: pd.DataFrame, one: str, other: str, sign: int, tie: str) -> Slip:
    """Two parameters whose elasticities the model ties together, and the table does not."""
    figures = printed("dreyfus")["table 2"]
    tied = near(ours.loc[one, "elasticity"], sign * ours.loc[other, "elasticity"], SAME)
    room = rounding(figures[one]) + rounding(figures[other])
    return Slip(
        f"No base point can give Table 2: {one} and {other} enter only as a {tie}, but it has "
        f"{figures[one]} and {figures[other]}.",
        tied and not near(sign * float(figures[other]), figures[one], room),
    )


def _table_4(scenario: Scenario) -> Iterator[Row]:
    ours, base = _of_stock(scenario), slip.numbers(scenario)
    stock = slip.stock(base)
    for name, figure in printed("dreyfus")["table 4"].items():
        allowed = rounding(figure) + 100 * slip.step() / stock
        slipped = 100 * (slip.stock({**base, name: (1 + RISE) * base[name]}) / stock - 1)
        slips = [Slip(f"{slip.CAUSE}, as in Table 3.", near(slipped, figure, allowed), slipped)]
        change = 100 * ours.loc[name, "up"]
        yield compare(name, figure, change, allowed, "illustrative", slips, "Table 4")
