"""What a fit saves: fit.csv, observations.csv, status.csv and model.yaml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ocp.fitting.findings import Estimate

_OPTIONS = ("stock", "method", "discrete", "growth", "fix", "weights", "prior", "resilience")


def by_period(fit: Estimate) -> pd.DataFrame:
    """fit.csv. With several indices, each one's columns end in its name."""
    history = fit.problem.history
    columns = {"time": history.times, "period": history.labels, "catch": history.catch}
    if history.effort is not None:
        columns["effort"] = history.effort
    columns["biomass"] = fit.stock
    for series in fit.series:
        suffix = f"_{series.name}" if len(fit.series) > 1 else ""
        columns[f"observed{suffix}"] = history.by_period(series.index)
        columns[f"predicted{suffix}"] = history.by_period(series.index, series.predicted)
        columns[f"residual{suffix}"] = history.by_period(series.index, series.residuals)
    columns["relative_biomass"], columns["relative_mortality"] = fit.relative_to_msy()
    return pd.DataFrame(columns)


def by_observation(fit: Estimate) -> pd.DataFrame:
    """observations.csv: each observation that was used, at its own time."""
    parts = []
    for series in fit.observed:
        index = series.index
        columns = {"series": series.name, "start": index.start, "end": index.end}
        columns |= {"observed": index.values, "predicted": series.predicted}
        columns |= {"residual": series.residuals}
        columns |= {"weight": index.weights} if fit.problem.estimator.lognormal else {}
        columns |= {} if series.ahead is None else {"one_step_ahead": series.ahead}
        parts.append(pd.DataFrame(columns)[index.seen])
    return pd.concat(parts, ignore_index=True)


def status(fit: Estimate) -> pd.DataFrame:
    """status.csv: the curves and bands of the figure `stock`."""
    parts = []
    for name, track in fit.tracks.items():
        columns = dict(
            zip(("estimate", "lower", "upper"), (track.values, *track.band()), strict=True)
        )
        parts.append(pd.DataFrame({"quantity": name, "time": track.times, **columns}))
    return pd.concat(parts, ignore_index=True)


def model_file(fit: Estimate, given: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    problem, history = fit.problem, fit.problem.history
    files, labels = [Path(file).name for file in history.files], history.labels
    record: dict[str, Any] = {"data": files, "first": labels[0], "last": labels[-1]}
    record |= {key: given[key] for key in _OPTIONS if given[key]}
    record |= {} if given["timing"] is None else {"timing": given["timing"]}
    record["criterion"] = fit.criterion
    if (edges := fit.edges) is not None:
        record |= {"initial": edges[0], "final": max(edges[-1], 0.0)}
    record["current"] = fit.current
    if (covariance := fit.covariance()).names:
        record["covariance"] = covariance
    if problem.estimator.stochastic:
        record |= {name: fit.parameters[name] for name in ("noise", "sigma_F")}
        record["joint_covariance"] = fit.covariance("biomass", "F")
    return {
        "format": 1,
        "growth": problem.law,
        "parameters": fit.model,
        "units": {"time": "year"},
        "source": f"Fitted to {', '.join(files)} by {problem.estimator.title}.",
        "fit": {**record, "warnings": warnings},
    }
