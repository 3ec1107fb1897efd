"""The arithmetic that gives the paper's Table 3.

With q = a − b·x the unit cost is C = c/(q·x), and C′ = −c/(q·x²) + b·c/(q²·x). The table follows
from the golden rule with a minus in place of that plus, and its effort from q = a.
"""

from collections.abc import Mapping

from scipy.optimize import brentq

from ocp.core.scenario import Scenario
from ocp.papers.sources import printed

Numbers = Mapping[str, float]
CAUSE = "The paper reverses the sign of the b term of C′(x)"


def numbers(scenario: Scenario, **changes: float) -> Numbers:
    economics = {key: float(scenario.input[key]) for key in ("price", "cost", "discount")}
    return {**scenario.parameters, **economics, **changes}


def step() -> float:
    return float(printed("dreyfus")["table 3 step"])


def stock(given: Numbers, sign: float = -1) -> float:
    """The root of the golden rule. With `sign` = 1 the rule is the right one."""
    r, K, a, b, c = (given[name] for name in ("r", "K", "a", "b", "cost"))

    def rule(x: float) -> float:
        q = a - b * x
        slope = -c / (q * x**2) + sign * b * c / (q**2 * x)
        margin = given["price"] - c / (q * x)
        return (r * (1 - 2 * x / K) - given["discount"]) * margin - slope * r * x * (1 - x / K)

    return float(brentq(rule, K / 4, K))


def harvest(given: Numbers, x: float) -> dict[str, float]:
    catch = given["r"] * x * (1 - x / given["K"])
    return {"biomass": x, "catch": catch, "effort": catch / (given["a"] * x)}


def cells(given: Numbers) -> dict[str, float]:
    """One line of the table."""
    return harvest(given, step() * round(stock(given) / step()))
