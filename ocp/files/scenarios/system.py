"""A scenario for any system of states and controls."""

from collections.abc import Mapping
from typing import Any, Literal

from ocp.core.expression import Expr
from ocp.core.scenario import Scenario, State
from ocp.files.scenarios.conditions import Conditions
from ocp.files.tokens import quoted


def variables(data: Mapping[str, Any]) -> tuple[str, ...]:
    return (*data["model"]["states"], *data["controls"])


def any_system(scope: Conditions, name: str) -> Scenario:
    data = scope.document.data
    _check_names(scope, data["model"]["states"], data["controls"])
    sense, running, final = _objective(scope)
    controls = data["controls"].items()
    return Scenario(
        name,
        scope.document.stem,
        scope.constants,
        states=_states(scope, data["model"]["states"]),
        controls=tuple(scope.control(f"controls.{u}", u, u, given or {}) for u, given in controls),
        running=running,
        final=final,
        sense=sense,
        constraints=scope.constraints({}),
    )


def _check_names(scope: Conditions, states: Mapping[str, Any], controls: Mapping[str, Any]) -> None:
    """States and controls name the columns of a path, beside these."""
    columns = {"time", *(f"shadow_price_{state}" for state in states)}
    for name in states:
        scope.check_name(f"model.states.{name}", name, columns)
    for name in controls:
        scope.check_name(f"controls.{name}", name, {*columns, *states})


def _states(scope: Conditions, rates: Mapping[str, Any]) -> tuple[State, ...]:
    initial, terminal = _initial(scope, rates), scope.document.data.get("terminal") or "free"
    if isinstance(terminal, str) and terminal.lower() != "free":
        fix = f"Give it by state, as in {{{next(iter(rates))}: 10}}."
        raise scope.error("terminal", f"Found {quoted(terminal)}.", fix)
    ends = {} if isinstance(terminal, str) else scope.by_name("terminal", terminal, rates)
    return tuple(
        State(
            name,
            name,
            scope.expression(f"model.states.{name}", rate, scope.variables),
            initial.get(name),
            scope.terminal(f"terminal.{name}", ends.get(name)),
        )
        for name, rate in rates.items()
    )


def _initial(scope: Conditions, states: Mapping[str, Any]) -> dict[str, float]:
    given = scope.by_name("initial", scope.document.data.get("initial", {}), states)
    if given and (missing := [name for name in states if name not in given]):
        cause = f"There is no value for {', '.join(missing)}."
        raise scope.error("initial", cause, "Give one for every state.")
    return {name: scope.number(f"initial.{name}", given[name], scope.start) for name in given}


def _objective(scope: Conditions) -> tuple[Literal["maximize", "minimize"], Expr, Expr]:
    data = scope.document.data
    sense: Literal["maximize", "minimize"] = "minimize" if "minimize" in data else "maximize"
    if ("minimize" in data) == ("maximize" in data) or data[sense] == {}:
        cause = "A system needs exactly one objective."
        raise scope.error(sense, cause, "Give an expression under `maximize` or `minimize`.")
    if not isinstance(data[sense], dict):
        running, final, key = data[sense], 0, str(sense)
    else:
        running, final = data[sense].get("running", 0), data[sense].get("final", 0)
        key = f"{sense}.running"
    return (
        sense,
        scope.expression(key, running, scope.variables),
        scope.expression(f"{sense}.final", final, ("t", *data["model"]["states"])),
    )
