"""What differs from one simulated run to the next.

Runs go in batches, each with its own seeded streams, so memory is bounded and every policy meets
the same draws.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ocp.core.expression import Array
from ocp.core.policies import PRESENT_F, PRESENT_STOCK, Covariance, Uncertainty
from ocp.core.scenario import Scenario
from ocp.fishery.msy import drawn_references, peak_of

Error = Callable[[], Any]
ON_REFERENCE = 1e-6  # a stock or a mortality that is held on its level at MSY is not beyond it


@dataclass(frozen=True)
class Draws:
    """`parameters` may hold the present stock, and the present F as a multiple of its estimate."""

    size: int
    parameters: Mapping[str, Array]
    observation: float
    sea: np.random.Generator
    survey: np.random.Generator

    def shock(self, variance: float) -> Any:
        """The logarithm of the factor by which noise moves the stock in one step."""
        draws = self.sea.standard_normal(self.size) if variance else 0.0
        return math.sqrt(variance) * draws - variance / 2

    def error(self) -> Any:
        """The factor by which the next decision misjudges the stock."""
        return np.exp(self.observation * self.survey.standard_normal(self.size))


def batches(scenario: Scenario, uncertainty: Uncertainty, most: int) -> Iterator[Draws]:
    for index, done in enumerate(range(0, uncertainty.runs, most)):
        size = min(most, uncertainty.runs - done)
        sea, nature, survey = np.random.default_rng([uncertainty.seed, index]).spawn(3)
        drawn = _parameters(scenario, uncertainty, nature, size)
        yield Draws(size, drawn, uncertainty.observation, sea, survey)


def _parameters(
    scenario: Scenario, uncertainty: Uncertainty, random: np.random.Generator, size: int
) -> dict[str, Array]:
    """Lognormal draws: with a cv the stated value is their mean, and with a fit their median."""
    given = uncertainty.parameters
    if isinstance(given, Covariance):
        names, centre = list(given.names), np.zeros(len(given.names))
        logs = random.multivariate_normal(centre, given.matrix, size, "ignore", method="eigh").T
    else:
        names = sorted(given)
        variances = np.log1p(np.square([given[name] for name in names]))[:, None]
        logs = np.sqrt(variances) * random.standard_normal((len(names), size)) - variances / 2
    values = stated(scenario)
    return {name: values[name] * np.exp(log) for name, log in zip(names, logs, strict=True)}


def stated(scenario: Scenario) -> dict[str, Any]:
    """All that can be drawn, at the values that the scenario gives."""
    return {**scenario.parameters, PRESENT_STOCK: scenario.states[0].initial, PRESENT_F: 1.0}


def kobe(
    scenario: Scenario, drawn: Mapping[str, Array], time: float
) -> Callable[[Any, Any, Any], tuple[Array, Array]]:
    """A test of each run against its own MSY: whether stock ≥ Bmsy, and whether F ≤ Fmsy.

    It takes the stock, and a year's integrals of the catch and the stock. With no MSY it gives nan.
    """
    assert scenario.stock is not None
    growth, values = scenario.stock.growth, {**scenario.parameters, "t": time}
    stock, mortality = drawn_references(growth, {**values, **drawn}, peak_of(growth, values))

    def test(x: Any, catch: Any, exposure: Any) -> tuple[Array, Array]:
        light = (catch <= mortality * exposure * (1 + ON_REFERENCE)) & (x > 0)
        return (x >= stock * (1 - ON_REFERENCE)) + 0 * stock, light + 0 * stock

    return test
