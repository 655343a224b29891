"""A model against itself is a tie, or a refusal that names the cause."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.scoring.diebold_mariano import diebold_mariano

MONTHS = pd.period_range("2000-01", "2021-12", freq="M")
STEPS = np.random.default_rng(0).normal(0, 0.15, (len(MONTHS), 3))
STEPS[MONTHS == "2020-04", 0] = 6
DATA = pd.DataFrame(50 + STEPS.cumsum(axis=0), MONTHS, ["jobless", "gdp", "orders"])
DATA.loc[MONTHS.month % 3 > 0, "gdp"] = np.nan
OPTIONS = {"codes": {"*": 2}, "models": ["ar"], "workers": 0}


def as_outsider(results, levels):
    cell = results.squeeze()
    copy = cell["quantiles"].to_pandas()[levels].rename(columns=lambda level: f"q{100 * level:g}")
    copy = copy.assign(model="copy", origin=copy.index.to_period("M"), horizon=3)
    return copy.assign(forecast=cell["forecast"].values).reset_index(drop=True)


@pytest.fixture(scope="module", params=["level", "horizon"])
def jobless(request):
    return dg.backtest(
        DATA[["jobless"]], horizons=[3], units=request.param, first_origin="2019-01", **OPTIONS
    )


@pytest.mark.parametrize("levels", [slice(None), [0.05, 0.5, 0.95], [0.16, 0.84]])
def test_a_models_own_quantiles_tie_with_it_through_april_2020(jobless, levels):
    before = jobless.copy(deep=True)
    model, copy = dg.score(jobless, forecasts=as_outsider(jobless, levels)).itertuples()
    assert model.log_score == pytest.approx(copy.log_score)
    assert model.log_score > -3
    assert model.quantile_score == pytest.approx(copy.quantile_score)
    assert model.crps == pytest.approx(copy.crps, rel=0.01)
    assert jobless.identical(before)


def test_the_quantile_score_is_twice_the_pinball_loss(jobless):
    from sklearn.metrics import mean_pinball_loss

    cell = jobless.squeeze()
    losses = [
        mean_pinball_loss(cell["actual"], cell["quantiles"].sel(quantile=level), alpha=level)
        for level in cell["quantile"].values
    ]
    assert dg.score(jobless)["quantile_score"].item() == pytest.approx(2 * np.mean(losses))


def as_released(results):
    """Release 0.2.0 has the lags in its notices alone."""
    old = results.copy()
    old.attrs = {name: value for name, value in results.attrs.items() if name != "lags"}
    return old


def ending(month, target, late=None, **options):
    data = DATA.copy()
    data.loc["2019-07":, "gdp"] = np.nan
    for name, first in (late or {}).items():
        data.loc[first:, name] = np.nan
    options = {"horizons": [0], "first_origin": "2018-01", "last_origin": "2018-12"} | OPTIONS | options
    with pytest.warns(dg.DataWarning):
        return dg.backtest(data[:month], targets=[target], **options)


@pytest.mark.parametrize("age", [lambda results: results, as_released])
def test_stores_in_which_the_target_has_different_lags_are_refused(age):
    with pytest.raises(
        dg.InputError, match="publication lag of gdp is '1 month' in the first, and '3 months'"
    ):
        dg.score([age(ending("2019-07", "gdp")), ending("2019-09", "gdp")])


@pytest.mark.parametrize("age", [lambda results: results, as_released])
def test_a_predictor_with_different_lags_is_named(age):
    stores = [age(ending(month, "jobless", horizons=[1])) for month in ("2019-07", "2019-09")]
    with pytest.warns(dg.DataWarning, match="different publication lags of gdp"):
        dg.score(stores)


@pytest.mark.parametrize("age", [lambda results: results, as_released])
def test_the_overlap_counts_a_late_targets_unpublished_months(age):
    options = {"horizons": [1], "first_origin": "2016-01", "models": ["ar", "trailing-mean"]}
    results = ending("2019-09", "jobless", {"jobless": "2019-07"}, ragged_edge=True, **options)
    benchmark, errors = (results["actual"] - results["forecast"]).squeeze().values
    statistic = dg.score(age(results))["dm_statistic"].iloc[1]
    assert statistic == pytest.approx(diebold_mariano(errors, benchmark, 1 + 3)[0])
