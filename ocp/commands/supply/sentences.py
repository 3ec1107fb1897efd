"""Supply curves and their equilibria, in sentences."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.fishery.steady.table import OPTIMAL

Rows = Sequence[Mapping[str, Any]]


def curve_name(discount: float) -> str:
    named = {0: "Sole owner (δ = 0)", math.inf: "Open access (δ = ∞)"}
    return named.get(discount, f"Discounted (δ = {number(discount)})")


def of_bends(table: pd.DataFrame, bends: Rows) -> list[str]:
    lines = []
    for discount in sorted(table.loc[table["status"] == OPTIMAL, "discount"].unique()):
        turns = [
            f"{bend['of']} peaks at a price of {number(bend['price'])}"
            for bend in bends
            if bend["discount"] == discount
        ]
        bent = f"bends backward: {'; '.join(turns)}"
        finding = bent if turns else "does not bend backward at these prices"
        lines.append(f"{curve_name(discount)} supply {finding}.")
    return lines


def _kind(equilibrium: Mapping[str, Any]) -> str:
    stability = "stable" if equilibrium["stable"] else "unstable"
    return stability if equilibrium["catch"] else f"{stability}, with nothing sold"


def of_equilibria(
    scenario: Scenario, table: pd.DataFrame, equilibria: Rows, jumps: Sequence[tuple[float, float]]
) -> list[str]:
    lines = []
    for discount in sorted(table["discount"].unique()):
        prices = [
            f"{number(point['price'])} ({_kind(point)})"
            for point in equilibria
            if point["discount"] == discount
        ]
        scope = "" if scenario.stock else " within the prices given"
        which = "a price" if len(prices) == 1 else "prices"
        finding = f"at {which} of {', '.join(prices)}" if prices else "at no price"
        lines.append(f"{curve_name(discount)}: the market clears {finding}{scope}.")
    return lines + [
        f"{curve_name(discount)}: supply jumps across demand at a price of {number(price)}."
        for discount, price in jumps
    ]
