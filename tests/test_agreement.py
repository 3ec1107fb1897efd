"""The solver and the theory share no numerics, so each is the other's test."""

import math

import numpy as np
import pytest

import ocp

LAWS = {
    "logistic": "logistic",
    "gompertz": "gompertz",
    "pella-tomlinson": "pella-tomlinson",
    "typed": "r*x*(1 - x/K)/(1 + 0.5*x/K)",
}


def draw_fishery(seed: int) -> dict:
    """A solvable fishery in arbitrary units, from its ratios: δ/r, rT, qE/r and c/(pqK)."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(math.log(low), math.log(high))))

    def sometimes(chance: float, value: float) -> float:
        return value if random.random() < chance else 0.0

    r, capacity, q, price = spread(1e-4, 1e2), spread(1, 1e12), spread(1e-9, 1), spread(1e-3, 1e6)
    law = str(random.choice(list(LAWS)))
    model = {"growth": LAWS[law], "parameters": {"r": r, "K": capacity, "q": q}}
    if law == "pella-tomlinson":
        model["parameters"]["m"] = float(random.choice([0.5, 0.8, 1.5, 3.0]))
    if random.random() < 0.15:
        model["catchability"] = "q*(1.2 - 0.4*x/K)"
    most, start = spread(0.1, 300) * r / q, sometimes(0.2, 1970.0)
    scenario = {
        "model": model,
        "price": price,
        "cost": sometimes(0.9, spread(0.01, 1.2) * price * q * capacity),
        "discount": sometimes(0.9, spread(0.003, 3) * r),
        "horizon": [start, start + spread(0.3, 300) / r],
        "effort": {"min": sometimes(0.3, spread(0.02, 0.8) * min(most, r / q)), "max": most},
        "initial": spread(0.02, 1.3) * capacity,
    }
    if random.random() < 0.15:
        scenario["salvage"] = f"{spread(0.1, 1.2) * price!r}*x"
    return scenario | draw_terminal(scenario, random)


def draw_terminal(scenario: dict, random: np.random.Generator) -> dict:
    """Free, a floor or fixed, at a stock that some constant effort within the bounds ends at."""
    from scipy.integrate import solve_ivp

    from ocp.core.expression import evaluate

    loaded, bounds = ocp.load(scenario), scenario["effort"]
    parameters = scenario["model"]["parameters"]
    heaviest = min(bounds["max"], max(2 * bounds["min"], 0.8 * parameters["r"] / parameters["q"]))
    effort = bounds["min"] + random.uniform(0.05, 0.95) * (heaviest - bounds["min"])

    def rate(_, log_x):
        x = np.exp(log_x)
        return evaluate(loaded.states[0].rate, {**loaded.parameters, "x": x, "E": effort}) / x

    run = solve_ivp(rate, scenario["horizon"], [math.log(scenario["initial"])], "LSODA", rtol=1e-9)
    stock = math.exp(run.y[0, -1])
    choices = ["free", {"min": stock}, stock] if stock > 1e-3 * parameters["K"] else ["free"]
    return {"terminal": choices[random.integers(len(choices))]}


@pytest.mark.parametrize("seed", range(40))
def test_numeric_and_analytic_paths_agree(seed):
    scenario = draw_fishery(seed)
    analytic = ocp.solve(scenario).summary["analytic"]

    assert "unavailable" not in analytic, scenario
    limits = {
        "objective": 1e-9,
        "switches": 1e-7,
        "biomass": 1e-6,
        "effort": 1e-6,
        "shadow_price": 1e-5,
    }
    beyond = {
        name: analytic["errors"][name]
        for name in limits
        if not float(analytic["errors"][name]) <= limits[name]
    }
    assert not beyond, scenario
