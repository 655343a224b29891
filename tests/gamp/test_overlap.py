import numpy as np
import pytest
import statsmodels.api as sm

import daskgamp as dg
from daskgamp.simulation.designs import changing_level, overlapping_outcomes

pytestmark = pytest.mark.filterwarnings("error")


def slope_scores(estimator, breaks):
    """Over 30 draws: the error over that of least squares, and how often the 90% band holds the truth."""
    ours, theirs, covered = [], [], []
    for seed in range(30):
        X, y, paths, _ = overlapping_outcomes(np.random.default_rng(seed), breaks=breaks)
        fit, truth = estimator.fit(X, y), paths[:, 1]
        lower, upper = (band.values[..., 1] for band in fit.bands(0.9))
        ours.append(np.abs(fit.coefficients.values[..., 1] - truth).mean())
        theirs.append(np.abs(np.linalg.lstsq(X, y)[0][1] - truth).mean())
        covered.append(((lower <= truth) & (truth <= upper)).mean())
    return np.mean(ours) / np.mean(theirs), np.mean(covered)


@pytest.mark.parametrize("noise", ["constant", "persistent"])
def test_a_constant_slope_is_found_with_honest_bands(noise):
    error, coverage = slope_scores(dg.TVPGAMP(overlap=12, noise=noise), breaks=False)
    assert error <= 1.25
    assert coverage >= 0.8


def test_a_break_is_followed():
    assert slope_scores(dg.TVPGAMP(overlap=12), breaks=True)[0] <= 0.6


@pytest.mark.parametrize("estimator", [dg.GAMP, dg.TVPGAMP])
@pytest.mark.parametrize("known", [False, True])
def test_a_flat_prior_gives_least_squares_on_fewer_observations(estimator, known):
    X, y, _, _ = overlapping_outcomes(np.random.default_rng(0))
    reference = sm.OLS(y, X).fit()
    variance = reference.ssr / (480 - 12 * 2)
    settings = {"constant": [0, 1]} if estimator is dg.TVPGAMP else {}
    fit = estimator(overlap=12, protected=[0, 1], noise=variance if known else None, **settings).fit(X, y)
    np.testing.assert_allclose(fit.mean[:2], reference.params, atol=1e-5)
    np.testing.assert_allclose(fit.noise_variance, variance, rtol=0.03)
    np.testing.assert_allclose(
        fit.variance[:2], 12 * variance * reference.normalized_cov_params.diagonal(), 0.03
    )


@pytest.mark.parametrize("estimator", [dg.GAMP, dg.TVPGAMP])
def test_a_strong_signal_is_found_in_five_spans(estimator):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(64), rng.standard_normal((64, 4))])
    y = 5 + 2 * X[:, 2] + np.convolve(rng.standard_normal(75), np.ones(12) / 12, "valid")
    np.testing.assert_allclose(estimator(overlap=12).fit(X, y).coefficients[..., 2], 2, atol=0.1)


@pytest.mark.parametrize("span", [3, 12])
def test_a_fit_that_is_not_told_warns_and_names_the_remedy(span):
    for seed in range(4):
        X, y, _, _ = overlapping_outcomes(np.random.default_rng(seed), span=span)
        with pytest.warns(dg.DataWarning, match="absorbed the noise.*overlap=12"):
            dg.TVPGAMP().fit(X, y)


def test_a_drifting_level_under_independent_noise_gets_no_warning():
    X, y, _, _ = changing_level(np.random.default_rng(0), "random-walk", 200)
    assert dg.TVPGAMP().fit(X, y).regimes.values.tolist() == ["drifting"]


def test_an_impossible_overlap_is_refused():
    for overlap in (0, 2.5, "12", True):
        with pytest.raises(dg.InputError, match="overlap must be a whole number"):
            dg.GAMP(overlap=overlap)
    with pytest.raises(dg.InputError, match='variation="drift"'):
        dg.TVPGAMP(variation="jumps", overlap=2)
    with pytest.raises(dg.InputError, match="overlap=12 needs 24, and X has 20"):
        dg.GAMP(overlap=12).fit(np.ones(20), np.arange(20.0))


@pytest.mark.filterwarnings("error::daskgamp.DataWarning")
def test_many_constant_slopes_are_not_taken_for_absorbed_noise():
    rng = np.random.default_rng(0)
    X, slopes = rng.standard_normal((40, 25)), rng.standard_normal(25)
    fit = dg.TVPGAMP().fit(X, X @ slopes + 0.1 * rng.standard_normal(40))
    assert np.abs(np.asarray(fit.coefficients)[-1] - slopes).max() < 0.2
