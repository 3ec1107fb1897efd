import math

import pytest

from ocp.core.expression import evaluate, names
from ocp.core.growth import LAWS, law_name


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
