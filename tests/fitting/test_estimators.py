"""Each estimator recovers the parameters of data made, independently, by its own model."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import ocp
from ocp.fitting.cautions import runs_p_value

R, K, Q, M = 0.5, 1000.0, 0.002, 1.5
GROWTH = {
    "logistic": lambda x: R * x * (1 - x / K),
    "gompertz": lambda x: R * x * np.log(K / x),
    "pella-tomlinson": lambda x: R / (M - 1) * x * (1 - (x / K) ** (M - 1)),
}
EFFORTS = 110 - 90 * np.cos(np.arange(40) / 4)


def flow(growth, x, catch=0.0, mortality=0.0):
    def rates(_, y):
        return [growth(y[0]) - catch - mortality * y[0], y[0]]

    return solve_ivp(rates, (0, 1), [x, 0], rtol=1e-11, atol=1e-10).y[:, -1]


def step(method, growth, x, effort):
    """The catch, the stock that the index sees, and the next stock."""
    catch = Q * effort * x
    if method == "discrete":
        return catch, x, x + growth(x) - catch
    if method == "one-step":
        return catch, x, flow(growth, x, mortality=Q * effort)[0]
    if method == "observation":
        return catch, *flow(growth, x, catch)[::-1]
    points = [x]
    for _ in range(10):
        points.append(points[-1] + (growth(points[-1]) - catch) / 10)
    return catch, np.mean(points), points[-1]


def simulated(method, law, noise=0.0, seed=3):
    x, rows = 800.0, []
    errors = np.exp(np.random.default_rng(seed).normal(0, noise, len(EFFORTS)))
    for year, (effort, error) in enumerate(zip(EFFORTS, errors, strict=True)):
        catch, seen, x = step(method, GROWTH[law], x, effort)
        rows.append((1950 + year, catch, catch / (Q * seen * error)))
    return pd.DataFrame(rows, columns=["year", "catch", "effort"])


def options(method):
    return {"discrete": True} if method == "discrete" else {"method": method}


@pytest.mark.parametrize("law", GROWTH)
@pytest.mark.parametrize("method", ["observation", "discrete", "one-step", "effort"])
def test_known_parameters_are_recovered(method, law):
    fit = ocp.fit(simulated(method, law, noise=1e-4), growth=law, **options(method))
    for name, true in {"r": R, "K": K, "q": Q, "m": M, "initial": 800}.items():
        if name in fit.parameters:
            assert fit.parameters[name] == pytest.approx(true, rel=0.01)
            assert abs(fit.parameters[name] - true) < 4 * fit.standard_errors[name]


def test_schnute_recovers_a_continuous_stock_to_its_approximation():
    x, rows = 800.0, []
    for year, effort in enumerate(EFFORTS):
        x, mean = flow(GROWTH["logistic"], x, mortality=Q * effort)
        rows.append((1950 + year, Q * effort * mean, effort))
    fit = ocp.fit(pd.DataFrame(rows, columns=["year", "catch", "effort"]), method="schnute")
    assert fit.parameters == pytest.approx({"r": R, "K": K, "q": Q}, rel=0.03)


def test_schnute_is_the_linear_regression():
    fit = ocp.fit("yellowfin-annual", method="schnute", weights=(0.7, 0.8))
    effort = fit.table["effort"].to_numpy()
    u = fit.table["catch"].to_numpy() / effort
    x, y = 0.7 * effort[:-1] + 0.3 * effort[1:], 0.8 * u[:-1] + 0.2 * u[1:]
    design = np.column_stack([np.ones(31), -x, -y])
    (r, q, slope), (squares,), *_ = np.linalg.lstsq(design, np.diff(np.log(u)))
    assert fit.parameters == pytest.approx({"r": r, "K": r / (q * slope), "q": q}, rel=1e-9)
    assert fit.criterion == pytest.approx(squares, rel=1e-12)
    error = math.sqrt(squares / 31 * np.linalg.inv(design.T @ design)[0, 0])
    assert fit.standard_errors["r"] == pytest.approx(error, rel=1e-6)
    reach = error * math.sqrt(31 * math.expm1(stats.chi2.ppf(0.95, 1) / 31))
    assert fit.intervals["r"][1] == pytest.approx(r + reach, rel=1e-4)


TOMLINSON = {"method": "effort", "growth": "pella-tomlinson"}


def test_tomlinsons_parameters_give_his_printed_figures():
    printed = {"r": 0.5446234, "K": 813205.6, "m": 0.8, "q": 2.71e-5, "initial": 727710.1}
    fit = ocp.fit("yellowfin-quarterly", last="1983Q2", fix=printed, **TOMLINSON)
    blank = fit.table[fit.table["effort"].isna()]
    assert blank["predicted"].tolist() == pytest.approx([1056.8, 715.2, 1228.3, 1139.2], abs=0.06)
    assert (fit.msy.catch, fit.msy.effort) == pytest.approx((181409.1, 25121.0), rel=1e-5)
    assert (fit.parameters, fit.intervals) == (printed, {})


def test_a_die_off_from_far_above_k_is_set_aside_and_reported():
    fit = ocp.fit("yellowfin-quarterly", last="1983Q2", fix={"m": 0.8, "K": 813205.6}, **TOMLINSON)
    assert fit.parameters["initial"] < 813205.6
    assert "The criterion is better near r = 0.031" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "given"),
    [
        ("yellowfin-quarterly", {"first": "1983Q3", "fix": {"m": 0.8}, **TOMLINSON}),
        ("yellowfin-annual", {"discrete": True}),
    ],
)
def test_a_runaway_capacity_is_unidentified(data, given):
    with pytest.raises(ocp.Unidentified, match=r"K runs to infinity.*--fix K"):
        ocp.fit(data, **given)


def test_a_constant_index_identifies_nothing():
    flat = pd.DataFrame({"year": range(1990, 2010), "catch": 50.0, "cpue": 2.0})
    with pytest.raises(ocp.Unidentified):
        ocp.fit(flat, discrete=True)


def test_exact_data_give_exact_parameters():
    data = simulated("discrete", "logistic")
    for last_bit in (0, 2e-16, -2e-16):
        fit = ocp.fit(data.assign(catch=data["catch"] * (1 + last_bit)), discrete=True)
        assert fit.model["parameters"] == pytest.approx({"r": R, "K": K, "q": Q}, rel=1e-7)
        assert "runs of one sign" not in " ".join(fit.warnings)


def overfished(years, rise, noise):
    x, rows, random = 900.0, [], np.random.default_rng(0)
    for year in range(years):
        catch = x * min(rise * year + 0.1, 0.42 + 0.06 * math.sin(year / 3))
        rows.append((1950 + year, catch, Q * x * math.exp(random.normal(0, noise))))
        x += GROWTH["logistic"](x) - catch
    return pd.DataFrame(rows, columns=["year", "catch", "cpue"])


def test_a_long_overfished_stock_is_followed_along_its_knife_edge():
    fit = ocp.fit(overfished(55, 0.02, 0.05), discrete=True)
    assert fit.model["parameters"] == pytest.approx({"r": R, "K": K, "q": Q}, rel=0.15)


def test_errors_on_a_sharp_knife_edge_agree_with_the_profile_whatever_the_rounding():
    """The last stock's elasticity to a parameter is 4e7, and its square is beyond rounding."""
    data = overfished(66, 0.04, 0.02)
    last_bits = 1 + 2e-16 * np.random.default_rng(2).integers(-2, 3, len(data))
    fit, twin = (
        ocp.fit(data.assign(catch=data["catch"] * f), discrete=True) for f in (1, last_bits)
    )
    for name in ("r", "K", "initial", "q"):
        width = math.log(fit.intervals[name][1] / fit.intervals[name][0])
        error = fit.standard_errors[name] / fit.parameters[name]
        assert error == pytest.approx(width / (2 * 1.96), rel=0.03)
        assert twin.intervals[name] == pytest.approx(fit.intervals[name], rel=1e-4)
    assert twin.standard_errors == pytest.approx(fit.standard_errors, rel=1e-6)
    assert twin.warnings == fit.warnings


