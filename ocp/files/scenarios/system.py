"""A scenario for any system of states and controls."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from ocp.core.expression import Expr
from ocp.core.scenario import Scenario, State
from ocp.files.scenarios.conditions import Conditions
from ocp.files.scenarios.ends import Ends, totals
from ocp.files.tokens import NAME, quoted


def variables(data: Mapping[str, Any]) -> tuple[str, ...]:
    return (*data["model"]["states"], *data["controls"])


def any_system(scope: Conditions, name: str) -> Scenario:
    data = scope.document.data
    _check_names(scope, data["model"]["states"], data["controls"])
    sense, running, final = _objective(scope)
    controls, ends = data["controls"].items(), Ends(scope)
    return Scenario(
        name,
        scope.document.stem,
        scope.constants,
        states=_states(ends, data["model"]["states"]),
        controls=tuple(scope.control(f"controls.{u}", u, u, given or {}) for u, given in controls),
        running=running,
        final=final,
        sense=sense,
        constraints=scope.constraints({}),
        end_conditions=tuple(ends.conditions),
        totals=totals(scope, {}),
    )


def _check_names(scope: Conditions, states: Mapping[str, Any], controls: Mapping[str, Any]) -> None:
    """States and controls name the columns of a path, beside these."""
    columns = {"time", *(f"shadow_price_{state}" for state in states)}
    for name in states:
        scope.check_name(f"model.states.{name}", name, columns)
    for name in controls:
        scope.check_name(f"controls.{name}", name, {*columns, *states})


def _states(ends: Ends, rates: Mapping[str, Any]) -> tuple[State, ...]:
    scope, states = ends.scope, []
    initial = scope.by_name("initial", _by_state(scope, "initial", rates, ("free",)), rates)
    if initial and (missing := [name for name in rates if name not in initial]):
        cause = f"There is no value for {', '.join(missing)}."
        raise scope.error("initial", cause, "Give one for every state.")
    terminal = _by_state(scope, "terminal", rates, ("free", "initial"))
    joint = {text: terminal.pop(text) for text in list(terminal) if not re.fullmatch(NAME, text)}
    joint |= {name: terminal.pop(name) for name in list(terminal) if name in scope.derived}
    terminal = scope.by_name("terminal", terminal, rates)
    for name, rate in rates.items():
        state = State(name, name, scope.expression(f"model.states.{name}", rate, scope.variables))
        state = ends.starting(f"initial.{name}", state, initial[name]) if initial else state
        states.append(ends.ending(f"terminal.{name}", state, terminal.get(name)))
    for text, given in joint.items():
        ends.on_expression(f"terminal.{text}", text, given, rates)
    return tuple(states)


def _by_state(
    scope: Conditions, key: str, states: Mapping[str, Any], words: tuple[str, ...]
) -> dict[str, Any]:
    """One of the `words` may stand for every state."""
    given = scope.document.data.get(key) or {}
    if isinstance(given, str) and given.lower() not in words:
        fix = f"Give it by state, as in {{{next(iter(states))}: 10}}."
        raise scope.error(key, f"Found {quoted(given)}.", fix)
    return dict.fromkeys(states, given) if isinstance(given, str) else dict(given)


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
