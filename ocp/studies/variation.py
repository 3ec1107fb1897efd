"""A scenario at other values of its keys, for sweeps, sensitivity and supply."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import Any

from ocp.core.errors import InputError
from ocp.core.scenario import Scenario
from ocp.files.scenarios import load
from ocp.files.scenarios.references import REFERENCES
from ocp.fishery.steady.autonomy import require_autonomous


def written_parameters(scenario: Scenario) -> dict[str, Any]:
    """Each parameter as the user wrote it: a number, an expression or a table."""
    data = scenario.input
    return {**(data["model"].get("parameters") or {}), **(data.get("parameters") or {})}


def revised(scenario: Scenario, point: Mapping[str, float], steady: bool = False) -> Scenario:
    with at_point(point):
        scenario = load(scenario, point)
        if steady:
            require_autonomous(scenario)
    return scenario


@contextmanager
def at_point(point: Mapping[str, float]) -> Iterator[None]:
    """A block in which bad input names the point's values."""
    try:
        yield
    except InputError as error:
        where = ", ".join(f"{key} = {value:.12g}" for key, value in point.items())
        raise InputError(f"With {where}: {error.cause}", error.fix, error.place) from None


def finite(point: Mapping[str, float]) -> dict[str, float]:
    """A steady state has a meaning at an infinite discount rate, though a scenario has none."""
    return {**point, "discount": 1.0} if point.get("discount") == math.inf else dict(point)


def symbolic(scenario: Scenario, point: Mapping[str, float]) -> tuple[Scenario, dict[str, str]]:
    """The scenario with a new parameter standing for each key, and those parameters' names.

    Steady states can then be found for arrays of values, with no scenario loaded for each.
    """
    _require_no_found_reference(scenario, point)
    names = dict(zip(point, fresh_names(scenario), strict=False))
    # A bound may be inf, but the parameter that stands for it may not.
    added = {f"parameters.{names[key]}": min(max(x, -1e300), 1e300) for key, x in point.items()}
    return load(scenario, {**added, **names}), names


def _require_no_found_reference(scenario: Scenario, point: Mapping[str, float]) -> None:
    """Under a typed law Bmsy is a number, which would stay behind as the law's parameters move."""
    written, keys = written_parameters(scenario), ("price", "cost", "effort", "constraints")
    words = set(re.findall(r"\w+", str([written, *map(scenario.input.get, keys)])))
    moved = any(key.rpartition(".")[2] in written for key in point)
    if scenario.stock and not scenario.stock.law and moved:
        for name in sorted(words.intersection(REFERENCES) - written.keys()):
            cause = f"Under a typed growth law, {name} cannot follow a sweep of steady states."
            raise scenario.error("model.growth", cause, f"Give {name} as a parameter.")


def fresh_names(scenario: Scenario) -> Iterator[str]:
    """Names that appear nowhere in the scenario."""
    text = str(scenario.input)
    return (name for name in map("varied{}_".format, count()) if name not in text)