def test_an_interval_that_runs_into_a_knife_edge_is_left_open():
    fit = ocp.fit(overfished(67, 0.04, 0.02), discrete=True)
    assert fit.intervals["K"][0] is None
    assert "left open for r (above), K (below)" in fit.warnings[0]


def test_a_knife_edge_too_sharp_to_follow_fails():
    with pytest.raises(ocp.Failed, match="knife edge"):
        ocp.fit(overfished(80, 0.04, 0.02), discrete=True)


def test_a_worse_fit_from_far_above_k_is_no_rival():
    fit = ocp.fit(simulated("effort", "logistic", noise=0.1), method="effort")
    assert "Another optimum" not in " ".join(fit.warnings)


def test_units_do_not_matter():
    data = simulated("discrete", "gompertz", noise=0.1)
    scaled = data.assign(catch=data["catch"] * 1e9, effort=data["effort"] * 1e-7)
    one, other = (ocp.fit(d, growth="gompertz", discrete=True) for d in (data, scaled))
    for name, factor in {"r": 1, "K": 1e9, "q": 1e7, "sigma": 1}.items():
        assert other.parameters[name] == pytest.approx(factor * one.parameters[name], rel=1e-7)
        assert np.divide(other.intervals[name], factor) == pytest.approx(
            one.intervals[name], rel=1e-3
        )


