"""Priors, CVs and the times of indices, in the fit without process error."""

import math
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app

# With no fishing, this stock is 1000 ÷ (1 + 9·exp(−t/2)). The catches are too small to matter.
KNOWN = {"r": 0.5, "K": 1000, "initial": 100}
YEARS = np.arange(12)
CATCH = pd.DataFrame({"year": 2000 + YEARS, "catch": 1e-7})
ERRORS = np.random.default_rng(0).normal(0, 0.1, len(YEARS))


def stock(t):
    return 1000 / (1 + 9 * np.exp(-t / 2))


def mean_stock(start, end):
    return 2000 * np.log((np.exp(end / 2) + 9) / (np.exp(start / 2) + 9)) / (end - start)


DATA = CATCH.assign(cpue=mean_stock(YEARS, YEARS + 1) * np.exp(ERRORS))


@pytest.mark.parametrize(
    ("times", "timing", "expected"),
    [
        ({"year": 2000 + YEARS}, None, mean_stock(YEARS, YEARS + 1)),
        ({"year": 2000 + YEARS}, 1, stock(YEARS + 1)),
        ({"year": 2000 + YEARS}, {"Survey": 0.3}, stock(YEARS + 0.3)),
        ({"year": 2000.25 + YEARS}, None, stock(YEARS + 0.25)),
        ({"year": 2000 + YEARS, "quarter": 3}, None, mean_stock(YEARS + 0.5, YEARS + 0.75)),
        ({"year": 2000 + YEARS, "month": 5.1}, None, stock(YEARS + 4.6 / 12)),
        ({"year": 2000 + YEARS, "year.survey": 2000 + YEARS}, None, stock(YEARS)),
    ],
)
def test_an_index_measures_the_stock_of_its_own_time(times, timing, expected):
    survey = pd.DataFrame(times | {"survey": expected * np.exp(ERRORS)})
    found = ocp.fit([CATCH, survey], fix=KNOWN | {"q": 1}, timing=timing)
    assert found.report.tables["observations"]["predicted"].tolist() == pytest.approx(expected)
    assert found.current["B_over_Bmsy"] == pytest.approx(stock(12) / 500)
    again = ocp.fit(pd.DataFrame(found.summary["input"]["data"]), fix=KNOWN | {"q": 1})
    assert again.criterion == pytest.approx(found.criterion)


def test_a_prior_and_cvs_weigh_as_in_a_normal_mean():
    cv = np.linspace(0.1, 0.5, len(YEARS))
    sds, centres = np.append(0.1 * cv / cv.mean(), 0.05), np.append(ERRORS, math.log(1.2))
    found = ocp.fit(DATA.assign(cpue_cv=cv), fix=KNOWN | {"sigma": 0.1}, prior={"q": (1.2, 0.05)})
    best, q = np.average(centres, weights=sds**-2), found.parameters["q"]
    assert math.log(q) == pytest.approx(best, abs=1e-7)
    assert found.standard_errors["q"] / q == pytest.approx(np.sum(sds**-2) ** -0.5)
    density = ((centres - best) / sds) ** 2 + np.log(2 * math.pi * sds**2)
    assert found.criterion == pytest.approx(density.sum() / 2)
    unweighted = ocp.fit(DATA.assign(cpue_cv=cv), fix=KNOWN, se="none")
    assert math.log(unweighted.parameters["q"]) == pytest.approx(ERRORS.mean(), abs=1e-7)


def test_a_prior_on_sigma_gives_the_posterior_mode():
    sigma = ocp.fit(DATA, fix=KNOWN, prior={"sigma": "0.3,0.2"}).parameters["sigma"]
    slope = len(YEARS) * (1 - ERRORS.var() / sigma**2) + math.log(sigma / 0.3) / 0.2**2
    assert slope == pytest.approx(0, abs=1e-5)


def test_a_class_of_resilience_is_its_95_percent_range():
    prior = ocp.fit(DATA, fix={"K": 1000, "initial": 100}, resilience="Very low").summary["priors"][
        "r"
    ]
    ends = prior["median"] * np.exp(np.array([-1.96, 1.96]) * prior["sd"])
    assert ends == pytest.approx([0.015, 0.1], rel=1e-4)


