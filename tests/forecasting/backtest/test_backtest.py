import gc
from dataclasses import dataclass

import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

import daskgamp as dg
from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.models import MODEL_NAMES
from tests.forecasting.panels import cut, edited, synthetic_panel

PANEL = synthetic_panel()
ORIGIN = "2009-06"
RESULTS = ["forecast", "quantiles"]


def at_origin(panel=PANEL, origin=ORIGIN, **options):
    usual = {
        "targets": ["PRICE"],
        "horizons": [3],
        "models": ["ar"],
        "draws": 30,
        "burn_in": 10,
        "workers": 0,
    }
    results = dg.backtest(panel, first_origin=origin, last_origin=origin, **usual | options)
    assert (results["status"] == Status.DONE).all(), results["error"].values
    return results


@pytest.mark.filterwarnings("ignore::daskgamp.ConvergenceWarning")
@pytest.mark.parametrize("model", [*MODEL_NAMES, RandomForestRegressor(5)], ids=str)
def test_nothing_after_the_origin_reaches_a_forecast(model):
    panel = edited(PANEL, slice(None, "2002-01"), "X1", np.nan)
    panel = edited(panel, slice("2009-05", ORIGIN), ["X2", "X3"], np.nan)
    later = panel.levels.loc["2009-07":]
    noise = np.random.default_rng(0).uniform(0.01, 100, later.shape)
    options = {"models": [model], "horizons": [1, 12]}
    expected = at_origin(panel, **options)[RESULTS]
    xr.testing.assert_equal(
        at_origin(edited(panel, later.index, later.columns, noise), **options)[RESULTS], expected
    )
    xr.testing.assert_equal(at_origin(cut(panel, ORIGIN), **options)[RESULTS], expected)


def test_the_published_protocol_does_look_ahead_and_says_so():
    later = PANEL.levels.loc["2005-01":].index
    options = {"origin": "2004-12", "models": ["factor-ar"], "protocol": "published"}
    with pytest.warns(dg.DataWarning, match="looks ahead"):
        results = [
            at_origin(panel, **options)
            for panel in (PANEL, edited(PANEL, later, "X0", 1e-3 * PANEL.levels.loc[later, "X0"]))
        ]
    assert results[0].attrs["looks_ahead"]
    assert results[0]["forecast"].item() != results[1]["forecast"].item()


@pytest.mark.parametrize("horizon", [1, 2, 3, 6, 12])
@pytest.mark.parametrize(
    ("target", "outcome"),
    [
        ("PRICE", lambda now, then, h: 1200 / h * np.log(then / now)),
        ("X3", lambda now, then, h: 1200 / h * np.log(then / now)),
        ("X1", lambda now, then, h: then - now),
        ("X0", lambda now, then, h: then),
        ("X2", lambda now, then, h: np.log(then)),
    ],
)
def test_outcomes_line_up_with_origin_and_horizon(target, outcome, horizon):
    levels = PANEL.levels[target].loc[ORIGIN:]
    actual = at_origin(targets=[target], horizons=[horizon])["actual"].item()
    assert actual == pytest.approx(outcome(levels.iloc[0], levels.iloc[horizon], horizon))


@pytest.mark.parametrize("horizon", [1, 3, 6, 12])
@pytest.mark.parametrize(
    ("form", "window", "frequency"), [("gap", None, "M"), ("level", 40, "M"), ("gap", 60, "Q")]
)
def test_ar_is_statsmodels_least_squares(horizon, form, window, frequency):
    panel = synthetic_panel(frequency=frequency)
    path = 100 * panel.periods_per_year * np.log(panel.levels["PRICE"].iloc[:114])
    rate = path.diff()
    base, own = (rate, rate.diff()) if form == "gap" else (0 * rate, rate)
    X = sm.add_constant(own.to_frame().assign(before=own.shift()))
    y = path.diff(horizon).shift(-horizon) / horizon - base
    rows = X.assign(y=y).dropna().index[-(window or 0) :]
    expected = sm.OLS(y[rows], X.loc[rows]).fit().get_prediction(X.iloc[[-1]])

    results = at_origin(panel, path.index[-1], horizons=[horizon], form=form, window=window).squeeze()

    assert results["forecast"].item() == pytest.approx(base.iloc[-1] + expected.predicted_mean[0])
    interval = base.iloc[-1] + expected.conf_int(obs=True, alpha=0.1)[0]
    assert results["quantiles"].sel(quantile=[0.05, 0.95]).values == pytest.approx(interval)


def test_trailing_mean_is_last_years_change():
    results = at_origin(targets=["PRICE", "X1"], models=["trailing-mean"], horizons=[6])
    now, before = PANEL.levels.loc[ORIGIN], PANEL.levels.loc["2008-06"]
    expected = [100 * np.log(now["PRICE"] / before["PRICE"]), (now["X1"] - before["X1"]) / 2]
    assert results["forecast"].values.ravel() == pytest.approx(expected)


def test_models_with_predictors_find_a_planted_leading_factor():
    models = ["ar", "factor-ar", "tvp-gamp", LinearRegression()]
    results = dg.backtest(
        synthetic_panel(420),
        targets=["PRICE"],
        horizons=[1],
        models=models,
        first_origin="2025-01",
        workers=0,
    )
    scores = dg.score(results).loc["PRICE", 1]
    assert (scores["relative_msfe"].drop("ar") < 0.95).all()
    assert scores["coverage_90"].drop("tvp-gamp").between(0.8, 0.97).all()