def test_an_interval_ends_where_the_refitted_likelihood_is_rejected():
    data, rise = simulated("discrete", "logistic", noise=0.1), stats.chi2.ppf(0.95, 1) / 2
    fit = ocp.fit(data, discrete=True)
    for name in fit.parameters:
        for end in fit.intervals[name]:
            held = ocp.fit(data, discrete=True, fix={name: end})
            assert held.criterion - fit.criterion == pytest.approx(rise, abs=1e-3)

    def at_msy(r, msy):
        return ocp.fit(data, discrete=True, fix={"r": r, "K": 4 * msy / r}).criterion

    bounds, high = fit.intervals["r"], fit.intervals["msy"][1]
    least = optimize.minimize_scalar(at_msy, bounds=bounds, args=(high,), options={"xatol": 1e-3})
    assert least.fun - fit.criterion == pytest.approx(rise, abs=2e-3)


def test_each_index_has_its_own_q_and_sigma():
    data, other = (simulated("observation", "logistic", 0.1 * n, seed=n) for n in (1, 2))
    survey = (50 * other["catch"] / other["effort"]).where(data["year"] % 2 == 0)
    data["cpue"] = data["catch"] / data.pop("effort")
    fit = ocp.fit(data.assign(survey=survey))
    truth = {"r": R, "q_survey": 50 * Q, "q_cpue": Q, "sigma_survey": 0.2, "sigma_cpue": 0.1}
    for name, true in truth.items():
        assert abs(fit.parameters[name] - true) < 3 * fit.standard_errors[name]
    assert fit.model["parameters"]["q"] == fit.parameters["q_cpue"]
    assert any("takes its q" in warning for warning in fit.warnings)


def test_intervals_cover():
    """A coarse guard; benchmarks/fitting.py measures coverage with many more runs."""
    fits = [ocp.fit(simulated("observation", "logistic", 0.1, seed)) for seed in range(10)]
    truth = {"r": R, "K": K, "initial": 800, "q": Q, "sigma": 0.1, "msy": R * K / 4}
    for name, true in truth.items():
        assert sum(low < true < high for low, high in (fit.intervals[name] for fit in fits)) >= 7


def test_runs_are_counted():
    assert runs_p_value(np.repeat([1.0, -1.0], 10)) < 1e-3
    assert runs_p_value(np.tile([1.0, -1.0], 10)) > 0.99
    six_runs = np.repeat([1.0, -1, 1, -1, 1, -1], [3, 3, 3, 3, 4, 4])
    assert runs_p_value(six_runs) == pytest.approx(0.0185, abs=0.002)  # the exact chance
