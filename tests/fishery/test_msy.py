import math

import pytest

import ocp
from ocp.fishery.msy import msy_point


def point(growth, t=0.0, catchability="q", **parameters):
    model = {"growth": growth, "catchability": catchability, "parameters": parameters}
    scenario = ocp.load({"model": model, "price": 1, "cost": 1})
    return msy_point(scenario.stock, scenario.parameters, t)


@pytest.mark.parametrize("size", [1e-9, 1.0, 5e14])
@pytest.mark.parametrize(
    ("growth", "more", "share", "mortality"),
    [
        ("logistic", {}, 0.5, 0.4),
        ("gompertz", {}, 1 / math.e, 0.8),
        ("pella-tomlinson", {"m": 0.8}, 0.8**5, 1.0),
        ("min(r*x, r*(K - x)/2)", {}, 1 / 3, 0.8),
    ],
)
def test_closed_forms_in_any_units(size, growth, more, share, mortality):
    found = point(growth, r=0.8, K=size, q=1e-3, **more)
    assert found.biomass == pytest.approx(share * size, rel=1e-12, abs=0)
    assert found.catch == pytest.approx(mortality * share * size, rel=1e-12, abs=0)
    assert found.effort == pytest.approx(mortality / 1e-3, rel=1e-12)


def test_depensation_peaks_above_its_trough():
    found = point("x*(x - 1)*(4 - x)", q=1)
    assert found.biomass == pytest.approx((5 + math.sqrt(13)) / 3, rel=1e-12)


def test_time_and_catchability_are_taken_at_the_peak():
    found = point("x*(1 - x/(10 + t))", t=10, catchability="q/x", q=2)
    assert (found.biomass, found.catch, found.effort) == pytest.approx((10, 5, 2.5))


@pytest.mark.parametrize("growth", ["0.1*x", "0", "-x", "x*(1 - x) - 1"])
def test_no_positive_peak_is_nan(growth):
    assert math.isnan(point(growth, q=1).biomass)
