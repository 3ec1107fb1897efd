"""What a fit saves: fit.csv and model.yaml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ocp.fitting.estimate import Estimate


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
