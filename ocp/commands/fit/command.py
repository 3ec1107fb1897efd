"""`ocp.fit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from ocp.commands.fit import figures, sentences
from ocp.commands.fit.result import Fit
from ocp.commands.fit.stocks import Assessments, assess_all
from ocp.core.errors import InputError, NoAnswer, Place
from ocp.files.tables.calendar import Time
from ocp.files.tables.columns import naming
from ocp.files.tables.sources import Data, Source, Tables, record, stem
from ocp.fitting.beliefs import Beliefs
from ocp.fitting.cautions import data_cautions
from ocp.fitting.estimate import estimate
from ocp.fitting.problem import Problem
from ocp.fitting.request import Request, check_peels, method_name, pose
from ocp.fitting.retrospective import peel
from ocp.fitting.timing import Timing
from ocp.report.contents import Report
from ocp.report.result import unanswered
from ocp.studies.sweep.workers import Workers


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
    prior: Beliefs | None = None,
    resilience: str | None = None,
    timing: Timing = None,
    se: Source | None = None,
    stock: str | None = None,
    jobs: int = 1,
) -> Any:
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
        method: The estimator: "observation" (observation error), "state-space" (process error
            too), "schnute", "one-step" or "effort". docs/fitting.md defines each.
        discrete: Fit observation error with a stock that moves once a period.
        fix: Parameters to hold at given values, as in `{"m": 0.8, "initial": "K"}`.
        weights: The two weights of the method "schnute". By default 0.5 and 0.5.
        peels: Refit without the last 1, 2, … up to this many years, to find Mohn's rho.
        prior: For a parameter or a ratio, its median and the standard deviation of its logarithm,
            as in `{"r": (0.4, 0.5), "initial/K": (0.8, 0.2)}`. None removes a default prior.
        resilience: A prior on r: "high", "medium", "low" or "very-low".
        timing: How far through its period an index measures the stock, from 0 to 1. Give one
            number for all indices, or a mapping from their names.
        se: A table shaped like that of the indices, with the CV of each observation. "none" leaves
            out all CVs, also those in the data's own columns.
        stock: The stock to fit, where the table holds several, or "all" for each in turn.
        jobs: The number of local processes that share the stocks.

    Returns a `Fit` or, for `stock="all"`, a result whose `table` has a row for each stock.

    Raises `InputError` for bad input, `Unidentified` if the data do not determine a parameter,
    and `Failed` if no minimum of the criterion is found.
    """
    method, workers, columns = (
        method_name(method),
        Workers(jobs),
        naming(time, catch, effort, index),
    )
    request = Request(growth, method, discrete, fix or {}, weights, prior or {}, resilience, timing)
    tables = Tables(data, decimal, se)

    def posed(name: str | None) -> Problem:
        problem = pose(tables.history(columns, first, last, name), request)
        check_peels(peels, problem.history)
        return problem

    flags: dict[str, Any] = {"from": first, "to": last, "time": time, "catch": catch}
    flags |= {"effort": effort, "index": list(columns.index), "decimal": decimal}
    flags["se"] = str(se) if isinstance(se, str | PathLike) else None
    one = partial(_fit_one, request=request, peels=peels, flags=flags)
    if str(stock).casefold() != "all" or not tables.stocks.names:
        problem = posed(stock)
        if jobs != 1:
            cause = "One stock is fitted in one process."
            raise InputError(cause, "Leave this out, or add --stock all.", Place(key="--jobs"))
        return one(problem)
    rows = assess_all(tables.stocks.names, posed, one, workers)
    given = {**vars(request), **flags, "peels": peels, "stock": "all", "files": tables.paths}
    name = stem(tables.paths)
    return Assessments(rows, Report("fit", name, name, input=given, sources=tables.paths))


def _fit_one(problem: Problem, request: Request, peels: int, flags: Mapping[str, Any]) -> Fit:
    """`flags` are the options that chose the data, for a command that the user may try next."""
    history = problem.history
    given = vars(request) | {"growth": problem.law, "stock": history.stock}
    given["weights"] = problem.weights if problem.estimator.weighted else None
    given |= {"peels": peels, "files": history.files, "data": record(history)}
    name = stem(history.sources, history.stock)
    blank = Report("fit", history.stock or name, name, input=given, sources=history.sources)
    try:
        found = estimate(problem)
    except NoAnswer as error:
        if request.method == "observation":
            kept = {key: given[key] for key in ("stock", "fix", "prior", "resilience", "timing")}
            kept["growth"] = None if problem.law == Request.growth else problem.law
            error = type(error)(f"{error.reason} {sentences.next_step(problem, {**flags, **kept})}")
        warnings = data_cautions(problem)
        blank = replace(
            blank,
            findings={"warnings": warnings, "ignored_columns": history.ignored},
            conclusion=[f"Warning: {warning}" for warning in warnings],
            figures={"data": partial(figures.data, problem)},
        )
        raise unanswered(error, blank) from None
    return Fit(found, peel(found, peels), blank)
