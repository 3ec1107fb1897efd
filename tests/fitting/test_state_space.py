"""The state-space fit, against dense algebra, the model as it is written, and simulated stocks."""

import math

import casadi
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import ocp
from ocp.files.tables.columns import Naming
from ocp.files.tables.sources import Tables
from ocp.fitting.checklist import residual_tests
from ocp.fitting.request import Request, pose
from ocp.fitting.state_space import ahead, band, search
from ocp.fitting.state_space.descent import Surface
from ocp.fitting.state_space.model import Model

TRUTH = {"r": 0.5, "K": 1000.0, "q": 0.002, "sigma": 0.1}
TRUTH |= {"noise": 0.1, "sigma_catch": 0.05, "sigma_F": 0.2}


def simulate(years=30, seed=1, parts=1, closed=()):
    """A logistic stock under a cycle of fishing, by year or by part of one, and its last size."""
    random, steps, x, rows = np.random.default_rng(seed), 48, 900.0, []
    for period in range(years * parts):
        time = period / parts
        mortality = (0.24 - 0.2 * math.cos(time / 4.5)) * (math.floor(time) not in closed)
        stocks = []
        for shock in random.normal(-0.005 / steps, 0.1 / math.sqrt(steps), steps // parts):
            stocks.append(x)
            x *= math.exp((0.5 * (1 - x / 1000) - mortality) / steps + shock)
        errors = random.lognormal(0, [0.05, 0.1, 0.1])
        exact = [
            mortality * np.mean(stocks) / parts,
            0.002 * np.mean(stocks),
            mortality / parts / 4e-3,
        ]
        rows.append((1980 + time, *(errors * exact)))
    return pd.DataFrame(rows, columns=["year", "catch", "cpue", "effort"]), x


BOTH, LAST = simulate()
DATA = BOTH.drop(columns="effort")


def fit(data=DATA, **options):
    return ocp.fit(data, method="state-space", **options)


@pytest.fixture(scope="module")
def usual():
    return fit(peels=1)


def begun(data, exact=True, **options):
    history = Tables(data).history(Naming(), None, None, None)
    surface = Surface(Model(pose(history, Request(method="state-space", **options)), exact))
    return surface, search._begin(surface, search.STARTS[0])


@pytest.mark.parametrize(("order", "width"), [(7, 3), (100, 4), (131, 40)])
def test_the_band_of_an_inverse(order, width):
    root = np.triu(np.tril(np.random.default_rng(order).normal(size=(order, order))), 1 - width)
    matrix = root @ root.T + np.eye(order)

    def banded(dense):
        return np.array([np.pad(np.diag(dense, -k), (0, k)) for k in range(width)]).T

    inverse = band.inverse(band.cholesky(banded(matrix)))
    assert inverse == pytest.approx(banded(np.linalg.inv(matrix)), abs=1e-10)
    assert band.cholesky(banded(-matrix)) is None


def test_the_criterion_and_the_stocks_error_are_those_of_the_model_written_out():
    """In b and f, with a dense Hessian, a closed year, and an index that is a year's mean."""
    data, h, n = simulate(6, closed=[3])[0].drop(columns="effort"), 1 / 16, 97
    u, p = casadi.SX.sym("u", 2 * n), TRUTH
    b, f, is_open = u[:n], u[n:], casadi.DM(np.repeat(data["catch"].to_numpy() > 0, 16) * 1.0)
    x, mortality = casadi.exp(b[:-1]), casadi.exp(f[:-1]) * is_open
    rate = p["r"] * (1 - x / p["K"]) - mortality - p["noise"] ** 2 / 2
    gaps = [(b[1:] - b[:-1] - rate * h, p["noise"] / 4), (f[1:] - f[:-1], p["sigma_F"] / 4)]
    gaps += [(b[0] - math.log(p["K"]) + 0.2234, 10), (f[0] + 0.2234, 10)]
    gaps += [(casadi.SX(math.log(ratio)), 2) for ratio in (1, 0.05 / 0.2)]
    for i, (catch, index) in enumerate(zip(data["catch"], data["cpue"], strict=True)):
        year = slice(16 * i, 16 * i + 16)
        gaps.append((casadi.log(p["q"] * h * casadi.sum1(x[year]) / index), p["sigma"]))
        if catch:
            gaps.append((casadi.log(h * casadi.dot(mortality[year], x[year]) / catch), 0.05))
    total = sum(casadi.sum1((g / s) ** 2 + math.log(2 * math.pi * s**2)) / 2 for g, s in gaps)
    at = casadi.Function("J", [u], [total, *casadi.hessian(total, u)])
    mode = minimize(
        lambda u: float(at(u)[0]),
        np.repeat([6.7, -2.5], n),
        method="trust-exact",
        jac=lambda u: at(u)[2].full().ravel(),
        hess=lambda u: at(u)[1].full(),
        tol=1e-7,
    )
    found = fit(data, fix=TRUTH)
    laplace = mode.fun + np.linalg.slogdet(mode.hess)[1] / 2 - n * math.log(2 * math.pi)
    assert found.criterion == pytest.approx(laplace, abs=1e-5)
    ends = [n - 1, 2 * n - 1]
    assert [found.current[k] for k in ("biomass", "F")] == pytest.approx(np.exp(mode.x[ends]), 1e-5)
    joint = found.model["fit"]["joint_covariance"]
    assert joint["names"] == ["biomass", "F"]
    assert joint["matrix"] == pytest.approx(np.linalg.inv(mode.hess)[np.ix_(ends, ends)], rel=1e-4)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("column", ["cpue", "effort"])
def test_the_gradient_is_that_of_the_criterion(exact, column):
    surface, mode = begun(BOTH[["year", "catch", column]][:12], exact, growth="pella-tomlinson")
    steps = 1e-4 * np.eye(len(surface.free))
    slopes = [(surface.moved(mode, s).value - surface.moved(mode, -s).value) / 2e-4 for s in steps]
    assert mode.gradient[surface.free] == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_the_squares_of_the_residuals_ahead_sum_to_those_of_all_terms(monkeypatch):
    """So it is in a linear model, whose terms are all least at the mode."""
    monkeypatch.setattr(ahead, "BLIND", math.inf)
    monkeypatch.setattr(ahead, "FLAT", 0.0)
    surface, mode = begun(DATA, prior={"sigma/noise": None, "sigma_catch/sigma_F": None})
    model = surface.model
    terms = [model.process, model.priors, *(each for *_, each in model.observations)]
    expected = sum(np.sum(ahead._linearised(each, mode)[0] ** 2) for each in terms)
    assert np.sum(np.square(ahead.one_step_ahead(model, mode))) == pytest.approx(expected, 1e-6)


def test_a_simulated_stock_is_recovered(usual):
    ends = usual.intervals | usual.current_intervals
    for name, truth in {"r": 0.5, "K": 1000, "msy": 125, "biomass": LAST}.items():
        assert ends[name][0] < truth < ends[name][1] < 4 * ends[name][0]
    assert usual.summary["conclusion"][0].startswith("At the end of 2009, the stock is")
    assert usual.current["B_over_Bmsy"] == pytest.approx(
        usual.current["biomass"] / usual.msy.biomass
    )
    names = " ".join(check["name"] for check in usual.summary["checks"])
    assert all(word in names for word in ("starts", "bias", "Ljung", "Shapiro", "rho", "Bmsy/K"))


def test_the_model_file_carries_the_present_and_its_uncertainty(usual):
    record = usual.model["fit"]
    assert record["current"]["catch"] == DATA["catch"].iloc[-1]
    assert (record["current"]["time"], record["noise"]) == (2010, usual.parameters["noise"])
    joint = np.array(record["joint_covariance"]["matrix"])
    assert record["joint_covariance"]["names"] == ["r", "K", "q", "biomass", "F"]
    assert joint[:3, :3] == pytest.approx(np.array(record["covariance"]["matrix"]))
    assert np.linalg.eigvalsh(joint).min() > 0
    last = usual.report.tables["status"].groupby("quantity").last()
    for name, ends in usual.current_intervals.items():
        assert last.loc[name, ["lower", "upper"]].tolist() == pytest.approx(ends)


def test_units_do_not_matter(usual):
    scaled = fit(DATA.assign(catch=DATA["catch"] * 1e6, cpue=DATA["cpue"] * 1e-5))
    assert scaled.criterion == pytest.approx(usual.criterion, abs=1e-5)
    assert scaled.msy.catch == pytest.approx(1e6 * usual.msy.catch, rel=1e-3)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (BOTH.drop(columns="cpue"), {}),
        (BOTH, {"growth": "gompertz"}),
        (simulate(parts=4, closed=[17])[0], {"growth": "pella-tomlinson", "fix": {"m": 2}}),
        (simulate(24, parts=12)[0], {}),
        (BOTH.assign(cpue=BOTH["cpue"][5:], index=9 * (BOTH["catch"] / BOTH["effort"])[::2]), {}),
    ],
    ids=["effort", "gompertz", "quarters", "months", "two-indices"],
)
def test_other_kinds_of_data(data, options):
    found = fit(data, **options)
    assert found.msy.catch == pytest.approx(125, rel=0.25)
    assert found.msy.effort == pytest.approx(0.25 / 4e-3, rel=0.4)


