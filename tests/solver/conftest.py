import pytest

import ocp


@pytest.fixture
def unit():
    """Solves a logistic stock with r, K, q and the price all 1, with these keys in place."""

    def solve(**keys):
        model = {"growth": keys.pop("growth", "logistic"), "parameters": {"r": 1, "K": 1, "q": 1}}
        usual = {"price": 1, "cost": 0.2, "discount": 0.05, "horizon": 10, "initial": 0.5}
        return ocp.solve({"model": model, "effort": {"max": 2}} | usual | keys)

    return solve


@pytest.fixture
def system():
    def solve(states, controls, **keys):
        return ocp.solve({"model": {"states": states}, "controls": controls, **keys})

    return solve
