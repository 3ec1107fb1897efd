"""What a command has to say, apart from how it is shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocp.core.outcome import Check
from ocp.core.scenario import Scenario
from ocp.fishery.mistakes import likely_mistakes
from ocp.report.style import Figure

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Report:
    """All that a command has to say. An overview's index is not shown, so use columns."""

    command: str
    name: str
    stem: str
    status: str = "optimal"
    findings: Mapping[str, Any] = field(default_factory=dict)  # the summary's own keys
    conclusion: Sequence[str] = ()  # plain sentences
    overview: Mapping[str, "DataFrame"] = field(default_factory=dict)  # short tables, by caption
    tables: Mapping[str, "DataFrame"] = field(default_factory=dict)  # saved as STEM.csv
    figures: Mapping[str, Callable[[], Figure]] = field(default_factory=dict)  # STEM.png, .svg
    documents: Mapping[str, bytes] = field(default_factory=dict)  # by file name
    checks: Sequence[Check] = ()
    input: Mapping[str, Any] = field(default_factory=dict)  # all that is needed to recompute
    sources: Sequence[Path] = ()  # never written over or removed
    warnings: Sequence[str] | None = None  # of likely mistakes in the scenario
    opened: Sequence[str] = ()  # the tables that the page shows without a click
    is_sheet: bool = False  # printed on one page, without the input

    @classmethod
    def on(cls, command: str, scenario: Scenario, **more: Any) -> "Report":
        """A report with nothing found yet. `more` is the input that the scenario does not hold."""
        given = {"scenario": scenario.input, **more} if more else scenario.input
        report = cls(command, scenario.name, scenario.stem, input=given, sources=scenario.sources)
        return replace(report, warnings=likely_mistakes(scenario))