def test_a_fixed_first_stock_is_held():
    found = fit(fix={"initial": "0.9*K"})
    assert found.model["fit"]["initial"] == pytest.approx(0.9 * found.parameters["K"], rel=1e-5)


def test_a_survey_after_the_last_catch_tells_of_the_present():
    def present(factor):
        late = pd.DataFrame({"year": [2010], "cpue": [factor * 0.002 * LAST]})
        return fit(pd.concat([DATA, late]), fix=TRUTH, timing=0.25)

    assert present(0.5).current["biomass"] < 0.85 * present(1).current["biomass"]
    assert "no catch for 2010" in present(1).warnings[0]


def test_a_closed_last_year_has_no_fishing_mortality():
    found = fit(simulate(closed=[29])[0], fix=TRUTH)
    assert found.current["F"] == found.current["F_over_Fmsy"] == 0
    assert np.isfinite(found.model["fit"]["joint_covariance"]["matrix"]).all()
    assert found.plot("kobe").axes


def test_a_mistyped_index_is_named():
    wrong = DATA.assign(cpue=DATA["cpue"] * np.where(DATA["year"] == 1997, 10, 1))
    assert "cpue is far from its prediction at 1997" in " ".join(fit(wrong).warnings)


def test_a_prior_that_the_data_cannot_move_is_named_and_drawn():
    found = fit(prior={"r": (0.5, 0.01)})
    assert any("say little about r" in warning for warning in found.warnings)
    assert found.plot("priors").axes[0].get_title(loc="left") == "r"


