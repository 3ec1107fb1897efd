"""A verdict and its reason follow from the numbers alone."""

import math

import pytest

from ocp.commands.reproduce.paper import Slip, compare, finding, formula, missing, one_digit_off
from ocp.papers.sources import last_place


@pytest.mark.parametrize(
    ("figure", "unit"),
    [("25121.0", 0.1), ("25121", 1), ("-1.0", 0.1), ("22e3", 1000), ("27.1e-6", 1e-7)],
)
def test_the_printed_digits_give_the_last_place(figure, unit):
    assert last_place(figure) == pytest.approx(unit, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        (10.5, "agrees"),
        (9.5, "agrees"),
        (10.51, "differs"),
        (9.49, "differs"),
        (math.nan, "differs"),
    ],
)
def test_the_tolerance_decides(ours, verdict):
    assert compare("x", "10", ours, 0.5, "printed").verdict == verdict


def test_a_reason_is_given_only_if_it_was_shown():
    guess, shown = Slip("A guess.", False, 12), Slip("Shown.", True, 10)
    assert compare("x", 10, 11, 0.5, "printed", [guess]).unexplained
    assert finding("x", False, "Evidence.", "printed", [guess]).unexplained
    row = compare("x", 10, 11, 0.5, "printed", [guess, shown])
    assert (row.note, row.slip, row.unexplained) == ("Shown.", 10, False)
    assert compare("x", 10, 10, 0.5, "printed", [shown]).note == ""
    assert not missing("x", "No data.").unexplained


@pytest.mark.parametrize(
    ("printed", "ours"), [([1, 2], [1, 2.000001]), ([1], [math.nan]), ([], [])]
)
def test_a_formula_must_hold_at_every_point(printed, ours):
    assert formula("x", printed, ours, "printed").verdict == "differs"


def test_a_misprint_is_one_digit():
    assert one_digit_off("363600", 363_000, 1)
    assert not one_digit_off("363650", 363_000, 1)
