"""`ocp.steady`: reference points and the optimal steady state."""

from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ocp.commands.steady import figures
from ocp.commands.steady.sentences import of_stock, of_system, stock_tables, system_tables
from ocp.core.errors import Failed, Infeasible
from ocp.core.scenario import Scenario
from ocp.files.scenarios import Source, load
from ocp.fishery.steady.reference import references
from ocp.fishery.steady.table import NO_STOCK
from ocp.report.contents import Report
from ocp.report.result import Result, unanswered

if TYPE_CHECKING:
    from ocp.fishery.steady.system import Rest


class SteadyState(Result):
    """`optimal` holds the optimal steady state by name, as the summary does.

    For one stock, `msy`, `mey` and `open_access` are like it, and `candidates` lists every root of
    the golden rule. For a general system they are None and empty.
    """

    def __init__(self, report: Report) -> None:
        self._given, findings = report, report.findings
        self.optimal: dict[str, Any] = findings["optimal"]
        self.msy: dict[str, float] | None = findings.get("msy")
        self.mey: dict[str, float] | None = findings.get("mey")
        self.open_access: dict[str, float] | None = findings.get("open_access")
        self.candidates: list[dict[str, Any]] = findings.get("candidates", [])

    def _report(self) -> Report:
        return self._given


def steady(scenario: Source) -> SteadyState:
    """The optimal steady state and, for one stock, MSY, maximum economic yield and open access.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.

    Raises `InputError` if the scenario changes with time, and `NoAnswer` if no steady state passes
    its checks.
    """
    loaded = load(scenario)
    find = _one_stock if loaded.stock else _any_system
    return SteadyState(find(loaded, Report.on("steady", loaded)))


def _one_stock(scenario: Scenario, report: Report) -> Report:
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
    report = replace(report, findings=findings, overview=stock_tables(scenario, found, known))
    if fault := found.optimal.fault:
        raise unanswered((Infeasible if fault == NO_STOCK else Failed)(fault), report)
    findings["optimal"]["regime"] = found.optimal.regime
    drawn = {"steady": partial(figures.yield_and_rent, scenario, found.fishery, known)}
    told = of_stock(scenario, found)
    return replace(report, conclusion=told, checks=found.optimal.checks, figures=drawn)


def _any_system(scenario: Scenario, report: Report) -> Report:
    from ocp.fishery.steady.branch import Branch
    from ocp.fishery.steady.conditions import Conditions

    try:
        rest = Branch(Conditions(scenario)).to({})
    except Failed as error:
        if best := error.best:
            report = replace(report, findings={"best": _described(best)}, checks=best.checks)
        raise unanswered(Failed(error.reason), report) from None
    return replace(
        report,
        findings={"optimal": _described(rest)},
        conclusion=of_system(rest),
        overview=system_tables(rest),
        checks=rest.checks,
        figures={"eigenvalues": partial(figures.spectrum, scenario, rest.eigenvalues)},
    )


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
