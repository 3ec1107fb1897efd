"""Scenario files: read, overridden, validated and assembled, in that order."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ocp.core.errors import InputError
from ocp.core.policies import Restriction
from ocp.core.scenario import Scenario
from ocp.files.scenarios.assembly import assemble
from ocp.files.scenarios.changes import apply
from ocp.files.scenarios.document import Document
from ocp.files.scenarios.formulas import parse_expression
from ocp.files.scenarios.reading import as_model, read
from ocp.files.scenarios.validation import missing

__all__ = ["Source", "load", "load_for_advice", "parse_expression"]

Source = str | Path | Mapping[str, Any] | Scenario

_STUDY_KEYS = ("policies", "rebuild", "uncertainty")


def load(source: Source, changes: Mapping[str, object] = {}, priced: bool = True) -> Scenario:
    """The scenario, with `changes` merged in. A Scenario is revised without reading its files.

    Unless it must be `priced`, one stock may come with no price and no cost.
    """
    scenario = source if isinstance(source, Scenario) and not changes else _loaded(source, changes)
    if priced and scenario.stock and not scenario.stock.priced:
        raise missing(_document(scenario), "price")
    return scenario


def load_for_advice(source: Source, changes: Mapping[str, object] = {}) -> Scenario:
    """A scenario, or a model. A fitted one starts from the present, with all its uncertainty."""
    if isinstance(source, Scenario) or not (model := as_model(source)):
        return load(source, changes, priced=False)
    fit = model["fit"] if isinstance(model.get("fit"), dict) else {}
    given = source if isinstance(source, Mapping) else str(source)
    data: dict[str, Any] = {"name": model.get("name") or _stock_name(fit, given), "model": given}
    if "current" in fit:
        drawn = {"noise": "fitted"} if "noise" in fit else {}
        drawn |= {"parameters": "fitted"} if fit.get("covariance") else {}
        data |= {"initial": "fitted", "uncertainty": drawn or None}
    return load(data, changes, priced=False)


def _stock_name(fit: Mapping[str, Any], source: object) -> str:
    """After the fit's data, since every fit's file is called model.yaml."""
    files = fit.get("data")
    named = files[0] if isinstance(files, list) and files else source
    return str(fit.get("stock") or (Path(named).stem if isinstance(named, str) else "Advice"))


def _loaded(source: Source, changes: Mapping[str, object]) -> Scenario:
    document = _document(source) if isinstance(source, Scenario) else read(source)
    apply(document, changes)
    scenario = assemble(document)
    if not isinstance(source, Scenario) or document.data.get("policies") is not source.input.get(
        "policies"
    ):
        _check_restrictions(scenario, document)
    return scenario


def _document(scenario: Scenario) -> Document:
    return Document(dict(scenario.input), scenario.stem, dict(scenario.places), [*scenario.sources])


def _check_restrictions(scenario: Scenario, document: Document) -> None:
    """Each `optimize` policy must make a sound scenario, and is blamed if it does not."""
    for name, policy in scenario.study.policies.items():
        if isinstance(policy.rule, Restriction):
            key, restricted = f"policies.{name}.optimize", _document(scenario)
            for other in policy.rule.changes.keys() & _STUDY_KEYS:
                raise document.error(key, f"`{other}` does not shape an optimum.", "Remove it.")
            try:
                apply(restricted, policy.rule.changes)
                assemble(restricted)
            except InputError as error:
                raise document.error(f"{key}.{error.place.key}", error.cause, error.fix) from None
