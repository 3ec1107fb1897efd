"""`ocp.fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from ocp.commands.fit import figures
from ocp.commands.fit import sentences as fit_report
from ocp.core.errors import NoAnswer
from ocp.files.output import plain, yaml_bytes
from ocp.files.tables.columns import naming
from ocp.files.tables.join import Time
from ocp.files.tables.sources import Data, read_history, record, stem
from ocp.fitting.cautions import cautions
from ocp.fitting.estimate import Estimate, estimate
from ocp.fitting.request import check_peels, method_name, pose
from ocp.fitting.retrospective import Peel, mohns_rho, peel
from ocp.report.result import Report, Result, unanswered

if TYPE_CHECKING:
    from pandas import DataFrame


class Fit(Result):
    """A fitted production model.

    `criterion`, `parameters`, `standard_errors`, `intervals`, `msy`, `variance_explained` and
    `warnings` are as in the summary. `table` is fit.csv, and `model` is model.yaml as a dict,
    which a scenario takes as its `model`.
    """

    status = "fitted"

    def __init__(self, found: Estimate, peels: list[Peel], given: dict[str, Any]) -> None:
        self._found, self._peels, self._given = found, peels, given
        self.criterion, self.variance_explained = found.criterion, found.variance_explained
        self.parameters, self.standard_errors = found.parameters, found.standard_errors
        self.intervals, self.msy = found.intervals, found.msy
        self.warnings = cautions(found) + fit_report.peel_warnings(peels)

    @property
    def table(self) -> "DataFrame":
        """For each period: the data, the fitted stock, the predictions and the residuals."""
        return fit_report.by_period(self._found)

    @property
    def model(self) -> dict[str, Any]:
        return dict(plain(fit_report.model_file(self._found, self._given, self.warnings)))

    def _report(self) -> Report:
        found, history = self._found, self._found.problem.history
        drawn = ("fit", "residuals", "stock", "production", "kobe")
        pictures = {name: partial(getattr(figures, name), found) for name in drawn}
        if self._peels:
            pictures["retrospective"] = partial(figures.retrospective, found, self._peels)
        return Report(
            "fit",
            stem(history),
            stem(history),
            self.status,
            self._findings(),
            fit_report.conclusion(found, self._peels, self.warnings),
            overview=fit_report.overview(found, self._peels),
            tables={"fit": self.table},
            figures=pictures,
            documents={"model.yaml": yaml_bytes(self.model, "Estimated by `ocp fit`.")},
            checks=found.checks,
            input=self._given,
            sources=history.sources,
        )

    def _findings(self) -> dict[str, Any]:
        shown = ("criterion", "parameters", "standard_errors", "intervals", "msy")
        findings = {
            name: getattr(self, name) for name in (*shown, "variance_explained", "warnings")
        }
        findings["observations"] = self._found.observations
        findings["ignored_columns"] = self._found.problem.history.ignored
        if self._peels:
            rows = [{k: v for k, v in asdict(p).items() if k != "stock"} for p in self._peels]
            findings["retrospective"] = {"mohns_rho": mohns_rho(self._peels), "peels": rows}
        return findings


def fit(
    data: Data,
    *,
    growth: str = "logistic",
    method: str = "observation",
    discrete: bool = False,
    fix: Mapping[str, float | str] | None = None,
    first: Time = None,
    last: Time = None,
    weights: Sequence[float] | None = None,
    peels: int = 0,
    time: str | None = None,
    catch: str | None = None,
    effort: str | None = None,
    index: str | Sequence[str] | None = None,
    decimal: str | None = None,
) -> Fit:
    """Estimate a production model from catch, and effort or abundance indices.

    `data` is a path, a bundled name or a DataFrame, or a list of them to join on time. `first`
    and `last` are the command's --from and --to, as in 1984 or "1983Q3". `fix` holds parameters
    at values, as in `{"m": 0.8, "initial": "K"}`. `time`, `catch`, `effort` and `index` name
    columns that are not recognised, and `decimal` is "point" or "comma".

    Raises `InputError` for bad input, `Unidentified` if the data do not determine a parameter,
    and `Failed` if no minimum of the criterion is found.
    """
    method = method_name(method)
    history = read_history(data, naming(time, catch, effort, index), first, last, decimal)
    problem = pose(history, growth, method, discrete, fix or {}, weights)
    check_peels(peels, history)
    given = {"method": method, "discrete": discrete, "growth": problem.law, "fix": dict(fix or {})}
    given["weights"] = problem.weights if problem.estimator.weighted else None
    given |= {"peels": peels, "files": history.files, "data": record(history)}
    try:
        found = estimate(problem)
    except NoAnswer as error:
        more = {"warnings": history.notes, "ignored_columns": history.ignored}
        name, sources = stem(history), history.sources
        picture = {"data": partial(figures.data, problem)}
        raise unanswered(
            error, "fit", name, name, given, sources, findings=more, figures=picture
        ) from None
    return Fit(found, peel(found, peels), given)
