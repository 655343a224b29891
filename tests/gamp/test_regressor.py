"""`GAMPRegressor` keeps to scikit-learn's conventions, and gives what the estimators give."""

import subprocess
import sys
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import daskgamp as dg


def regression(columns=4, later_slope=2.0):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((150, columns)), pd.date_range("2000", periods=150, freq="MS"))
    X = X.add_prefix("series ")
    slope = np.where(np.arange(150) < 60, 2.0, later_slope)
    return X, 5 + slope * X["series 0"] + rng.standard_normal(150)


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
@pytest.mark.parametrize("time_varying", [False, True])
def test_it_passes_scikit_learns_own_checks(time_varying):
    results = check_estimator(dg.GAMPRegressor(time_varying=time_varying), on_skip=None)
    assert "check_regressors_train" in {one["check_name"] for one in results if one["status"] == "passed"}


def test_in_a_pipeline_it_beats_least_squares_among_many_useless_columns():
    X, y = regression(columns=60)
    ours, theirs = (
        cross_val_score(make_pipeline(StandardScaler(), last), X, y, error_score="raise")
        for last in (dg.GAMPRegressor(), LinearRegression())
    )
    assert (ours > theirs).all()
    assert ours.mean() > 0.7


def test_a_search_finds_that_a_slope_has_changed():
    pipeline = make_pipeline(StandardScaler(), dg.GAMPRegressor())
    grid = {"gampregressor__time_varying": [False, True]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2, test_size=20), error_score="raise")
    search.fit(*regression(later_slope=-2.0))
    assert search.best_params_ == {"gampregressor__time_varying": True}
    assert search.best_estimator_[-1].coef_[0] == pytest.approx(-2, abs=0.5)


def test_every_setting_is_a_parameter_that_a_clone_keeps():
    settings = {field.name: f"any {field.name}" for field in fields(dg.TVPGAMP)}
    expected = settings | {"time_varying": False, "fit_intercept": True}
    assert clone(dg.GAMPRegressor(**settings)).get_params() == expected
    assert dg.GAMPRegressor().set_params(**settings).get_params() == expected


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (dg.GAMP, {}),
        (dg.GAMP, {"prior": dg.SBL(), "protected": ["series 2"]}),
        (dg.TVPGAMP, {"constant": ["intercept"]}),
        (dg.TVPGAMP, {"drift_variance": 0.0}),
        (dg.TVPGAMP, {"variation": "sbl"}),
    ],
)
def test_it_equals_the_estimator_with_a_protected_column_of_ones(kind, settings):
    X, y = regression(later_slope=0.0)
    regressor, design = clone(dg.GAMPRegressor(**settings)).fit(X, y), X.assign(intercept=1.0)
    fit = kind(**settings | {"protected": [*settings.get("protected", ()), "intercept"]}).fit(design, y)
    mean, sd = regressor.predict(X[-5:], return_std=True)
    np.testing.assert_allclose(mean, fit.predict(design[-5:]))
    np.testing.assert_allclose(sd**2, fit.predict_variance(design[-5:]))
    assert regressor.fit_.coefficients.equals(fit.coefficients)


def test_sparse_input_gives_the_dense_answer_and_the_intercept_can_be_left_out():
    X, y = regression()
    dense, stored = (dg.GAMPRegressor().fit(one, y) for one in (X, sparse.csc_array(X)))
    np.testing.assert_allclose(stored.predict(sparse.csr_array(X)), dense.predict(X), atol=0.01)
    without = dg.GAMPRegressor(fit_intercept=False).fit(X, y - 5)
    np.testing.assert_allclose(without.coef_, dg.GAMP().fit(X, y - 5).coefficients)
    assert without.intercept_ == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"priors": "sbl"}, "Did you mean 'prior'"),
        ({"damping": 2}, "damping must be"),
        ({"time_varying": "no"}, "time_varying must be True or False"),
        ({}, "has a column 'intercept' already. Set fit_intercept=False"),
    ],
)
def test_bad_input_is_explained(settings, message):
    X, y = regression()
    with pytest.raises(dg.InputError, match=message):
        dg.GAMPRegressor(**settings).fit(X.assign(intercept=1.0), y)


def test_scikit_learn_is_needed_only_to_make_one():
    code = """
import sys
import daskgamp as dg
dg.GAMP, dg.TVPGAMP
assert "sklearn" not in sys.modules
sys.modules["sklearn"] = None
from daskgamp import *
GAMPRegressor()
"""
    last = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.splitlines()[
        -1
    ]
    assert "InputError: GAMPRegressor needs scikit-learn" in last
    assert 'pip install ".[sklearn]"' in last
