"""What `ocp fit` says and writes."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.commands.fit.stocks import Assessments
from ocp.report.contents import Report

ECONOMICS = {"price": 1000, "cost": 5000, "discount": 0.1, "effort": {"max": 35000}}


def fishery(mortality, r=0.5, initial=1000.0, noise=0.03):
    x, rows = initial, []
    for year, rate in enumerate(mortality):
        rows.append((1980 + year, rate * x, x / 500))
        x += r * x * (1 - x / 1000) - rate * x
    data = pd.DataFrame(rows, columns=["year", "catch", "cpue"])
    return data.assign(
        cpue=data["cpue"] * np.exp(np.random.default_rng(0).normal(0, noise, len(data)))
    )


CYCLE = 0.2 - 0.18 * np.cos(np.arange(30) / 4)


def test_the_model_file_is_solved_and_drawn_from(tmp_path):
    run = CliRunner().invoke(
        app, ["fit", "yellowfin-annual", "--method", "one-step", "--json", "--out", str(tmp_path)]
    )
    summary = json.loads(run.stdout)
    drawn = {"fit", "residuals", "stock", "production", "kobe"}
    assert {path.stem for path in tmp_path.glob("*.png")} == drawn
    keys = {"horizon": 5, "initial": "0.7*K", "uncertainty": {"parameters": "fitted"}}
    scenario = ocp.load({"model": str(tmp_path / "model.yaml"), **ECONOMICS, **keys})
    assert scenario.parameters["K"] == summary["parameters"]["K"]
    covariance = scenario.study.uncertainty.parameters
    errors = [summary["standard_errors"][n] / summary["parameters"][n] for n in covariance.names]
    assert np.sqrt(np.diag(covariance.matrix)) == pytest.approx(errors)
    assert ocp.solve(scenario).summary["status"] == "optimal"
    again = ocp.fit(pd.DataFrame(summary["input"]["data"]), method=summary["input"]["method"])
    assert again.parameters == summary["parameters"]


def test_an_unidentified_fit_leaves_no_model(tmp_path):
    common = ["fit", "yellowfin-annual", "--no-plots", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, [*common, "--method", "schnute"]).exit_code == 0
    assert CliRunner().invoke(app, [*common, "--discrete"]).exit_code == 1
    assert not (tmp_path / "model.yaml").exists()


@pytest.mark.parametrize(
    ("data", "fix", "warning"),
    [
        (fishery(CYCLE, initial=1900), {}, "far above"),
        (fishery(CYCLE, r=1.2), {}, "belongs to the discrete model"),
        (fishery(CYCLE / 10), {"r": 0.5, "K": 1000}, "little contrast"),
        (fishery(np.linspace(0, 0.35, 30), noise=0.01), {}, "moves one way"),
        (fishery(CYCLE), {"r": 0.2}, "runs of one sign"),
        ("yellowfin-annual", {"initial": "K"}, "is open for r (at both ends), K (above)"),
    ],
)
def test_warnings(data, fix, warning):
    assert warning in " ".join(ocp.fit(data, discrete=True, fix=fix).warnings)


def test_good_data_raise_no_warning():
    data = fishery(CYCLE, r=0.45)
    assert ocp.fit(data.assign(effort=data["catch"] / data["cpue"]), discrete=True).warnings == []


def test_the_models_q_belongs_to_the_effort_and_not_to_a_standardised_index():
    fit = ocp.fit(fishery(CYCLE).assign(effort=CYCLE / 0.004), discrete=True)
    assert fit.parameters["q"] == pytest.approx(0.002, rel=0.1)
    assert fit.model["parameters"]["q"] == pytest.approx(0.004, rel=0.1)
    assert any("is not catch ÷ effort" in warning for warning in fit.warnings)


def test_mohns_rho_leaves_out_and_names_a_failed_refit():
    data, fix = fishery(CYCLE[4:11], noise=0.01), {"initial": "K", "r": 0.5}
    fit = ocp.fit(data, discrete=True, fix=fix, peels=4)
    stocks = [ocp.fit(data[:-n], discrete=True, fix=fix).table["biomass"] for n in (1, 2, 3)]
    biases = [s.iloc[-1] / fit.table["biomass"][len(s) - 1] - 1 for s in stocks]
    assert fit.summary["retrospective"]["mohns_rho"] == pytest.approx(np.mean(biases))
    assert "The refit to 1982 failed" in fit.warnings[-1]
    assert len(fit.plot("retrospective").axes[0].lines) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"last": 1970}, "only 3 observations for 5"),
        ({"method": "shnute"}, "Did you mean 'schnute'"),
        ({"method": "schnute", "growth": "fox"}, "logistic growth only"),
        ({"method": "effort", "discrete": True}, "no discrete form"),
        ({"weights": (0.5, 0.5)}, "no weights"),
        ({"method": "schnute", "weights": (2, 0)}, "from 0 to 1"),
        ({"fix": "initial=K"}, "Give a mapping"),
        ({"index": 2}, "no column '2'"),
        ({"fix": {"m": 2}}, "no parameter 'm'"),
        ({"fix": {"r": -1}}, "positive"),
        ({"fix": {"r": 2.5}, "discrete": True}, "oscillates"),
        ({"fix": {"m": 1}, "growth": "pella-tomlinson"}, "gompertz"),
        ({"first": "1983Q3"}, "not a year"),
        ({"first": 2050}, "1968 to 1999"),
        ({"peels": 99}, "from 0 to 30"),
        ({"catch": "cach"}, "Did you mean 'catch'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ocp.InputError, match=message):
        ocp.fit("yellowfin-annual", **options)


@pytest.mark.parametrize("method", ["observation", "schnute", "one-step", "effort"])
def test_a_year_of_zero_catch_is_valid_and_no_catch_at_all_is_not(method):
    mortality = np.where(np.arange(30) == 12, 0, CYCLE)
    data = fishery(mortality, noise=0).drop(columns="cpue").assign(effort=500 * mortality)
    assert ocp.fit(data, method=method).msy.catch == pytest.approx(125, rel=0.15)
    with pytest.raises(ocp.InputError):
        ocp.fit(data.assign(catch=0.0), method=method)


def test_options_may_be_numpy_numbers():
    fit = ocp.fit("yellowfin-annual", method="schnute", weights=np.array([1, 1]), peels=np.int64(1))
    assert (fit.summary["input"]["weights"], fit.summary["input"]["peels"]) == ([1, 1], 1)
    assert fit.model["fit"]["weights"] == [1, 1]


def test_the_kobe_plot_of_quarters_has_a_point_a_year():
    fixed = {"r": 0.6, "K": 2e6, "initial": "K", "q": 1e-5}
    fit = ocp.fit("yellowfin-quarterly", method="effort", fix=fixed, last=1972)
    path = max(fit.plot("kobe").axes[0].lines, key=lambda line: len(line.get_xdata()))
    yearly = fit.table["relative_biomass"].to_numpy().reshape(5, 4).mean(axis=1)
    assert path.get_xdata() == pytest.approx(yearly)


def test_fixed_parameters_that_exhaust_the_stock_fail():
    with pytest.raises(ocp.Failed, match="exhaust"):
        ocp.fit("yellowfin-annual", fix={"r": 0.1, "K": 1e5, "initial": "K", "q": 1e-5})


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_every_stock_keeps_its_row(tmp_path, jobs):
    good = fishery(CYCLE)
    stocks = {"=north": good, "short": good[:3], "gap": good.drop(5), "south": good * [1, 3, 1]}
    pd.concat(stocks, names=["stock"]).droplevel(1).to_csv(tmp_path / "long.csv")
    line = ["fit", str(tmp_path / "long.csv"), "--stock", "all", "--discrete", "--jobs", jobs]
    assert CliRunner().invoke(app, [*line, "--out", str(tmp_path / "out")]).exit_code == 0
    table = pd.read_csv(tmp_path / "out/stocks.csv")
    assert table["stock"].tolist() == ["'=north", "short", "gap", "south"]
    assert table["status"].tolist() == ["fitted", "invalid", "invalid", "fitted"]
    assert "1985 is missing" in table["reason"][2]
    assert table["K"][3] == pytest.approx(3 * ocp.fit(good, discrete=True).parameters["K"])


def test_fitted_stocks_with_a_vast_or_open_interval_of_msy_are_named():
    ends = {"narrow": (5, 20), "vast": (1, 1e4), "open": (5, None), "fixed": (None, None)}
    rows = [
        {"stock": name, "status": "fitted", "msy_lower": low, "msy_upper": high}
        for name, (low, high) in ends.items()
    ]
    said = Assessments(rows, Report("fit", "stocks", "stocks")).report.conclusion
    assert said[1].endswith("factor of 10 for vast, open.")