def test_the_gauss_newton_form_stands_in_and_says_so(usual, monkeypatch):
    best = search._best
    monkeypatch.setattr(search, "_best", lambda s, ends: None if s.model.exact else best(s, ends))
    found = fit()
    assert (usual.approximation, found.approximation) == ("laplace", "gauss-newton")
    assert found.msy.catch == pytest.approx(usual.msy.catch, rel=0.01)
    assert any("Gauss-Newton form was minimised" in warning for warning in found.warnings)


def test_a_vast_interval_of_msy_is_named_and_a_constant_index_is_no_fit():
    flat = DATA.assign(cpue=np.random.default_rng(1).lognormal(0, 0.02, len(DATA)))
    assert "hardly tell the size" in " ".join(fit(flat, resilience="medium").warnings)
    with pytest.raises(ocp.NoAnswer, match="prior"):
        fit(DATA.assign(cpue=1.0), fix={"r": 0.5, "K": 1e9})


def test_the_tests_of_residuals_find_their_faults_and_keep_their_level():
    def failed(residuals):
        return [value > limit for *_, value, limit in residual_tests(residuals)]

    draws = np.random.default_rng(0).normal(size=(300, 60))
    assert np.mean(list(map(failed, draws)), axis=0) == pytest.approx([0.05] * 3, abs=0.035)
    assert failed(draws[0] + 1)[0]
    assert failed(draws[0].cumsum())[1]
    assert failed(draws[0] ** 3)[2]


def test_noise_near_zero_is_doubted():
    found = fit(fix={"sigma": 0.5})
    assert found.parameters["noise"] < 0.5 / 3
    assert any("often underestimated" in warning for warning in found.warnings)


def test_random_paths_claim_no_share_of_the_variance(usual):
    assert not any("of the variance" in sentence for sentence in usual.report.conclusion)
