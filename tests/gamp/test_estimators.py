import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import statsmodels.api as sm
import xarray as xr

import daskgamp as dg

pytestmark = pytest.mark.filterwarnings("error")
UNPUBLISHED = [
    dg.GAMP(),
    dg.GAMP(prior="sbl"),
    dg.GAMP(noise="stochastic"),
    dg.GAMP(noise="persistent"),
    dg.GAMP(orthogonalize=True),
    dg.TVPGAMP(),
    dg.TVPGAMP(variation="sbl"),
    dg.TVPGAMP(variation="jumps"),
    dg.TVPGAMP(variation="drift", noise="stochastic"),
    dg.TVPGAMP(prior="by-regressor"),
    dg.TVPGAMP(prior="by-date"),
]


def regression(rows=200, columns=12, correlation=0.0, seed=0):
    rng = np.random.default_rng(seed)
    X = np.sqrt(1 - correlation) * rng.standard_normal((rows, columns))
    X += np.sqrt(correlation) * rng.standard_normal((rows, 1))
    X[:, 0] = 1
    truth = np.pad([0.5, 2.0, -1.0, 0.8], (0, columns - 4))
    return X, X @ truth + 0.5 * rng.standard_normal(rows), truth


@pytest.mark.parametrize("estimator", UNPUBLISHED, ids=repr)
def test_the_truth_is_recovered_in_any_units(estimator):
    X, y, truth = regression()
    fit, units = estimator.fit(X, y), 10.0 ** np.arange(-6, 6)
    rescaled = estimator.fit(X * units, 1000 * y)
    assert fit.converged
    assert np.abs(fit.coefficients.values - truth).mean() < 0.04
    np.testing.assert_allclose(rescaled.coefficients * units / 1000, fit.coefficients, atol=1e-6)
    np.testing.assert_allclose(rescaled.noise_variance / 1e6, fit.noise_variance, rtol=1e-5)


@pytest.mark.parametrize("orthogonalize", [False, True])
def test_a_gaussian_prior_gives_ridge_regression(orthogonalize):
    X, y, _ = regression(correlation=0.5)
    variances, noise = np.linspace(0.01, 1, 12), np.linspace(0.1, 2, 200)
    fit = dg.GAMP(prior=dg.Gaussian(variances), noise=noise, orthogonalize=orthogonalize).fit(X, y)
    covariance = np.linalg.inv(X.T / noise @ X + np.diag(1 / variances))
    np.testing.assert_allclose(fit.mean, covariance @ (X.T @ (y / noise)), atol=1e-5)
    if orthogonalize:
        np.testing.assert_allclose(fit.variance, covariance.diagonal(), rtol=0.15)


def test_gaussian_addons_give_ridge_regression_on_the_explicit_matrix():
    X, y, _ = regression(rows=40, columns=4)
    fit = dg.TVPGAMP(prior=dg.Gaussian(2.0, addon_variance=0.1), noise=0.3, constant=[1]).fit(X, y)
    A = np.hstack([X, scipy.linalg.block_diag(*(X * [1, 0, 1, 1]))])
    precision = np.r_[np.full(4, 1 / 2.0), np.full(160, 1 / 0.1)]
    np.testing.assert_allclose(
        fit.mean, np.linalg.solve(A.T @ A + 0.3 * np.diag(precision), A.T @ y), atol=1e-5
    )


def test_protecting_every_column_gives_least_squares():
    X, y, _ = regression(correlation=0.9)
    fit, ols = dg.GAMP(protected=range(12)).fit(X, y), sm.OLS(y, X).fit()
    np.testing.assert_allclose(fit.mean, ols.params, atol=1e-6)
    np.testing.assert_allclose(fit.noise_variance, ols.scale, rtol=0.02)
    np.testing.assert_allclose(fit.coefficient_sd, ols.bse, rtol=0.05)
    x = np.arange(12.0)
    np.testing.assert_allclose(fit.predict_variance(x), ols.scale + x @ ols.cov_params() @ x, rtol=0.1)


@pytest.mark.parametrize("correlation", [0.5, 0.9, 0.99])
def test_adaptive_damping_converges_where_the_published_iteration_diverges(correlation):
    X, y, truth = regression(columns=40, correlation=correlation)
    with pytest.raises(dg.FitError, match="diverged"):
        dg.GAMP("constant").fit(X, y)
    fit = dg.GAMP().fit(X, y)
    assert fit.converged
    assert np.abs(fit.mean - truth).mean() < np.abs(np.linalg.lstsq(X, y)[0] - truth).mean()


def test_spike_and_slab_finds_the_support_among_more_columns_than_rows():
    X, y, truth = regression(rows=80, columns=400)
    included = dg.GAMP().fit(X, y).summary()["inclusion_probability"] > 0.5
    assert included.tolist() == (truth != 0).tolist()


