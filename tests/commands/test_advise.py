"""`ocp advise`: the options and the matrix against closed forms, and the way from a fit."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app

R, K, Q = 0.8, 1000.0, 0.01
MODEL = {"growth": "logistic", "parameters": {"r": R, "K": K, "q": Q}}
STOCK = {"model": MODEL, "initial": 400}
PRICES = {"price": 10, "cost": 8, "discount": 0.1, "effort": {"max": 200}}
FITTED = MODEL | {"fit": {"current": {"biomass": 400.0, "F": 0.2, "catch": 90.0}}}


def fished(stock, mortality):
    """A year's catch from a logistic stock under a constant F, and the stock that is left."""
    rate = R - mortality
    gain = 1 + R * stock / (K * rate) * math.expm1(rate)
    return mortality * K / R * math.log(gain), stock * math.exp(rate) / gain


def options(scenario):
    return ocp.advise(scenario, catches=[0], years=1).options.set_index("option")


def told(advice):
    return " ".join(advice.summary["conclusion"])


def test_each_option_takes_what_its_mortality_does():
    table = options(FITTED)
    rates = {"no-fishing": 0, "Fmsy": 0.4, "F-25%-less": 0.15, "present-F": 0.2, "F-25%-more": 0.25}
    assert list(table.index) == [*rates, "present-catch", "ICES-rule"]
    for name, mortality in rates.items():
        catch, left = fished(400, mortality)
        expected = [catch, left, left / 500, mortality / 0.4]
        assert table.loc[name].tolist() == pytest.approx(expected, rel=1e-8)
    assert table.catch["present-catch"] == pytest.approx(90)


def test_options_that_the_input_cannot_give_are_left_out():
    table = options(STOCK)
    assert list(table.index) == ["no-fishing", "Fmsy", "ICES-rule"]
    assert "cost" not in table


@pytest.mark.parametrize(("stock", "mortality"), [(400, 0.4), (200, 0.32), (140, 0)])
def test_the_ices_rule_eases_off_below_half_of_bmsy_and_then_closes(stock, mortality):
    row = options(STOCK | {"initial": stock}).loc["ICES-rule"]
    assert (row.catch, row.biomass) == pytest.approx(fished(stock, mortality), rel=1e-8)


def test_the_ices_rule_advises_the_35th_percentile():
    """By the delta method, from the elasticity of the catch in the present stock."""
    joint = {"names": ["biomass"], "matrix": [[0.09]]}
    model = MODEL | {"fit": FITTED["fit"] | {"joint_covariance": joint}}
    scenario = {"model": model, "initial": "fitted", "uncertainty": {"parameters": "fitted"}}
    row = options(scenario).loc["ICES-rule"]
    catch = fished(400, 0.4)[0]
    elasticity = math.log(fished(400 * math.exp(1e-6), 0.4)[0] / catch) / 1e-6
    assert row.catch == pytest.approx(catch * math.exp(0.3 * elasticity * norm.ppf(0.35)), rel=1e-3)
    assert (row.catch, row.biomass) == pytest.approx(fished(400, 0.4 * row.F_over_Fmsy))


def test_the_ices_rule_advises_less_for_an_uncertain_capacity():
    uncertainty = {"parameters": {"K": {"cv": 0.5}}, "runs": 20000}
    variance = math.log1p(0.5**2)
    share = math.exp(variance**0.5 * norm.ppf(0.35) - variance / 2)
    advised = options(STOCK | {"uncertainty": uncertainty}).catch["ICES-rule"]
    assert advised == pytest.approx(share * fished(400 / share, 0.4)[0], rel=3e-3)


def test_advice_that_beats_the_optimum_is_said_to_break_a_condition():
    effort = {"max": 200, "initial": 150, "ramp": 20}
    advice = ocp.advise(STOCK | PRICES | {"horizon": 3, "effort": effort}, years=1)
    assert "more, but is not allowed. It breaks effort.ramp." in told(advice)


def test_an_option_costs_what_a_plan_that_begins_with_it_loses():
    fishery = STOCK | PRICES | {"horizon": 6}
    table, best = options(fishery), ocp.solve(fishery)
    closed = ocp.solve(fishery | {"effort": {"max": {"steps": {0: 0, 1: 200}}}})
    assert table.cost["no-fishing"] == pytest.approx(best.objective - closed.objective, rel=1e-6)
    assert table.catch["optimum"] == pytest.approx(best.report.tables["annual"].catch[0])
    assert table.cost.idxmin() == "optimum"


def test_with_no_optimum_the_options_remain_and_the_reason_is_told():
    advice = ocp.advise(STOCK | PRICES | {"discount": 0}, years=1)
    assert "cost" not in advice.options
    assert "Without discounting" in told(advice)


def test_no_fishing_takes_nothing_whatever_the_least_effort():
    assert options(STOCK | {"effort": {"min": 10}}).catch["no-fishing"] == 0


