"""A fit in sentences and short tables."""

import math

import pandas as pd

from ocp.core.words import number
from ocp.fitting.estimate import Estimate
from ocp.fitting.retrospective import Peel, mohns_rho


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
