import math

import numpy as np
import pytest

from ocp.core.expression import evaluate, names
from ocp.core.growth import LAWS, law_name
from ocp.core.integration import integrate


def growth(law, **values):
    return evaluate(LAWS[law].growth, {"r": 0.5, "K": 100.0, "x": 20.0, **values})


def test_each_law_has_its_closed_form():
    assert growth("logistic") == pytest.approx(8)
    assert growth("gompertz") == pytest.approx(10 * math.log(5))
    assert growth("pella-tomlinson", m=3) == pytest.approx(5 * (1 - 0.04))


def test_pella_tomlinson_holds_the_other_two():
    assert growth("pella-tomlinson", m=2) == pytest.approx(growth("logistic"))
    assert growth("pella-tomlinson", m=1 + 1e-7) == pytest.approx(growth("gompertz"), rel=1e-6)


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_a_law_lists_the_parameters_that_it_uses(law):
    assert names(law.growth) == {"x", *law.parameters}


def test_names_are_known_as_people_write_them():
    written = ["Pella Tomlinson", "pella_tomlinson", "Schaefer", "FOX", "r*x"]
    meant = ["pella-tomlinson", "pella-tomlinson", "logistic", "gompertz", None]
    assert [law_name(name) for name in written] == meant


@pytest.mark.parametrize("mortality", [0, 0.2, 0.5, 2])  # at 0.5 the logistic's decay is zero
@pytest.mark.parametrize("name", [name for name, law in LAWS.items() if law.fished])
def test_a_closed_form_solves_its_laws_equation(name, mortality):
    law, times = LAWS[name], np.linspace(0, 3, 7)
    values = {"r": 0.5, "K": 100.0} | ({law.shape.parameter: 2.7} if law.shape else {})

    def rate(x, _):
        return evaluate(law.growth, {**values, "x": x}) - mortality * x

    integrated = integrate(rate, [20.0], times, 1e-12)[:, 0]
    assert law.fished(20.0, mortality, times, **values) == pytest.approx(integrated, rel=1e-9)


@pytest.mark.parametrize("name", [name for name, law in LAWS.items() if law.shape])
def test_a_law_tends_to_the_one_that_its_shape_names(name):
    shape = LAWS[name].shape
    near = growth(name, **{shape.parameter: shape.limit + 1e-7})
    assert near == pytest.approx(growth(shape.to), rel=1e-6)
