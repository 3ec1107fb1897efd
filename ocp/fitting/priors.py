"""Priors: normal densities on the logarithm of a parameter, or of the ratio of two.

Each adds ½·((ln value − ln median) ÷ sd)² + ln(√(2π)·sd) to the negative log-likelihood. The
defaults are those of Pedersen and Berg (2017), and the classes of resilience those of Froese and
others (2017), Fish and Fisheries 18.
"""

import math
from dataclasses import dataclass

Z = 1.959963984540054  # the 95% limit of a standard normal variable
RESILIENCE = {  # the 95% range of r
    "high": (0.6, 1.5),
    "medium": (0.2, 0.8),
    "low": (0.05, 0.5),
    "very-low": (0.015, 0.1),
}


@dataclass(frozen=True)
class Prior:
    """On the parameter `of`, divided by the parameter `over` if there is one."""

    of: str
    over: str | None
    median: float
    sd: float
    is_default: bool = False

    @property
    def name(self) -> str:
        return f"{self.of}/{self.over}" if self.over else self.of

    @property
    def powers(self) -> dict[str, float]:
        return {self.of: 1.0} | ({self.over: -1.0} if self.over else {})


# SPiCT's density of the first stock, which is too wide to count as knowledge.
FIRST_STOCK = Prior("initial", "K", math.exp(-0.2234), 10.0, is_default=True)


def defaults(shapes: list[str], sigmas: list[str]) -> list[Prior]:
    """Those of the state-space model, whose data seldom tell its kinds of noise apart."""
    ratios = [*((sigma, "noise") for sigma in sigmas), ("sigma_catch", "sigma_F")]
    return [
        FIRST_STOCK,
        *(Prior(shape, None, 2.0, 2.0, is_default=True) for shape in shapes),
        *(Prior(of, over, 1.0, 2.0, is_default=True) for of, over in ratios),
    ]


def from_range(name: str, low: float, high: float) -> Prior:
    return Prior(name, None, math.sqrt(low * high), math.log(high / low) / (2 * Z))
