import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

import daskgamp as dg
from daskgamp.simulation.designs import changing_coefficients, changing_level

pytestmark = pytest.mark.filterwarnings("error")


def error(fit, truth):
    return np.abs(fit.coefficients.values - truth).mean()


@pytest.mark.parametrize(("columns", "correlation"), [(1, 0.0), (4, 0.0), (6, 0.9)])
def test_drift_with_fixed_variances_is_the_kalman_smoother(columns, correlation):
    rng = np.random.default_rng(columns)
    X = rng.standard_normal((150, columns)) + np.sqrt(correlation / (1 - correlation)) * rng.normal(
        size=(150, 1)
    )
    steps, noise = np.linspace(0.002, 0.02, columns), np.linspace(0.2, 1, 150)
    y = (X * rng.normal(0, np.sqrt(steps), X.shape).cumsum(axis=0)).sum(axis=1) + rng.normal(
        0, np.sqrt(noise)
    )
    model = MLEModel(y, k_states=columns, initialization="diffuse")
    model["design"], model["obs_cov"], model["state_cov"] = X.T[None], noise[None, None], np.diag(steps)
    model["transition"] = model["selection"] = np.eye(columns)
    smoothed = model.ssm.smooth()
    fit = dg.TVPGAMP(variation="drift", drift_variance=steps, noise=noise).fit(X, y)
    np.testing.assert_allclose(fit.coefficients, smoothed.smoothed_state.T, rtol=0, atol=1e-6)
    np.testing.assert_allclose(fit.coefficient_sd**2, smoothed.smoothed_state_cov.diagonal(), rtol=1e-4)
    ahead = smoothed.smoothed_state_cov[..., -1] + 3 * np.diag(steps)
    assert fit.predict(X[0]) == pytest.approx(X[0] @ smoothed.smoothed_state[:, -1], abs=1e-6)
    assert fit.predict_variance(X[0], horizon=3, noise=False) == pytest.approx(X[0] @ ahead @ X[0], rel=1e-4)


@pytest.mark.parametrize(
    ("design", "noise", "most"),
    [("jumps", None, 0.28), ("regression", 1.0, 0.76), ("random-walk", None, 0.33)],
)
def test_one_setting_follows_every_level_of_exercise_c1(design, noise, most):
    draws = [changing_level(np.random.default_rng(seed), design, 200) for seed in range(200)]
    errors = [error(dg.TVPGAMP(noise=noise).fit(draw.X, draw.y), draw.coefficients) for draw in draws]
    assert np.mean(errors) <= most


def test_changes_are_found_among_irrelevant_regressors_with_honest_bands():
    ours, presets, covered, named = [], [], [], []
    for seed in range(20):
        X, y, truth, _ = changing_coefficients(np.random.default_rng(seed))
        fit = dg.TVPGAMP().fit(X, y)
        lower, upper = fit.bands(0.9)
        ours.append(error(fit, truth))
        presets.append(error(dg.TVPGAMP("forecasting", damping="adaptive").fit(X, y), truth))
        covered.append(((lower <= truth) & (truth <= upper))[:, :4].mean())
        named.append(fit.regimes.values == ["drifting"] * 3 + ["constant"] + ["absent"] * 38)
    assert np.mean(ours) <= np.mean(presets) / 2
    assert 0.85 <= np.mean(covered) <= 0.95
    assert np.mean(named, axis=0).min() >= 0.85


def test_constant_coefficients_are_not_given_variation():
    varying = []
    for seed in range(40):
        X, y, _, _ = changing_coefficients(np.random.default_rng(seed), changing=False)
        varying.append((dg.TVPGAMP().fit(X, y).coefficients.std("time") > 1e-9).sum())
    assert np.count_nonzero(varying) <= 2


@pytest.mark.parametrize("variation", ["jumps", "auto"])
def test_jumps_are_dated_and_given_to_their_regressor(variation):
    rng = np.random.default_rng(0)
    X, dates = rng.standard_normal((400, 5)), np.arange(10, 400, 25)
    X[:, 0], X[dates, 2] = 1, 2 * np.sign(X[dates, 2])
    truth = np.tile([0.0, 1, 1, 0, 0], (400, 1))
    truth[dates, 2] += rng.choice([-5, 5], len(dates))
    fit = dg.TVPGAMP(variation=variation).fit(X, (X * truth).sum(axis=1) + 0.5 * rng.standard_normal(400))
    assert fit.regimes.values[1:].tolist() == ["constant", "jumping", "absent", "absent"]
    assert np.flatnonzero(np.abs(fit.coefficients[:, 2] - 1) > 2).tolist() == dates.tolist()


def test_a_column_held_constant_stays_so():
    X, y, _, _ = changing_coefficients(np.random.default_rng(0))
    for estimator in (dg.TVPGAMP(constant=[1]), dg.TVPGAMP(constant=[1], variation="sbl")):
        assert np.ptp(estimator.fit(X, y).coefficients.values[:, 1]) == 0


def test_persistent_volatility_follows_a_lasting_change_that_the_papers_rule_misses():
    rng = np.random.default_rng(0)
    X, variance = rng.standard_normal((600, 3)), np.repeat([4.0, 0.25, 1.0], 200)
    y = X[:, 0] + rng.normal(0, np.sqrt(variance))
    fits = {
        noise: dg.TVPGAMP(variation="drift", noise=noise).fit(X, y) for noise in ("persistent", "stochastic")
    }
    misses = {noise: np.abs(np.log(fit.noise_variance / variance)).mean() for noise, fit in fits.items()}
    assert misses["persistent"] < min(0.35, misses["stochastic"] / 2)
    lower, upper = fits["persistent"].noise_bands(0.9)
    assert np.mean((lower <= variance) & (variance <= upper)) > 0.75


def test_a_break_is_dated():
    rng, dates = np.random.default_rng(0), pd.period_range("2000-01", periods=240, freq="M")
    X = pd.DataFrame(rng.choice([-1.0, 1.0], (240, 2)), dates, ["a", "b"])
    y = X["a"] * np.where(dates < "2012-03", 2, -2) + 0.3 * rng.standard_normal(240)
    assert dg.TVPGAMP().fit(X, y).summary()["break_dates"].tolist() == ["2012-03", ""]


@pytest.mark.parametrize("noise", ["constant", "stochastic", 1.0])
def test_the_noise_has_bands_and_the_last_residual_is_not_carried_forward(noise):
    rng = np.random.default_rng(0)
    X, errors = rng.standard_normal((400, 3)), np.append(rng.standard_normal(399), 3.0)
    fit = dg.TVPGAMP(noise=noise).fit(X, X[:, 0] + errors)
    lower, upper = fit.noise_bands()
    assert ((lower <= fit.noise_variance) & (fit.noise_variance <= upper)).all()
    assert fit.predict_variance(X[0]) == pytest.approx(errors.var(), rel=0.1)
    if noise == "constant":
        assert upper / lower == pytest.approx(stats.chi2.ppf(0.95, 399) / stats.chi2.ppf(0.05, 399), rel=0.01)


def test_overlapping_outcomes_do_not_send_the_search_for_jumps_round_every_regressor():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(300), rng.standard_normal((300, 30))])
    y = np.convolve(rng.standard_normal(311).cumsum(), np.ones(12) / 12, "valid")
    fit = dg.TVPGAMP(overlap=1).fit(X, y)
    assert fit.regimes.values[0] == "drifting"
    assert "jumping" not in fit.regimes.values
    assert fit.iterations < 150
