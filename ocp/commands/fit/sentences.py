"""A fit as tables, sentences and a model file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ocp.core.words import number
from ocp.fitting.estimate import Estimate
from ocp.fitting.retrospective import Peel, mohns_rho


def by_period(fit: Estimate) -> pd.DataFrame:
    """fit.csv. With several indices, each one's columns end in its name."""
    history, series = fit.problem.history, fit.series
    columns = {"time": history.times, "period": history.labels, "catch": history.catch}
    if history.effort is not None:
        columns["effort"] = history.effort
    columns["biomass"] = series.stock
    several = len(fit.problem.abundance) > 1
    for i, name in enumerate(fit.problem.abundance):
        suffix = f"_{name}" if several else ""
        columns[f"observed{suffix}"] = series.observed[i]
        columns[f"predicted{suffix}"] = series.predicted[i]
        columns[f"residual{suffix}"] = series.residuals[i]
    columns["relative_biomass"], columns["relative_mortality"] = fit.relative_to_msy()
    return pd.DataFrame(columns)


def model_file(fit: Estimate, given: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    problem, history = fit.problem, fit.problem.history
    files, labels = [Path(file).name for file in history.files], history.labels
    record: dict[str, Any] = {"data": files, "first": labels[0], "last": labels[-1]}
    record |= {
        key: given[key] for key in ("method", "discrete", "growth", "fix", "weights") if given[key]
    }
    record["criterion"] = fit.criterion
    if (edges := fit.series.edges) is not None:
        record |= {"initial": edges[0], "final": max(edges[-1], 0.0)}
    if fit.covariance.names:
        record["covariance"] = fit.covariance
    return {
        "format": 1,
        "growth": problem.law,
        "parameters": fit.model,
        "units": {"time": "year"},
        "source": f"Fitted to {', '.join(files)} by {problem.estimator.title}.",
        "fit": {**record, "warnings": warnings},
    }


def overview(fit: Estimate, peels: list[Peel]) -> dict[str, pd.DataFrame]:
    rows = [
        (name, value, fit.standard_errors.get(name, math.nan), _interval(fit, name))
        for name, value in {**fit.parameters, "msy": fit.msy.catch}.items()
    ]
    columns = ["parameter", "estimate", "standard error", "95% interval"]
    tables = {"Estimates": pd.DataFrame(rows, columns=columns)}
    if peels:
        refits = [(p.years, p.last, "failed" if p.reason else f"{p.bias:+.1%}") for p in peels]
        columns = ["left out (years)", "last period", "last stock against the full fit"]
        tables["Retrospective"] = pd.DataFrame(refits, columns=columns)
    return tables


def conclusion(fit: Estimate, peels: list[Peel], warnings: list[str]) -> list[str]:
    problem, msy, labels = fit.problem, fit.msy, fit.problem.history.labels
    sentences = [
        f"{problem.law.title()} growth was fitted to {fit.observations} observations from "
        f"{labels[0]} to {labels[-1]} by {problem.estimator.title}.",
        f"MSY is {number(msy.catch)} a year, from a stock of {number(msy.biomass)} and a yearly "
        f"effort of {number(msy.effort)}.",
    ]
    if fit.variance_explained >= 0:
        share = f"{fit.variance_explained:.0%} of the variance in {problem.estimator.quantity}"
        sentences.append(f"The fit explains {share}.")
    if not math.isnan(rho := mohns_rho(peels)):
        sentences.append(f"Mohn's rho for the stock is {rho:+.3f}.")
    if ignored := problem.history.ignored:
        sentences.append(f"Ignored columns: {', '.join(ignored)}.")
    return sentences + [f"Warning: {warning}" for warning in warnings]


def peel_warnings(peels: list[Peel]) -> list[str]:
    return [
        f"The refit to {peel.last} failed and is left out of Mohn's rho. {peel.reason}"
        for peel in peels
        if peel.reason
    ]


def _interval(fit: Estimate, name: str) -> str:
    if name not in fit.intervals:
        return "fixed"
    return " to ".join("open" if end is None else number(end) for end in fit.intervals[name])
