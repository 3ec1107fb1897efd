"""One stock's reference points, its optimum, and every root of its golden rule.

Maximum economic yield is the optimum at δ = 0, and open access that at δ = ∞ (Clark 1990).
"""

from dataclasses import dataclass, replace

import numpy as np

from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.core.scenario import Scenario
from ocp.fishery.msy import msy_point
from ocp.fishery.steady.stock import LIMITS, golden_roots, optima, stocks
from ocp.fishery.steady.sustained import Fishery
from ocp.fishery.steady.table import faults

NODES = 4000  # one scenario can afford a finer search than a sweep


@dataclass(frozen=True)
class Harvest:
    """A stock, and the catch, effort and profit for which it stays as it is."""

    biomass: float
    catch: float
    effort: float
    profit: float


@dataclass(frozen=True)
class Candidate(Harvest):
    """A root of the golden rule.

    Optimal paths approach a `maximum`, and move away from a `minimum` on both sides. At an
    `unsustainable` one the stock falls even unfished.
    """

    kind: str
    admissible: bool  # within the effort bounds and the constraints


@dataclass(frozen=True)
class Outcome:
    """`harvest` is None if there is a `fault`."""

    harvest: Harvest | None
    regime: str
    fault: str
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class References:
    """The first three describe the stock and its economics, and ignore the fleet's limits."""

    fishery: Fishery
    msy: Harvest | None
    mey: Outcome
    open_access: Outcome
    optimal: Outcome
    candidates: tuple[Candidate, ...]


@np.errstate(all="ignore")
def references(scenario: Scenario) -> References:
    assert scenario.stock is not None
    fishery, peak = Fishery.of(scenario, {}), msy_point(scenario.stock, scenario.parameters)
    free = fishery.unlimited()
    profit = float(fishery.profit(peak.biomass, np.float64(peak.effort)))
    return References(
        fishery,
        None if np.isnan(peak.biomass) else Harvest(peak.biomass, peak.catch, peak.effort, profit),
        _outcome(replace(free, discount=0.0)),
        _outcome(replace(free, discount=np.inf)),
        _outcome(fishery),
        _candidates(fishery),
    )


@np.errstate(all="ignore")
def yield_curve(fishery: Fishery) -> dict[str, Array]:
    """Sustained catch, revenue and cost against effort, from the unfished stock down."""
    x = fishery.capacity * np.linspace(1, 0, 801)[:-1]
    effort = np.where(fishery.effort(x) >= 0, fishery.effort(x), np.nan)
    cost = np.where(effort == 0, 0, fishery.value("outlay", x, effort))
    catch, revenue = fishery.value("catch", x, effort), fishery.profit(x, effort) + cost
    return {"biomass": x, "effort": effort, "catch": catch, "revenue": revenue, "cost": cost}


def _outcome(fishery: Fishery) -> Outcome:
    found = optima(fishery, 1, NODES)
    (fault,) = faults(fishery, found)
    numbers = np.concatenate([found.biomass, found.catch, found.effort, found.profit])
    checks = tuple(Check(name, float(found.errors[name][0]), LIMITS[name]) for name in LIMITS)
    return Outcome(
        None if fault else Harvest(*numbers.tolist()), found.regime[0], str(fault), checks
    )


def _candidates(fishery: Fishery) -> tuple[Candidate, ...]:
    _, x, falls = golden_roots(fishery, stocks(fishery, NODES), 1)
    effort = fishery.effort(x)
    kind = np.select([effort < 0, falls], ["unsustainable", "maximum"], "minimum")
    parts = x, fishery.value("catch", x, effort), effort, fishery.profit(x, effort)
    rows = zip(*(part.tolist() for part in (*parts, kind, fishery.allows(x))), strict=True)
    return tuple(Candidate(*row) for row in sorted(rows))