def test_a_catch_that_the_fleet_cannot_take_is_not_called_safe():
    advice = ocp.advise(STOCK | {"effort": {"max": 20}}, catches=[100, 300])
    assert advice.matrix[advice.matrix.time == 10].p_taken.tolist() == [1, 0]
    assert "100 is the largest" in told(advice)
    assert "Catches from 300 look safe only because effort.max" in told(advice)
    assert "effort.max" in advice.options.set_index("option").note["Fmsy"]


def test_an_unfished_gompertz_stock_passes_bmsy_with_its_lognormal_chance():
    noise, scenario = 0.4, {"model": MODEL | {"growth": "gompertz"}, "initial": 100}
    scenario["uncertainty"] = {"noise": noise, "runs": 10000, "seed": 1}
    table = ocp.advise(scenario, catches=[0], years=3).matrix
    memory = np.exp(-R * table.time)
    mean = memory * math.log(0.1) - (1 - memory) * noise**2 / (2 * R)
    chance = norm.sf(-1, mean, noise * np.sqrt((1 - memory**2) / (2 * R)))
    error = np.sqrt(chance * (1 - chance) / 10000)
    assert np.all(abs(table.p_biomass - chance) < 4 * error)
    assert table.p_green_standard_error.tolist() == pytest.approx(error, rel=0.2)
    assert (table.p_fishing == 1).all()


def test_each_run_is_judged_by_its_own_reference_points():
    """The stock settles above Bmsy just if the catch is below MSY = r·K/4, and r is lognormal."""
    scenario = STOCK | {"initial": 900, "uncertainty": {"parameters": {"r": {"cv": 0.3}}}}
    last = ocp.advise(scenario, catches=[180], years=100).matrix.iloc[-1]
    variance = math.log1p(0.3**2)
    chance = norm.sf(math.log(180 / 200), -variance / 2, variance**0.5)
    assert last.p_green == pytest.approx(chance, abs=4 * last.p_green_standard_error)


def test_a_seed_repeats_a_row_whatever_the_other_catches():
    def row(seed, catches):
        scenario = STOCK | {"uncertainty": {"noise": 0.3, "runs": 500, "seed": seed}}
        table = ocp.advise(scenario, catches=catches, years=3).matrix
        return table.p_green[table.catch == 150].tolist()

    assert row(1, [150]) == row(1, "0:200:50") != row(2, [150])


@pytest.mark.parametrize(
    ("scenario", "arguments", "words"),
    [
        (STOCK, {"years": 0}, "--years"),
        (STOCK, {"years": 2.0}, "--years"),
        (STOCK, {"catches": "-1,2"}, "0 or more"),
        (STOCK, {"catches": "0:100:1"}, "at most 50"),
        (MODEL, {}, "present stock"),
        ("yellowfin-schaefer", {}, "--set initial="),
        ("predator-prey", {}, "one stock"),
        (STOCK | {"initial": "fitted"}, {}, "ocp fit"),
        (STOCK | {"uncertainty": {"noise": "fitted"}}, {}, "state-space"),
        (STOCK | {"model": MODEL | {"growth": "r*x"}}, {}, "no peak"),
    ],
)
def test_bad_input_is_refused(scenario, arguments, words):
    with pytest.raises(ocp.InputError, match=words):
        ocp.advise(scenario, **arguments)


def test_a_fits_warnings_reach_the_advice():
    model = MODEL | {"fit": FITTED["fit"] | {"warnings": ["K is not known."]}}
    assert ocp.advise(model, years=1).summary["warnings"] == ["From the fit: K is not known."]


def test_a_spreadsheet_leads_to_advice(folder):
    random, stock, rows = np.random.default_rng(1), 900.0, ["year,catch,cpue"]
    for year, mortality in enumerate(0.35 - 0.3 * np.cos(np.arange(25) / 3), 2000):
        catch, stock = fished(stock * random.lognormal(0, 0.05), mortality)
        rows.append(f"{year},{catch},{Q * catch / mortality * random.lognormal(0, 0.05)}")
    (folder / "hake.csv").write_text("\n".join(rows))
    fit = ocp.fit("hake.csv", method="state-space")
    fit.save("fit", plots=False)

    done = CliRunner().invoke(app, ["advise", "fit/model.yaml", "--years", "2"])
    assert done.exit_code == 0, done.output
    assert {"options.csv", "matrix.csv", "matrix.png", "report.html"} <= {
        path.name for path in (folder / "results/hake").iterdir()
    }

    uncertainty = {"noise": "fitted", "parameters": "fitted"}
    written = ocp.load({"model": "fit/model.yaml", "initial": "fitted", "uncertainty": uncertainty})
    assert written.states[0].initial == fit.summary["current"]["biomass"]
    assert written.study.uncertainty.noise == fit.summary["parameters"]["noise"]
    table = options(written)
    assert table.equals(options("fit/model.yaml"))
    assert table.F_over_Fmsy["present-F"] == pytest.approx(fit.summary["current"]["F_over_Fmsy"])
    assert table.catch["Fmsy"] == pytest.approx(fished(stock, 0.4)[0], rel=0.2)
    assert table.catch["ICES-rule"] < table.catch["Fmsy"]
