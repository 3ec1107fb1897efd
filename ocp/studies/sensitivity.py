"""How the optimum responds when each parameter in turn is multiplied by a factor near 1.

For an output y and a parameter p that moves by the fraction b,

    up, down   = y(p·(1 ± b)) / y(p) − 1
    elasticity = d ln y / d ln p ≈ (y(p·(1 + ε)) − y(p·(1 − ε))) / (2·ε·y(p)),  with ε = NUDGE.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ocp.core.errors import Failed, Infeasible, InputError, NoAnswer
from ocp.core.scenario import Scenario
from ocp.files.scenarios import load
from ocp.fishery.optimum import optimize
from ocp.fishery.steady.table import OPTIMAL, Columns, SteadyStates, outputs
from ocp.studies.variation import fresh_names, written_parameters

log = logging.getLogger(__name__)

NUDGE = 1e-4  # a central difference then errs by about 1e-8, from truncation and rounding alike
Outputs = dict[str, float]
Gaps = list[tuple[float, str]]  # each relative move that has no answer, and why
Measure = Callable[[str, Any, float], Outputs]  # at a key, with its written value times a factor


@dataclass(frozen=True)
class Response:
    """Relative changes of an output y, and d ln y / d ln parameter. nan where there is none."""

    up: float
    down: float
    elasticity: float


@dataclass(frozen=True)
class Responses:
    base: Outputs
    by_output: dict[str, dict[str, Response]]
    gaps: dict[str, Gaps]  # by parameter
    zero: list[str]  # the parameters that are 0, which no factor moves


def parameters(scenario: Scenario) -> dict[str, tuple[str, Any]]:
    """By name, each one's key and its value as written: a number, an expression or a table."""
    keys = ("price", "cost", "discount") if scenario.stock else ("discount",)
    named = {
        f"parameters.{name}" if name in keys else name: (f"parameters.{name}", value)
        for name, value in written_parameters(scenario).items()
        if name not in (choice.name for choice in scenario.choices)
    }
    return named | {key: (key, scenario.input.get(key, 0)) for key in keys}


def responses(
    scenario: Scenario, by: float, steady: bool, advance: Callable[[int], None]
) -> Responses:
    """Raises `NoAnswer` only if the scenario itself has none."""
    base, measure = (_steady if steady else _objective)(scenario)
    found = Responses(base, {output: {} for output in base}, {}, [])
    for name, (key, value) in parameters(scenario).items():
        log.info("Moving %s", name)
        gaps = found.gaps[name] = []
        found.zero.extend([name] * (value == 0))
        moved = list(_moves(measure, key, value, by, gaps)) if value != 0 else [base] * 4
        for output, level in base.items():
            levels = [outcome.get(output, np.nan) for outcome in moved]
            found.by_output[output][name] = _response(level, *levels)
        advance(1)
    return found


def _moves(measure: Measure, key: str, value: Any, by: float, gaps: Gaps) -> Iterator[Outputs]:
    for change in (NUDGE, -NUDGE, by, -by):
        try:
            yield measure(key, value, 1 + change)
        except (NoAnswer, InputError) as error:
            gaps.append((change, error.reason if isinstance(error, NoAnswer) else error.cause))
            yield {}


def _response(base: float, more: float, less: float, up: float, down: float) -> Response:
    """If one small move has no answer, the other gives a one-sided slope."""
    if base == 0:
        return Response(np.nan, np.nan, np.nan)
    slopes = [slope for slope in (more - base, base - less) if not np.isnan(slope)]
    elasticity = sum(slopes) / len(slopes) / (NUDGE * base) if slopes else np.nan
    return Response((up - base) / base + 0.0, (down - base) / base + 0.0, elasticity + 0.0)


def _times(value: Any, factor: float | str) -> Any:
    """A written value, multiplied. A table is multiplied entry by entry."""
    if isinstance(value, Mapping):
        return {k: entry if k == "every" else _times(entry, factor) for k, entry in value.items()}
    if isinstance(value, str) or isinstance(factor, str):
        return f"({value})*{factor}"
    return value * factor


def _objective(scenario: Scenario) -> tuple[Outputs, Measure]:
    base = optimize(scenario)

    def measure(key: str, value: Any, factor: float) -> Outputs:
        moved = load(scenario, {key: _times(value, factor)})
        return {"objective": optimize(moved, start=base).objective}

    return {"objective": base.objective}, measure


def _steady(scenario: Scenario) -> tuple[Outputs, Measure]:
    def last(found: Columns) -> Outputs:
        if (status := found["status"][-1]) != OPTIMAL:
            raise (Infeasible if status == Infeasible.status else Failed)(found["reason"][-1])
        return {name: found[name][-1] for name in outputs(scenario)}

    def of_stock(key: str, value: Any, factor: float) -> Outputs:
        return last(SteadyStates(load(scenario, {key: _times(value, factor)})).at({}))

    def of_system(key: str, value: Any, factor: float) -> Outputs:
        """By continuation in the factor, so as to stay on the base's own branch."""
        name = next(fresh_names(scenario))
        template = load(scenario, {f"parameters.{name}": 1, key: _times(value, name)})
        return last(SteadyStates(template).at({name: np.array([1.0, factor])}))

    return last(SteadyStates(scenario).at({})), of_stock if scenario.stock else of_system
