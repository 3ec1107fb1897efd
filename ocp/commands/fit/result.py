"""The result of fitting one stock."""

from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ocp.commands.fit import diagnostics, figures, sentences, tables
from ocp.files.output import plain, yaml_bytes
from ocp.fitting.cautions import cautions
from ocp.fitting.checklist import RATIOS, checklist
from ocp.fitting.findings import Estimate
from ocp.fitting.retrospective import Peel, mohns_rho
from ocp.report.contents import Report
from ocp.report.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

_FINDINGS = ("current", "current_intervals", "criterion", "parameters", "standard_errors")


class Fit(Result):
    """A fitted production model.

    `current`, `current_intervals`, `criterion`, `parameters`, `standard_errors`, `intervals`,
    `msy`, `approximation`, `variance_explained` and `warnings` are as in the summary. `table` is
    fit.csv, and `model` is model.yaml as a dict, which a scenario takes as its `model`.
    """

    status = "fitted"

    def __init__(self, found: Estimate, peels: list[Peel], blank: Report) -> None:
        self._found, self._peels, self._blank = found, peels, blank
        self.current, self.current_intervals = found.current, found.current_intervals
        self.criterion, self.variance_explained = found.criterion, found.variance_explained
        self.parameters, self.standard_errors = found.parameters, found.standard_errors
        self.intervals, self.msy = found.intervals, found.msy
        self.approximation = found.approximation
        items = checklist(found, peels)
        self._checks = [*found.checks, *(check for check, _ in items)]
        failed = [warning for check, warning in items if not check.passed]
        self.warnings = cautions(found) + failed + sentences.peel_warnings(peels)

    @property
    def table(self) -> "DataFrame":
        """For each period: the data, the fitted stock, the predictions and the residuals."""
        return tables.by_period(self._found)

    @property
    def model(self) -> dict[str, Any]:
        """model.yaml as a dict, which a scenario takes as its `model`."""
        return dict(plain(tables.model_file(self._found, self._blank.input, self.warnings)))

    def _report(self) -> Report:
        found = self._found
        drawn = [diagnostics.fit, figures.stock, figures.kobe, diagnostics.residuals]
        drawn += [
            figures.production,
            *([diagnostics.priors] * any(diagnostics.shown_priors(found))),
        ]
        pictures = {draw.__name__: partial(draw, found) for draw in drawn}
        if self._peels:
            pictures["retrospective"] = partial(figures.retrospective, found, self._peels)
        return replace(
            self._blank,
            findings=self._findings(),
            conclusion=sentences.conclusion(found, self._peels, self.warnings),
            overview=sentences.overview(found, self._peels),
            tables={
                "fit": self.table,
                "observations": tables.by_observation(found),
                "status": tables.status(found),
            },
            figures=pictures,
            documents={"model.yaml": yaml_bytes(self.model, "Estimated by `ocp fit`.")},
            checks=self._checks,
        )

    def _findings(self) -> dict[str, Any]:
        shown = (*_FINDINGS, "intervals", "msy", "variance_explained", "warnings")
        findings = {name: getattr(self, name) for name in shown}
        findings |= {"approximation": self.approximation} if self.approximation else {}
        findings["observations"] = self._found.observations
        findings["ignored_columns"] = self._found.problem.history.ignored
        findings["priors"] = {
            prior.name: {k: v for k, v in asdict(prior).items() if k not in ("of", "over")}
            for prior in self._found.problem.priors
        }
        if peels := self._peels:
            rows = [
                {"years": p.years, "last": p.last, "bias": p.bias(), "reason": p.reason}
                for p in peels
            ]
            rhos = {f"mohns_rho_{name}": mohns_rho(peels, name) for name in RATIOS}
            findings["retrospective"] = {"mohns_rho": mohns_rho(peels), **rhos, "peels": rows}
        return findings
