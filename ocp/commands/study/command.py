"""`ocp.study`: management policies beside the optimum."""

from dataclasses import replace
from functools import cached_property

import pandas as pd
from numpy.typing import ArrayLike

from ocp.commands.study import tables
from ocp.commands.study.figures import figures
from ocp.commands.study.sentences import conclusion
from ocp.core.errors import InputError, suggestion
from ocp.files.scenarios import Source, load
from ocp.policy.comparison import Comparison, compare_policies, tasks
from ocp.report.contents import Report
from ocp.report.progress import progress
from ocp.report.result import Result, unanswered


class StudyResult(Result):
    """What each policy is worth, what each deadline costs, and the risks."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    @cached_property
    def table(self) -> pd.DataFrame:
        """policies.csv: a row for each policy, the optimum first."""
        return tables.policies(self._comparison)

    @cached_property
    def deadlines(self) -> pd.DataFrame:
        """deadlines.csv: a row for each deadline."""
        return tables.deadlines(self._comparison)

    def path(self, policy: str = "optimal", times: ArrayLike | None = None) -> pd.DataFrame:
        """The states and controls under one policy.

        Args:
            policy: A name under the scenario's `policies`, or "optimal".
            times: Any times within the horizon. By default, 201 evenly spaced.
        """
        followed = [name for name, outcome in self._comparison.outcomes.items() if outcome.run]
        if policy not in followed:
            raise InputError(
                f"No policy named '{policy}' has a path.", suggestion(policy, followed)
            )
        return tables.path(self._comparison.outcomes[policy], times)

    def _report(self) -> Report:
        return _report(self._comparison)


def study(scenario: Source) -> StudyResult:
    """Run a scenario's `policies`, `rebuild` and `uncertainty` beside its optimum.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.

    A policy or deadline with no answer keeps its row. `Infeasible` or `Failed` is raised only if
    the optimum itself has none.
    """
    loaded = load(scenario)
    with progress("Studying", tasks(loaded.study)) as advance:
        comparison = compare_policies(loaded, advance)
    if comparison.error:
        raise unanswered(comparison.error, _report(comparison))
    return StudyResult(comparison)


def _report(comparison: Comparison) -> Report:
    return replace(
        Report.on("study", comparison.scenario),
        findings=tables.findings(comparison),
        conclusion=conclusion(comparison),
        overview=tables.overview(comparison),
        tables=tables.saved(comparison),
        opened=["annual"],
        figures=figures(comparison),
        checks=comparison.checks,
    )
