"""The key `uncertainty`: noise, errors of observation, and parameters that are not known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ocp.core import policies
from ocp.core.errors import suggestion
from ocp.files.scenarios.conditions import Conditions
from ocp.files.tokens import quoted

MAX_RUNS = 1_000_000
PRESENT = {"biomass": policies.PRESENT_STOCK, "F": policies.PRESENT_F}


def read_uncertainty(scope: Conditions, given: Mapping[str, Any]) -> policies.Uncertainty:
    usual, spreads = policies.Uncertainty(), given.get("parameters", {})
    limit, noise = given.get("limit"), given.get("noise", usual.noise)
    noise = scope.fitted("uncertainty.noise", "noise") if scope.means(noise, "fitted") else noise
    return policies.Uncertainty(
        scope.positive("uncertainty.noise", noise, or_zero=True),
        _fitted(scope, spreads) if isinstance(spreads, str) else _spreads(scope, spreads),
        None if limit is None else scope.number("uncertainty.limit", limit, scope.start),
        _whole(scope, "uncertainty.runs", given.get("runs", usual.runs), 2, MAX_RUNS),
        _whole(scope, "uncertainty.seed", given.get("seed", usual.seed), 0, 2**53 - 1),
        scope.positive("uncertainty.observation", given.get("observation", 0), or_zero=True),
    )


def _whole(scope: Conditions, key: str, given: Any, least: int, most: int) -> int:
    value = scope.number(key, given)
    if not (value.is_integer() and least <= value <= most):
        fix = f"Give a whole number from {least} to {most:,}."
        raise scope.error(key, f"Found {quoted(given)}.", fix)
    return int(value)


def _spreads(scope: Conditions, given: Mapping[str, Any]) -> dict[str, float]:
    key = "uncertainty.parameters"
    for name in given:
        _check_drawable(scope, f"{key}.{name}", name)
    return {
        name: scope.positive(f"{key}.{name}.cv", given[name]["cv"], or_zero=True) for name in given
    }


def _check_drawable(scope: Conditions, key: str, name: str) -> None:
    if name in scope.derived:
        cause = f"{quoted(name)} is a table or an expression, so it cannot be drawn at random."
        raise scope.error(key, cause, "Multiply it by a constant parameter, and draw that.")
    if name not in scope.constants:
        nearest = suggestion(name[:80], scope.constants)
        fix = f"{nearest} To draw a price or a cost, make it a parameter."
        raise scope.error(key, f"{quoted(name)} is not a parameter.", fix.strip())


def _fitted(scope: Conditions, word: str) -> policies.Covariance:
    """A stock that starts from the fit is as uncertain as the fit says, together with the rest."""
    fit = scope.document.data["model"].get("fit") or {}
    is_joint = scope.means(scope.document.data.get("initial"), "fitted") and fit.get(
        "joint_covariance"
    )
    given = is_joint or fit.get("covariance")
    if word.lower() != "fitted" or not given:
        fix = "Give `fitted` with a model that `ocp fit` wrote, or write as in {r: {cv: 0.1}}."
        cause = (
            "The model has no covariance." if word.lower() == "fitted" else f"Found {quoted(word)}."
        )
        raise scope.error("uncertainty.parameters", cause, fix)
    key, rows = f"model.fit.{'joint_' * bool(is_joint)}covariance", given["matrix"]
    drawn = [PRESENT.get(name, name) if is_joint else name for name in given["names"]]
    for name in drawn:
        if name not in policies.PRESENT:
            _check_drawable(scope, f"{key}.names", name)
    if {len(drawn), len(set(drawn)), *map(len, rows)} != {len(rows)} or not _is_covariance(rows):
        fix = "It must be symmetric and positive semidefinite, with a row for each name."
        raise scope.error(f"{key}.matrix", "This is not a covariance matrix.", fix)
    return policies.Covariance(tuple(drawn), tuple(tuple(map(float, row)) for row in rows))


def _is_covariance(rows: list[list[float]]) -> bool:
    """Allows for entries that were rounded to six figures."""
    matrix = np.array(rows, dtype=float).reshape(len(rows), len(rows))
    matrix /= np.abs(matrix).max(initial=0) or 1
    is_symmetric = np.allclose(matrix, matrix.T, rtol=0, atol=1e-5)
    return is_symmetric and bool(np.all(np.linalg.eigvalsh(matrix) >= -1e-5))