def test_the_interval_of_status_allows_for_the_shape_of_growth():
    """Bmsy/K = m^(1/(1 − m)), and an unfished stock stays at K whatever m is."""
    options = {"fix": {"r": 0.5, "K": 1000, "initial": "K", "q": 0.5}, "prior": {"m": (3, 0.1)}}
    found = ocp.fit(DATA, growth="pella-tomlinson", **options)
    low, high = found.current_intervals["B_over_Bmsy"]
    slope = 3 * math.log(3) / 4 - 1 / 2
    assert math.log(high / low) == pytest.approx(2 * 1.959964 * 0.1 * slope, rel=1e-4)


def test_a_start_far_above_k_is_no_fit():
    falling = CATCH.assign(
        catch=0.01, cpue=np.exp(ERRORS) / (1 - 0.98 * np.exp(-(YEARS + 0.0) / 2))
    )
    with pytest.raises(ocp.Unidentified, match=r"starts at [\d.]+ times K"):
        ocp.fit(falling, fix={"r": 0.5, "K": 1000}, timing=0)


def test_the_command_that_is_offered_runs(tmp_path):
    with pytest.raises(ocp.Unidentified) as caught:
        ocp.fit("yellowfin-annual", first=1969, effort="effort")
    words = shlex.split(caught.value.reason.partition("try: ocp ")[2])
    assert {"--from", "1969", "--effort", "state-space"} <= set(words)
    assert CliRunner().invoke(app, [*words, "--no-plots", "--out", str(tmp_path)]).exit_code == 0


def test_a_catch_ten_times_too_large_is_named():
    wrong = DATA.assign(catch=np.where(YEARS == 7, 10, 1))
    assert "The catch of 2007 (10" in ocp.fit(wrong, fix=KNOWN).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"k": (1, 1)}}, "Did you mean 'K'"),
        ({"prior": {"sigma/nois": (1, 1)}, "method": "state-space"}, "Did you mean 'sigma/noise'"),
        ({"prior": {"r": "0.4"}}, "the median and the sd"),
        ({"prior": {"r": (-0.9, 1)}}, "not its logarithm"),
        ({"prior": {"initial/K": (80, 0.2)}}, "0.8 for 80%"),
        ({"prior": {"r": (0.4, 0)}}, "use --fix"),
        ({"prior": {"r": None}}, "no default prior"),
        ({"prior": "r=1,1"}, "Give a mapping"),
        ({"prior": {"r": (1, 1)}, "fix": {"r": 1}}, "r is fixed"),
        ({"prior": {"r": (1, 1)}, "resilience": "low"}, "has a prior already"),
        ({"resilience": "medum"}, "Did you mean 'medium'"),
        ({"resilience": "low", "method": "schnute"}, "takes no priors"),
        ({"timing": 6}, "month 6 is 0.458"),
        ({"timing": {"cpeu": 0.5}}, "Did you mean 'cpue'"),
        ({"timing": 0.5, "discrete": True}, "its own timing"),
        ({"fix": {"initial": "K - 1e-10"}, "method": "state-space"}, "multiple of K"),
        ({"stock": "all"}, "No column names any stocks"),
        ({"jobs": 2}, "add --stock all"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ocp.InputError, match=message):
        ocp.fit(DATA, **options)


def test_indices_with_different_times_are_fitted_together():
    times = YEARS[::2] + 0.4
    survey = pd.DataFrame({"year": 2000 + times, "survey": 2 * stock(times) * np.exp(ERRORS[::2])})
    found = ocp.fit([DATA, survey], fix=KNOWN, peels=1)
    assert found.parameters["q_survey"] == pytest.approx(2 * math.exp(ERRORS[::2].mean()))
    assert found.table["observed_survey"].count() == len(times)


def test_several_indices_are_named_since_one_may_be_no_index():
    found = ocp.fit(DATA.assign(survey_n=50 + YEARS), fix=KNOWN)
    assert "The indices are cpue, survey_n." in found.report.conclusion
