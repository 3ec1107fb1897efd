"""`ocp.steady`: reference points and the optimal steady state."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ocp.commands.steady import figures
from ocp.commands.steady.sentences import POINTS, headed, of_stock, of_system
from ocp.core.errors import Failed, Infeasible, NoAnswer
from ocp.core.scenario import Scenario
from ocp.files.scenarios import Source, load
from ocp.fishery.steady.reference import Harvest, References, references
from ocp.fishery.steady.table import NO_STOCK, OPTIMAL
from ocp.report.result import Report, Result, unanswered

if TYPE_CHECKING:
    from ocp.fishery.steady.system import Rest


class SteadyState(Result):
    """`optimal` holds the optimal steady state by name, as the summary does.

    For one stock, `msy`, `mey` and `open_access` are like it, and `candidates` lists every root of
    the golden rule. For a general system they are None and empty.
    """

    def __init__(self, scenario: Scenario, fields: dict[str, Any]) -> None:
        self._scenario, self._fields = scenario, fields
        findings = fields["findings"]
        self.optimal: dict[str, Any] = findings["optimal"]
        self.msy: dict[str, float] | None = findings.get("msy")
        self.mey: dict[str, float] | None = findings.get("mey")
        self.open_access: dict[str, float] | None = findings.get("open_access")
        self.candidates: list[dict[str, Any]] = findings.get("candidates", [])

    def _report(self) -> Report:
        scenario = self._scenario
        given = {"input": scenario.input, "sources": scenario.sources, **self._fields}
        return Report("steady", scenario.name, scenario.stem, OPTIMAL, **given)


def steady(scenario: Source) -> SteadyState:
    """The optimal steady state and, for one stock, MSY, maximum economic yield and open access.

    Raises `InputError` if the scenario changes with time, and `NoAnswer` if no steady state passes
    its checks.
    """
    loaded = load(scenario)
    return SteadyState(loaded, (_one_stock if loaded.stock else _any_system)(loaded))


def _unanswered(error: NoAnswer, scenario: Scenario, **fields: Any) -> NoAnswer:
    given = scenario.name, scenario.stem, scenario.input, scenario.sources
    return unanswered(error, "steady", *given, **fields)


def _one_stock(scenario: Scenario) -> dict[str, Any]:
    found = references(scenario)
    points = {
        "msy": found.msy,
        "mey": found.mey.harvest,
        "optimal": found.optimal.harvest,
        "open_access": found.open_access.harvest,
    }
    findings: dict[str, Any] = {key: point and asdict(point) for key, point in points.items()}
    findings["candidates"] = [asdict(candidate) for candidate in found.candidates]
    known = {key: point for key, point in points.items() if point}
    fields = {"findings": findings, "overview": _overview(scenario, found, known)}
    if fault := found.optimal.fault:
        error = (Infeasible if fault == NO_STOCK else Failed)(fault)
        raise _unanswered(error, scenario, **fields)
    findings["optimal"]["regime"] = found.optimal.regime
    return fields | {
        "conclusion": of_stock(scenario, found),
        "checks": found.optimal.checks,
        "figures": {"steady": partial(figures.yield_and_rent, scenario, found.fishery, known)},
    }


def _overview(
    scenario: Scenario, found: References, points: dict[str, Harvest]
) -> dict[str, pd.DataFrame]:
    rows = [{"point": POINTS[key], **asdict(point)} for key, point in points.items()]
    tables = {"Steady states": rows}
    if [(root.kind, root.admissible) for root in found.candidates] != [("maximum", True)]:
        roots = [{"kind": root.kind, **asdict(root)} for root in found.candidates]
        tables["Roots of the golden rule"] = roots
    return {name: headed(pd.DataFrame(rows), scenario) for name, rows in tables.items() if rows}


def _any_system(scenario: Scenario) -> dict[str, Any]:
    from ocp.fishery.steady.branch import Branch
    from ocp.fishery.steady.conditions import Conditions

    try:
        rest = Branch(Conditions(scenario)).to({})
    except Failed as error:
        best = error.best
        more = {"findings": {"best": _described(best)}, "checks": best.checks} if best else {}
        raise _unanswered(Failed(error.reason), scenario, **more) from None
    prices = [rest.shadow_prices.get(name, float("nan")) for name in rest.values]
    values = {"name": rest.values.keys(), "value": rest.values.values(), "shadow price": prices}
    spectrum = {"real": rest.eigenvalues.real, "imaginary": rest.eigenvalues.imag}
    tables = {"Optimal steady state": pd.DataFrame(values), "Eigenvalues": pd.DataFrame(spectrum)}
    return {
        "findings": {"optimal": _described(rest)},
        "conclusion": of_system(rest),
        "overview": {caption: table for caption, table in tables.items() if len(table)},
        "checks": rest.checks,
        "figures": {"eigenvalues": partial(figures.spectrum, scenario, rest.eigenvalues)},
    }


def _described(rest: "Rest") -> dict[str, Any]:
    """A state or control keeps its name, even if that is one of the other keys."""
    about = {
        "payoff": rest.payoff,
        "stability": rest.stability,
        "oscillates": rest.oscillates,
        "eigenvalues": [[value.real, value.imag] for value in rest.eigenvalues.tolist()],
        "shadow_prices": rest.shadow_prices,
        "binding": rest.binding,
        "extinct": rest.extinct,
    }
    return {**rest.values, **about, **rest.values}
