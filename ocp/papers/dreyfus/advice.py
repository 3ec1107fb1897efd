"""The paper's catchability, and what it concludes about the fishery."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

import ocp
from ocp.commands.reproduce.paper import Row, Section, Slip, compare, finding, missing, near
from ocp.core.words import number
from ocp.papers.dreyfus import slip
from ocp.papers.dreyfus.figures import recent_effort
from ocp.papers.dreyfus.optima import Optima, tolerance
from ocp.papers.sources import last_place, printed, rounding

ENDS = {"least": min, "greatest": max}


def catchability(first: Optima) -> Section:
    figures, cells = printed("dreyfus"), first.printed.astype(float)
    q, implied = figures["catchability"], cells["catch"] / (cells["effort"] * cells["biomass"])
    lacking = "The 1980-90 catch and effort, and the regression's weights, are not printed."
    return Section(
        "catchability",
        "Catchability",
        "Each line of Table 1 implies q = catch ÷ (effort × stock), and ours is their median. The "
        "tolerance is one unit of the last digit, which the paper cuts short. "
        "`ocp fit --method schnute --weights` is the paper's estimator, for anyone with its data.",
        [
            compare("q, as Table 1 implies it", q, implied.median(), last_place(q), "printed"),
            missing("q, by Schnute's regression", lacking, q),
            missing("The regression's index of fit", lacking, figures["fit index"]),
        ],
    )


def conclusions(first: Optima, third: Optima) -> Section:
    recent = float(printed("dreyfus")["recent effort"])
    open_access, slipped = _at(first, [math.inf]), _slipped(third)
    tables = {"Constant q": first.ours, "Variable q": third.ours}
    return Section(
        "conclusions",
        "Recent effort against the optimum",
        "Effort is in days a year, with the tolerance of Table 1. The ratio has one figure.",
        [
            *_recent(first, third, open_access),
            *_usual_range(first, "constant q", _efforts(first.ours, 0.2), "Table 1 at δ = 0.2"),
            *_usual_range(third, "variable q", _efforts(slipped, 0.1), "Table 3, with its slip"),
            _slopes(first, third),
            _variable_against_constant(first, third, slipped),
        ],
        figures={"recent-effort": partial(recent_effort, tables, open_access, recent)},
    )


def _at(optima: Optima, discounts: list[float]) -> pd.DataFrame:
    return ocp.supply(optima.scenario, optima.ours["price"].unique(), discounts).table


def _recent(first: Optima, third: Optima, open_access: pd.DataFrame) -> Iterator[Row]:
    figures = printed("dreyfus")
    recent, times = float(figures["recent effort"]), figures["recent over optimal"]
    yield missing("Mean effort, 1984-90", "The paper's series of effort is not printed.", recent)
    for case, optima in (("constant q", first), ("variable q", third)):
        ratio = recent / ocp.steady(optima.scenario).optimal["effort"]
        quantity = "Recent ÷ optimal effort, at our base point"
        yield compare(quantity, times, ratio, rounding(times), "illustrative", case=case)
    most = max(first.ours["effort"].max(), third.ours["effort"].max())
    evidence = f"The most that is optimal at any rate up to 1 is {number(most)}."
    claim = "Only a discount rate above 1 would justify recent effort"
    yield finding(claim, most < recent, evidence, "recovered")
    low, high = open_access["effort"].min(), open_access["effort"].max()
    evidence = f"Open access takes {number(low)} to {number(high)} over the paper's prices."
    yield finding(
        "Recent effort is that of open access", low <= recent <= high, evidence, "recovered"
    )


def _usual_range(optima: Optima, case: str, quoted: Sequence[float], source: str) -> Iterator[Row]:
    """The range of optimal effort that the discussion gives for the discount rates of the day."""
    figures = printed("dreyfus")
    low, high = (float(rate) for rate in figures["usual discounts"])
    efforts = _at(optima, [low, high])["effort"]
    for end, pick in ENDS.items():
        figure, value = figures["usual effort"][case][end], pick(quoted)
        allowed = tolerance(figure)
        slips = [Slip(f"The text quotes {source}.", near(value, figure, allowed), value)]
        quantity = f"The {end} optimal effort for δ from {low:g} to {high:g}"
        yield compare(quantity, figure, pick(efforts), allowed, "recovered", slips, case)


def _slipped(third: Optima) -> pd.DataFrame:
    """Table 3 as the paper computes it."""
    cells = pd.DataFrame(slip.cells(third.numbers(ours)) for *_, ours in third.lines())
    return cells.assign(discount=third.ours["discount"])


def _efforts(table: pd.DataFrame, discount: float) -> list[float]:
    return list(table.loc[table["discount"] == discount, "effort"])


def _slopes(*tables: Optima) -> Row:
    steps = pd.concat(
        optima.ours.groupby(held)[["biomass", "effort"]].diff().dropna()
        for optima in tables
        for held in ("price", "discount")
    )
    right = int(((steps["biomass"] < 0) & (steps["effort"] > 0)).sum())
    claim = "A higher price or discount rate means less stock and more effort"
    evidence = f"It holds in {right} of the {len(steps)} steps across the two tables."
    return finding(claim, right == len(steps), evidence, "recovered")


def _variable_against_constant(first: Optima, third: Optima, slipped: pd.DataFrame) -> Row:
    def sparing(table: pd.DataFrame) -> int:
        more = table["biomass"] > first.ours["biomass"]
        return int((more & (table["effort"] < first.ours["effort"])).sum())

    count, lines = sparing(third.ours), len(slipped)
    return finding(
        "Variable catchability means more stock and less effort than constant",
        count == lines,
        f"It holds in {count} of the {lines} cases.",
        "recovered",
        [Slip("With the slip of Table 3 it holds in all of them.", sparing(slipped) == lines)],
    )
