"""From a document to a Scenario."""

from collections.abc import Iterator
from dataclasses import replace

from ocp.core.errors import suggestion
from ocp.core.expression import names
from ocp.core.scenario import Scenario
from ocp.files.scenarios import stock, system
from ocp.files.scenarios.conditions import Conditions
from ocp.files.scenarios.document import Document
from ocp.files.scenarios.study import study
from ocp.files.scenarios.validation import validate


def assemble(document: Document) -> Scenario:
    validate(document)
    data, is_system = document.data, document.is_system
    name = str(data.get("name") or document.stem)
    scope = Conditions(document, system.variables(data) if is_system else stock.VARIABLES)
    scenario = (system.any_system if is_system else stock.one_stock)(scope, name)
    scenario = replace(
        scenario,
        discount=scope.defined("discount", data.get("discount", 0)),
        horizon=scope.horizon,
        study=study(scope, scenario),
        units=_units(document, scenario),
        input={"name": name, **data},
        sources=tuple(dict.fromkeys(document.sources)),
        places=document.places,
        choices=tuple(scope.choices.values()),
    )
    scenario = replace(scenario, warnings=(*_idle_tables(scope), *_idle_parameters(scope)))
    _check_choices(scope, scenario)
    _check_steps(scope)
    _check_overrides(scope)
    return scenario


def _units(document: Document, scenario: Scenario) -> dict[str, str]:
    own = [state.name for state in scenario.states] + [u.name for u in scenario.controls]
    spelling = {name.lower(): name for name in own} | {name: name for name in own}
    units = {}
    for holder in (document.data["model"], document.data):
        for name, label in (holder.get("units") or {}).items():
            units[spelling.get(name, spelling.get(name.lower(), name.lower()))] = str(label)
    return units


def _idle_tables(scope: Conditions) -> Iterator[str]:
    for key, (first, last) in scope.spans.items():
        if (horizon := scope.horizon) and not (last > horizon.start and first < horizon.latest):
            yield (
                f"The table of {key} runs from {first:g} to {last:g}, outside the horizon, which "
                f"starts at {horizon.start:g}. So it never changes. Date its rows within it."
            )


def _idle_parameters(scope: Conditions) -> Iterator[str]:
    """A fit also writes parameters, such as other indices' catchabilities, that are not for use."""
    is_fitted = "fit" in scope.document.data["model"]
    written = ("parameters.",) if is_fitted else ("parameters.", "model.parameters.")
    for name, key in scope.keys.items():
        if name not in scope.used and key.startswith(written):
            nearest = suggestion(name, scope.used & scope.keys.keys())
            meant = nearest if nearest.startswith("Did") else "Use it, or remove it."
            yield f"Nothing uses the parameter '{name}'. {meant}"


def _check_choices(scope: Conditions, scenario: Scenario) -> None:
    for name in scope.choices:
        if name in names(scenario.discount):
            cause = f"The discount rate cannot depend on {name}, which is chosen."
            raise scope.error("discount", cause, "Give a number.")
        if name not in scope.used:
            fix = "Use it as you would a parameter, or remove it."
            raise scope.error(f"choose.{name}", f"Nothing depends on {name}.", fix)


def _check_steps(scope: Conditions) -> None:
    for key, first in scope.first_steps.items():
        if scope.horizon and first > scope.start:
            cause = f"The table begins at {first:g}, but the horizon starts at {scope.start:g}."
            raise scope.error(key, cause, f"Add a value for {scope.start:g}.")


def _check_overrides(scope: Conditions) -> None:
    """A parameter that nothing uses, named like something that matters, was meant to change it."""
    data = scope.document.data
    models = data["model"].get("parameters") or {}
    for name in (data.get("parameters") or {}).keys() - scope.used - models.keys():
        key, cause = scope.keys[name], f"Nothing uses the parameter '{name}'."
        if alike := [other for other in models if other.lower() == name.lower()]:
            raise scope.error(key, cause, f"Did you mean '{alike[0]}'?")
        if name in ("discount", "horizon", "initial", "terminal", "salvage") and name not in data:
            raise scope.error(key, cause, f"Make `{name}` a key of the scenario itself.")
