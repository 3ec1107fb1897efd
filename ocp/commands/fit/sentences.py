"""A fit in sentences and short tables."""

import math
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.words import number
from ocp.fitting.checklist import RATIOS
from ocp.fitting.findings import Estimate
from ocp.fitting.problem import Problem
from ocp.fitting.retrospective import Peel, mohns_rho


def overview(fit: Estimate, peels: list[Peel]) -> dict[str, pd.DataFrame]:
    errors, now = fit.standard_errors, fit.current
    status = [(RATIOS.get(n, n), now[n], _range(ends)) for n, ends in fit.current_intervals.items()]
    rows = [
        (name, value, errors.get(name, math.nan), _interval(fit, name))
        for name, value in {**fit.parameters, "msy": fit.msy.catch}.items()
    ]
    columns = ["parameter", "estimate", "standard error", "95% interval"]
    tables = {
        "Status": pd.DataFrame(status, columns=["quantity", "estimate", "95% interval"]),
        "Estimates": pd.DataFrame(rows, columns=columns),
    }
    if peels:
        refits = [(p.years, p.last, "failed" if p.reason else f"{p.bias():+.1%}") for p in peels]
        columns = ["left out (years)", "last period", "last stock against the full fit"]
        tables["Retrospective"] = pd.DataFrame(refits, columns=columns)
    return tables


def conclusion(fit: Estimate, peels: list[Peel], warnings: list[str]) -> list[str]:
    problem, msy, labels = fit.problem, fit.msy, fit.problem.history.labels
    sentences = [
        _status(fit),
        f"{problem.law.title()} growth was fitted to {fit.observations} observations from "
        f"{labels[0]} to {labels[-1]} by {problem.estimator.title}.",
        f"MSY is {number(msy.catch)} a year, from a stock of {number(msy.biomass)} and a yearly "
        f"effort of {number(msy.effort)}.",
    ]
    if len(problem.abundance) > 1:
        sentences.append(f"The indices are {', '.join(problem.abundance)}.")
    # Random paths can follow any series, so there the share says nothing of the model's worth.
    if fit.variance_explained >= 0 and not problem.estimator.stochastic:
        share = f"{fit.variance_explained:.0%} of the variance in {_quantity(fit)}"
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


def next_step(problem: Problem, given: Mapping[str, Any]) -> str:
    """The state-space command to try, with the options that chose the data and the model."""
    words = [*problem.history.files]
    for flag, value in given.items():
        pairs: Any = [(None, item) for item in (value if isinstance(value, list) else [value])]
        pairs = value.items() if isinstance(value, Mapping) else pairs
        for key, item in pairs:
            text = item if isinstance(item, str) else ",".join(map(str, np.ravel(item).tolist()))
            words += [] if item is None else [f"--{flag}", f"{key}={text}" if key else text]
    command = shlex.join(["ocp", "fit", *words, "--method", "state-space"])
    return f"To allow for good and bad years in the stock's growth, try: {command}"


def _status(fit: Estimate) -> str:
    now, ends = fit.current, fit.current_intervals
    stock, fishing = (f"{number(now[name])} times" for name in RATIOS)
    sure = f"(95% interval {_range(ends['B_over_Bmsy'])})", f"({_range(ends['F_over_Fmsy'])})"
    return (
        f"At the end of {fit.problem.history.labels[-1]}, the stock is {stock} Bmsy {sure[0]}, "
        f"and fishing mortality is {fishing} Fmsy {sure[1]}."
    )


def _quantity(fit: Estimate) -> str:
    return ("log " if fit.problem.estimator.lognormal else "") + fit.series[0].quantity


def _range(ends: tuple[float | None, float | None]) -> str:
    return " to ".join("open" if end is None else number(end) for end in ends)


def _interval(fit: Estimate, name: str) -> str:
    return _range(fit.intervals[name]) if name in fit.intervals else "fixed"
