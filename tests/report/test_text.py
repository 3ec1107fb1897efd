"""Money as it is written in sentences."""

import numpy as np
import pytest

import ocp
from ocp.report.text import money


@pytest.mark.parametrize(
    ("currency", "value", "written"),
    [
        (None, 708_157_545, "708 million"),
        ("$", np.float64(1.2749e9), "$1.27 billion"),
        ("US$", np.float64(-31_415.9), "-US$31,400"),
        ("pesos", 999_999.9, "1 million pesos"),
        ("€", -0.0, "€0"),
    ],
)
def test_money_is_rounded_and_has_its_currency(currency, value, written):
    units = {"currency": currency} if currency else None
    assert money(ocp.load("yellowfin-rebuild", units=units), value) == written