def test_grouped_priors_find_the_regressor_or_the_date_that_varies():
    X, y, _ = regression(rows=400, columns=6)
    wobble = np.random.default_rng(1).standard_normal(400)
    paths = dg.TVPGAMP(prior="by-regressor").fit(X, y + 1.5 * wobble * X[:, 2]).coefficients
    assert paths.std("time")[2] > 5 * np.delete(paths.std("time").values, 2).max()
    y[100] += 15
    paths = dg.TVPGAMP(prior="by-date").fit(X, y).coefficients
    assert np.abs(paths - paths.median("time")).sum("regressor").argmax("time") == 100


@pytest.mark.parametrize("estimator", [dg.GAMP, dg.TVPGAMP])
def test_the_iteration_limit_is_not_called_convergence(estimator):
    with pytest.warns(dg.ConvergenceWarning, match="limit of 2 iterations"):
        fit = estimator(max_iterations=2).fit(*regression()[:2])
    assert (fit.converged, fit.iterations) == (False, 2)
    assert np.isfinite(fit.mean).all()


AWKWARD = {
    "zero column": lambda X, y: (X * (np.arange(12) != 5), y),
    "duplicate column": lambda X, y: (X[:, [*range(12), 1]], y),
    "exact fit": lambda X, y: (X, X[:, 1] * 2),
    "constant y": lambda X, y: (X, np.full_like(y, 3)),
    "zero y": lambda X, y: (X, 0 * y),
    "far from zero": lambda X, y: (X + 1e4 * (np.arange(12) > 0), y + 1e6),
    "one huge outlier": lambda X, y: (X, y + 1e6 * (np.arange(len(y)) == 9)),
    "three rows": lambda X, y: (X[:3], y[:3]),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("estimator", [dg.GAMP(), dg.TVPGAMP(), dg.TVPGAMP(variation="sbl")], ids=repr)
def test_awkward_data_gets_a_finite_fit_no_worse_than_zero(estimator, case):
    X, y = AWKWARD[case](*regression()[:2])
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = estimator.fit(X, y)
    assert [warning.category for warning in caught] == [dg.ConvergenceWarning] * (not fit.converged)
    assert np.isfinite([fit.coefficients, fit.coefficient_sd]).all()
    assert np.sum((y - (X * fit.coefficients.values).sum(axis=1)) ** 2) <= y @ y


def test_sparse_and_float32_input_equal_dense_float64():
    X, y, _ = regression()
    X = (X * (np.abs(X) > 0.7)).astype(np.float32)
    expected = dg.GAMP().fit(X.astype(float), y).mean
    for variant in (X, scipy.sparse.csr_array(X), scipy.sparse.coo_matrix(X), np.asfortranarray(X)):
        np.testing.assert_allclose(dg.GAMP().fit(variant, y).mean, expected, atol=1e-8)


def test_labels_carry_through_and_new_rows_are_matched_by_name():
    X, y, _ = regression(columns=4)
    dates = pd.period_range("2000-01", periods=200, freq="M")
    frame, series = pd.DataFrame(X, dates, list("abcd")), pd.Series(y, dates)
    fit = dg.TVPGAMP(protected="b", constant=["c"]).fit(frame, series)
    assert fit.coefficients.sel(time="2000-03-01", regressor="b") == pytest.approx(2, abs=0.1)
    assert fit.mean.shape == fit.variance.shape == (201 * 4,)
    assert fit.predict(frame.iloc[-1, ::-1]) == fit.predict(X[-1])
    assert fit.summary().index.tolist() == list("abcd")
    labelled = xr.DataArray(frame.to_timestamp(), dims=("time", "regressor"))
    same = fit.estimator.fit(labelled.T, labelled[:, 0].copy(data=y))
    xr.testing.assert_identical(same.to_xarray(), fit.to_xarray())


def with_value(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize("estimator", [dg.GAMP(), dg.TVPGAMP(), dg.TVPGAMP("forecasting")], ids=repr)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (with_value(X, (7, 3), np.nan), y), "Column 3 of X has NaN at row 7"),
        (lambda X, y: (X, with_value(y, 5, np.inf)), "y has infinity at row 5"),
        (lambda X, y: (X, y[1:]), "X has 200 rows but y has 199"),
        (lambda X, y: (X[:1], y[:1]), "Too few rows"),
        (lambda X, y: (np.char.add(X.astype(str), "%"), y), "real numbers"),
        (lambda X, y: (X, X), "y must be one series"),
        (lambda X, y: (pd.DataFrame(X), pd.Series(y)[::-1]), "different labels"),
    ],
)
def test_bad_data_is_named(estimator, spoil, message):
    with pytest.raises(dg.InputError, match=message):
        estimator.fit(*spoil(*regression()[:2]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "forcasting"}, "Did you mean 'forecasting'"),
        ({"damping": 1.5}, "damping"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"noise": -1.0}, "must be positive"),
        ({"protected": [99]}, "column 99"),
        ({"preset": "forecasting", "variation": "drift"}, "takes no preset"),
        ({"drift_variance": -1}, "not negative"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(dg.InputError, match=message):
        dg.TVPGAMP(**settings).fit(*regression()[:2])