def test_results_do_not_depend_on_workers_or_batches(tmp_path):
    options = {"targets": ["PRICE"], "horizons": [1, 6], "first_origin": "2011-01", "density": "kernel"}
    options["models"] = ["ar", "factor-ar", "tvp-gamp"]
    expected = dg.backtest(PANEL, workers=0, **options)
    for workers, batch_size in [(1, 1000), (2, 1)]:
        out = tmp_path / f"{workers}.zarr"
        dg.backtest(PANEL, workers=workers, batch_size=batch_size, out=out, **options)
        xr.testing.assert_equal(xr.open_zarr(out).load(), expected)


def test_a_hole_in_the_target_is_bridged_and_never_scored():
    panel = edited(PANEL, "2012-01", "PRICE", np.nan)
    with pytest.warns(dg.DataWarning, match="PRICE is missing in 2012-01"):
        results = dg.backtest(panel, targets="PRICE", horizons=3, first_origin="2011-06", workers=0)
    assert results["forecast"].notnull().all()
    unscored = results["origin"][results["actual"].isnull().all(["model", "target", "horizon"])]
    assert unscored.dt.strftime("%Y-%m").values.tolist() == ["2011-10", "2012-01"]
    assert results["log_score"].sel(origin=unscored).isnull().all()
    assert "interpolated 1 missing value" in results["notes"].sel(model="ar", origin="2012-02-01").item()
    assert (dg.score(results)["origins"] == results.sizes["origin"] - 2).all()


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
def test_a_hole_at_the_origin_is_not_bridged_from_after_it():
    panel = edited(PANEL, ORIGIN, "PRICE", np.nan)
    xr.testing.assert_equal(at_origin(panel)[RESULTS], at_origin(cut(panel, ORIGIN))[RESULTS])


def test_dropped_predictors_are_recorded():
    results = at_origin(edited(PANEL, slice(None, "2009-01"), "X4", np.nan), models=["ar", "factor-ar"])
    assert results["notes"].values.ravel().tolist() == ["", "left out for too little data or variation: X4"]


@dataclass(frozen=True)
class FailsInJune:
    def forecast(self, problem, rng):
        if problem.origin.month == 6:
            raise ZeroDivisionError("no June")
        return dg.Predictive(problem.series[-1], 1.0)


@pytest.mark.filterwarnings("ignore")
def test_models_are_scored_on_the_same_origins_when_a_users_model_fails():
    options = {"targets": ["PRICE"], "horizons": [1], "first_origin": "2010-01", "workers": 0}
    results = dg.backtest(PANEL, models={"ar": "ar", "mine": FailsInJune()}, **options)
    kept = results.sel(model="ar", origin=results["origin"].dt.month != 6)
    scores = dg.score(results).loc["PRICE", 1]
    assert "no June" in results["error"].sel(model="mine", origin="2010-06-01").item()
    assert scores["left_out"].tolist() == [2, 2]
    assert scores.loc["ar", "msfe"] == pytest.approx(((kept["actual"] - kept["forecast"]) ** 2).mean().item())


def test_a_lone_series_runs_with_every_default():
    results = dg.backtest(dg.Panel(PANEL.levels[["PRICE"]], {"PRICE": 6}), origin_step=20, workers=0)
    assert results["model"].values.tolist() == ["ar", "trailing-mean", "tvp-gamp", "auto"]
    assert not (results["status"] == Status.FAILED).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": None}, "Name the series"),
        ({"targets": ["PRICES"]}, "Did you mean 'PRICE'"),
        ({"models": ["tvpgamp"]}, "Did you mean 'tvp-gamp'"),
        ({"models": ["ar", "ar"]}, "listed twice"),
        ({"models": [LinearRegression]}, "instance"),
        ({"horizons": [0]}, "At the horizon 0, every origin already knows PRICE"),
        ({"horizons": [1, 1]}, "more than once"),
        ({"horizons": [400]}, "horizon 400 reaches past the data"),
        ({"first_origin": "2000-09"}, "training rows"),
        ({"first_origin": "1990-01"}, "outside the data"),
        ({"first_origin": "2010-01", "last_origin": "2009-01"}, "no origin"),
        ({"window": 3}, "Bad window"),
        ({"protocol": "casual"}, "Bad protocol"),
        ({"targets": ["X0"], "measure": "growth"}, "logarithm"),
        ({"worker": 2}, "worker"),
    ],
)
def test_bad_options_are_named_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(dg.InputError, match=message):
        dg.backtest(PANEL, out=tmp_path / "run.zarr", **{"targets": ["PRICE"], "models": ["ar"]} | options)
    assert not any(tmp_path.iterdir())


def test_an_origins_work_is_freed_without_the_garbage_collector():
    def count():
        return sum(type(thing) is InformationSet for thing in gc.get_objects())

    gc.collect()
    before = count()
    gc.disable()
    try:
        dg.backtest(PANEL, targets="PRICE", models="auto", horizons=[1], first_origin="2011-06", workers=0)
        assert count() <= before + 1
    finally:
        gc.enable()
