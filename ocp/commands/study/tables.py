"""A study as a summary and as tables. Each table of policies shows which ones are marked."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocp.commands.study.sentences import mark, notes
from ocp.core.errors import InputError
from ocp.fishery.steady.autonomy import symbols
from ocp.policy.clock import shown_until
from ocp.policy.comparison import Comparison
from ocp.policy.outcomes import Outcome
from ocp.policy.rebuilding import Deadline
from ocp.policy.risk import Risk
from ocp.policy.years import annual

PATH_ROWS = 201
STOCK_HEADINGS = {
    "final_biomass": "final stock",
    "lowest_biomass": "lowest stock",
    "time_to_rebuild": "time to target",
    "time_to_bmsy": "time to Bmsy",
    "time_closed": "time closed",
    "total_catch": "total catch",
    "catch_variation": "% yearly change in catch",
}
RISK_HEADINGS = {
    "risk_objective_mean": "mean value",
    "risk_objective_standard_errors_mean": "± error",
    "risk_loss": "mean loss",
    "risk_objective_p05": "5% value",
    "risk_final_biomass_p05": "5% final stock",
    "risk_below_limit": "% below limit",
    "risk_below_limit_standard_error": "± %",
    "risk_green": "% ending green",
    "risk_catch_variation": "% yearly change in catch",
}


def findings(comparison: Comparison) -> dict[str, Any]:
    found: dict[str, Any] = {
        "policies": {name: _entry(outcome) for name, outcome in comparison.outcomes.items()}
    }
    return found | ({"rebuild": asdict(comparison.rebuilding)} if comparison.rebuilding else {})


def _entry(outcome: Outcome) -> dict[str, Any]:
    run = outcome.run
    entry = {
        "status": outcome.status,
        "objective": run.objective if run else None,
        "loss": outcome.loss,
        "loss_percent": outcome.loss_percent,
        "meets_terminal": outcome.meets_terminal,
        "admissible": outcome.admissible,
        "breaks": list(outcome.breaks),
        "final": dict(run.final) if run else {},
        **(asdict(outcome.measures) if outcome.measures else {}),
        "tuned": dict(outcome.tuned),
        "reason": outcome.reason,
        "notes": list(notes(outcome)),
    }
    return entry | ({"risk": _risk(outcome.risk)} if outcome.risk else {})


def _risk(risk: Risk) -> dict[str, Any]:
    arrays = ("times", "fan", "objectives")
    return {key: value for key, value in asdict(risk).items() if key not in arrays}


def _flat(entry: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    row: dict[str, Any] = {}
    for key, value in entry.items():
        if isinstance(value, Mapping):
            row |= _flat(value, f"{prefix}{key}_")
        else:
            row[prefix + key] = "; ".join(value) if isinstance(value, list) else value
    return row


def policies(comparison: Comparison) -> pd.DataFrame:
    outcomes = comparison.outcomes.items()
    table = pd.DataFrame([{"policy": name, **_flat(_entry(each))} for name, each in outcomes])
    words = ["reason", "notes"]
    table = table[[*table.columns.drop(words), *words]]
    return table.astype({"objective": float, "loss": float, "loss_percent": float})


def deadlines(comparison: Comparison) -> pd.DataFrame:
    rows = comparison.rebuilding.deadlines if comparison.rebuilding else ()
    table = pd.DataFrame(map(asdict, rows), columns=[each.name for each in fields(Deadline)])
    return table.astype({"objective": float, "loss": float, "cost_per_time": float})


def path(outcome: Outcome, times: ArrayLike | None = None) -> pd.DataFrame:
    assert outcome.run is not None
    assert outcome.scenario is not None
    scenario, whole = outcome.scenario, outcome.run.path
    even = np.linspace(whole.start, min(whole.end, shown_until(scenario)), PATH_ROWS)
    asked = even if times is None else np.ravel(np.asarray(times, dtype=float))
    if not np.all((whole.start <= asked) & (asked <= whole.end)):
        fix = f"Give times from {whole.start:g} to {whole.end:g}."
        raise InputError("A time lies outside the horizon.", fix)
    shown = symbols(scenario) | ({"catch": "h"} if scenario.stock else {})
    return pd.DataFrame({"time": asked} | {n: whole.of(s)(asked) for n, s in shown.items()})


def saved(comparison: Comparison) -> dict[str, pd.DataFrame]:
    tables = {"policies": policies(comparison)}
    if comparison.rebuilding:
        tables["deadlines"] = deadlines(comparison)
    paths = {
        (n, each.admissible): path(each) for n, each in comparison.outcomes.items() if each.run
    }
    if paths:
        joined = pd.concat(paths, names=["policy", "admissible", None]).droplevel(-1)
        tables["paths"] = joined.reset_index(allow_duplicates=True)
        tables["annual"] = _annual(comparison)
    return tables


def _annual(comparison: Comparison) -> pd.DataFrame:
    years = {
        name: pd.DataFrame(annual(each.scenario, each.run.path)).assign(admissible=each.admissible)
        for name, each in comparison.outcomes.items()
        if each.run and each.scenario
    }
    return pd.concat(years, names=["policy", None]).droplevel(-1).reset_index(allow_duplicates=True)


def overview(comparison: Comparison) -> dict[str, pd.DataFrame]:
    scenario, table = comparison.scenario, policies(comparison)
    table["policy"] = [name + "*" * bool(mark(each)) for name, each in comparison.outcomes.items()]
    table["note"] = [
        mark(each) if each.run else each.status for each in comparison.outcomes.values()
    ]
    value = {"objective": "present value" if scenario.stock else "objective", "loss": "loss"}
    value |= {"loss_percent": "loss %"} | ({"note": "note"} if table["note"].any() else {})
    for chance in table.columns[
        table.columns.str.contains("^risk_(?:below|green)|catch_variation")
    ]:
        table[chance] = (100 * table[chance].astype(float)).round(2)
    if not scenario.study.rebuild:
        table = table.drop(columns="time_to_rebuild", errors="ignore")
    finals = {f"final_{state.name}": f"final {state.name}" for state in scenario.states}
    shown = {
        "Policies": _chosen(table, value),
        "Paths": _chosen(table, STOCK_HEADINGS if scenario.stock else finals),
        "Risk": _chosen(table, RISK_HEADINGS),
    }
    legend = " (* does not keep the scenario's conditions)"
    shown = {
        caption + legend * bool(part["policy"].str.endswith("*").any()): part
        for caption, part in shown.items()
        if part.shape[1] > 1
    }
    if len(dates := deadlines(comparison).drop(columns="reason")):
        haste = f"cost per {scenario.units.get('time', 'unit of time')} of haste"
        shown["Deadlines"] = dates.rename(columns={**value, "cost_per_time": haste})
    return shown


def _chosen(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """The columns that hold something, under their headings."""
    columns = ["policy", *(column for column in headings if column in table)]
    return table[columns].dropna(axis="columns", how="all").rename(columns=headings)
