"""`ocp.fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ocp.commands.fit import figures, sentences, tables
from ocp.core.errors import NoAnswer
from ocp.files.output import plain, yaml_bytes
from ocp.files.tables.columns import naming
from ocp.files.tables.join import Time
from ocp.files.tables.sources import Data, read_history, record, stem
from ocp.fitting.cautions import cautions
from ocp.fitting.estimate import Estimate, estimate
from ocp.fitting.request import check_peels, method_name, pose
from ocp.fitting.retrospective import Peel, mohns_rho, peel
from ocp.report.contents import Report
from ocp.report.result import Result, unanswered

if TYPE_CHECKING:
    from pandas import DataFrame


class Fit(Result):
    """A fitted production model.

    `criterion`, `parameters`, `standard_errors`, `intervals`, `msy`, `variance_explained` and
    `warnings` are as in the summary. `table` is fit.csv, and `model` is model.yaml as a dict,
    which a scenario takes as its `model`.
    """

    status = "fitted"

    def __init__(self, found: Estimate, peels: list[Peel], blank: Report) -> None:
        self._found, self._peels, self._blank = found, peels, blank
        self.criterion, self.variance_explained = found.criterion, found.variance_explained
        self.parameters, self.standard_errors = found.parameters, found.standard_errors
        self.intervals, self.msy = found.intervals, found.msy
        self.warnings = cautions(found) + sentences.peel_warnings(peels)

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
        drawn = ("fit", "residuals", "stock", "production", "kobe")
        pictures = {name: partial(getattr(figures, name), found) for name in drawn}
        if self._peels:
            pictures["retrospective"] = partial(figures.retrospective, found, self._peels)
        return replace(
            self._blank,
            findings=self._findings(),
            conclusion=sentences.conclusion(found, self._peels, self.warnings),
            overview=sentences.overview(found, self._peels),
            tables={"fit": self.table},
            figures=pictures,
            documents={"model.yaml": yaml_bytes(self.model, "Estimated by `ocp fit`.")},
            checks=found.checks,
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

    Args:
        data: A table of catch with effort or abundance indices: a bundled name, a path or a
            DataFrame. The tables of a list are joined on time.
        first: The first period to use, as in 1984 or "1983Q3". The command calls it --from.
        last: The last period to use, which is included. The command calls it --to.
        time: The column of times, if its name is not recognised.
        catch: The column of catches, likewise.
        effort: The column of efforts, likewise.
        index: The column of an abundance index, or a list of them.
        decimal: "point" or "comma", where a file's numbers could be read either way.
        growth: A named growth law, such as "gompertz" or "pella-tomlinson".
        method: The estimator: "observation" (observation error), "schnute", "one-step" or
            "effort". docs/fitting.md defines each.
        discrete: Fit observation error with a stock that moves once a period.
        fix: Parameters to hold at given values, as in `{"m": 0.8, "initial": "K"}`.
        weights: The two weights of the method "schnute". By default 0.5 and 0.5.
        peels: Refit without the last 1, 2, … up to this many years, to find Mohn's rho.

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
    blank = Report("fit", stem(history), stem(history), input=given, sources=history.sources)
    try:
        found = estimate(problem)
    except NoAnswer as error:
        more = {"warnings": history.notes, "ignored_columns": history.ignored}
        picture = {"data": partial(figures.data, problem)}
        raise unanswered(error, replace(blank, findings=more, figures=picture)) from None
    return Fit(found, peel(found, peels), blank)
