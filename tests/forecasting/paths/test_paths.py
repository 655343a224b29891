from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import daskgamp as dg
from daskgamp.forecasting.paths.sample import Sample
from tests.forecasting.panels import cut, edited, synthetic_panel

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

PANEL = synthetic_panel()
UNITS = ["level", "year-on-year", "period-on-period", "quarter-average", "annual-average", "q4-over-q4"]
LEVELS = [0.05, 0.16, 0.5, 0.84, 0.95]


@dataclass(frozen=True)
class RandomWalks:
    """Every target takes the same steps, of 1% or of one point."""

    def forecast_paths(self, problem, rng):
        walk = rng.standard_normal((len(problem.periods), problem.paths)).cumsum(axis=0)
        last = problem.levels.ffill().iloc[-1]
        levels = {
            target.name: last[target.name] * np.exp(walk / 100)
            if target.in_percent
            else last[target.name] + walk
            for target in problem.targets
        }
        return dg.Paths(problem.periods, levels)


def whole_paths(results, panel, target):
    """The data and then the draws, with a column for each draw."""
    past, origin = panel.levels[target], panel.levels.index[-1]
    rows = {period: np.full(results.sizes["draw"], value) for period, value in past.items()}
    for name in ("edge", "paths"):
        if name in results:
            drawn = results[name].sel(target=target).squeeze("model")
            rows |= {
                origin + int(step): row for step, row in zip(drawn[drawn.dims[0]], drawn.values, strict=True)
            }
    return pd.DataFrame(rows).T, past.last_valid_index()


def by_pandas(levels, units, is_index):
    year = 12 if levels.index.freqstr == "M" else 4

    def averages(span, length):
        groups = levels.groupby(levels.index.asfreq(span))
        return groups.mean().where(groups.count() == length)

    def change(values, lag):
        return 100 * values.pct_change(lag, fill_method=None) if is_index else values.diff(lag)

    quarters = averages("Q", year // 4)
    fourth = quarters[quarters.index.quarter == 4]
    return {
        "level": levels,
        "year-on-year": change(levels, year),
        "period-on-period": change(levels, 1),
        "quarter-average": 100 * ((quarters / quarters.shift()) ** 4 - 1) if is_index else quarters,
        "annual-average": change(averages("Y", year), 1) if is_index else averages("Y", year),
        "q4-over-q4": change(fourth.set_axis(fourth.index.asfreq("Y")), 1),
    }[units]


@settings(max_examples=12, phases=[Phase.generate])
@given(
    frequency=st.sampled_from("MQ"),
    length=st.integers(60, 72),
    late=st.tuples(st.integers(0, 2), st.integers(0, 2)),
    hole=st.integers(4, 30),
    longest=st.integers(12, 20),
)
def test_each_unit_is_what_pandas_makes_of_the_paths(frequency, length, late, hole, longest):
    panel = synthetic_panel(length, 2, frequency)
    periods = panel.levels.index
    for target, missing in zip(("PRICE", "X1"), late, strict=True):
        panel = edited(panel, [periods[-hole], *periods[length - missing :]], target, np.nan)
    results = dg.forecast(panel, targets="PRICE,X1", models="ar", horizons=[1, longest], paths=40)
    for units in UNITS:
        table = dg.outlook(results, units, above=1, below=[0.5])
        for target in ("PRICE", "X1"):
            levels, last_known = whole_paths(results, panel, target)
            draws = by_pandas(levels, units, target == "PRICE")
            ends = draws.index.asfreq(frequency, "end")
            draws = draws[(ends > last_known) & (ends <= levels.index[-1])]
            rows = table.xs(("ar", target))
            assert list(rows.index) == list(draws.index)
            chances = [(side).mean(axis=1).where(draws[0].notna()) for side in (draws > 1, draws < 0.5)]
            expected = np.column_stack([draws.mean(axis=1), draws.quantile(LEVELS, axis=1).T, *chances])
            np.testing.assert_allclose(rows, expected, atol=1e-9)
            assert np.isfinite(expected).all()


@pytest.mark.filterwarnings("ignore::daskgamp.ConvergenceWarning")
@pytest.mark.parametrize("model", ["ar", "auto", "tvp-gamp", "ucsv"])
def test_paths_keep_each_horizons_own_distribution(model):
    targets = ["PRICE", "X0", "X1", "X2"]
    results = dg.forecast(PANEL, targets=targets, horizons="1-4", models=model, draws=30, burn_in=5)
    assert results["paths"].dims == ("model", "target", "horizon", "draw")
    own = np.column_stack(
        [results["forecast"].values.ravel(), results["quantiles"].sel(quantile=LEVELS).values.reshape(-1, 5)]
    )
    width = own[:, -1:] - own[:, 1:2]
    assert (np.abs(dg.outlook(results, "horizon").to_numpy() - own) < 0.005 * width).all()


def test_paths_look_like_a_seasonal_series():
    rng = np.random.default_rng(1)
    season = np.tile(6 * np.sin(np.arange(12) * np.pi / 6), 31)
    noise = np.zeros(360)
    for row in range(1, 360):
        noise[row] = 0.7 * noise[row - 1] + 2 * rng.standard_normal()
    levels = pd.DataFrame({"P": np.exp((2 + season[:360] + noise).cumsum() / 1200)})
    panel = dg.Panel(levels.set_axis(pd.period_range("1990-01", periods=360, freq="M")), {"P": 6})
    rates = 1200 * np.diff(np.log(dg.forecast(panel)["paths"].squeeze().values), axis=0)
    assert np.corrcoef(rates.mean(axis=1), season[361:])[0, 1] > 0.9
    surprises = rates - rates.mean(axis=1, keepdims=True)
    assert np.diff(surprises, axis=0).std() == pytest.approx(np.diff(noise).std(), rel=0.3)
    # The error in the trend lasts, and adds to the noise's own autocorrelation.
    assert 0 < np.corrcoef(surprises[-1], surprises[-2])[0, 1] - pd.Series(noise).autocorr() < 0.2


def test_a_targets_paths_do_not_depend_on_what_else_is_asked():
    alone = dg.forecast(PANEL, targets="PRICE", models="ar", horizons="1-3")
    among = dg.forecast(PANEL, targets="X1,PRICE", models="trailing-mean,ar", horizons=[6], batch_size=1)
    assert among["horizon"].values.tolist() == [6]
    np.testing.assert_array_equal(alone["paths"][0, 0], among["paths"][1, 1].sel(step=[1, 2, 3]))


def test_an_unpublished_month_is_drawn_too():
    results = dg.forecast(edited(PANEL, "2012-06", "PRICE", np.nan), targets="PRICE", models="ar")
    month = dg.outlook(results, "level").iloc[0]
    assert str(month.name[-1]) == "2012-06"
    assert month["q05"] < PANEL.levels["PRICE"].iloc[-1] < month["q95"]


def test_a_joint_model_is_asked_once_and_scored_from_its_draws():
    options = {"targets": "PRICE,X1", "models": [RandomWalks()], "horizons": [1, 4], "paths": 4000}
    today = dg.forecast(PANEL, **options)
    assert np.corrcoef(today["paths"][0, 0, -1], today["paths"][0, 1, -1])[0, 1] > 0.999
    past = dg.backtest(PANEL, first_origin="2011-06", workers=0, **options)
    cells = past.sel(model="RandomWalks", target="X1", horizon=4).dropna("origin", subset=["actual"])
    np.testing.assert_allclose(cells["pit"], stats.norm.cdf(cells["actual"], 0, 2), atol=0.03)
    np.testing.assert_allclose(cells["quantiles"].sel(quantile=0.84), 2, atol=0.2)


def test_a_samples_scores_are_those_of_its_distribution():
    sample, exact = Sample(stats.norm.ppf((np.arange(4000) + 0.5) / 4000)), dg.Predictive(0, 1)
    for actual in (-1.3, 0.2):
        assert sample.crps(actual) == pytest.approx(exact.crps(actual), abs=1e-3)
        assert sample.log_density(actual) == pytest.approx(exact.log_density(actual), abs=0.03)
    assert sample.log_density(8) > -25


@pytest.mark.parametrize("units", UNITS)
def test_a_backtest_in_units_scores_that_figure_and_sees_nothing_later(units):
    options = {"targets": "PRICE,X1", "models": ["ar", RandomWalks()], "horizons": [2, 14], "units": units}
    options |= {"first_origin": "2009-06", "last_origin": "2009-06", "workers": 0, "paths": 200}
    results = dg.backtest(PANEL, **options)
    for target in ("PRICE", "X1"):
        figures = by_pandas(PANEL.levels[[target]], units, target == "PRICE")[target]
        expected = [figures[pd.Period(month, figures.index.freq)] for month in ("2009-08", "2010-08")]
        np.testing.assert_allclose(results["actual"].sel(model="ar", target=target).squeeze(), expected)
    blind = dg.backtest(cut(PANEL, "2009-06"), batch_size=1, **options)
    xr.testing.assert_equal(blind["quantiles"], results["quantiles"])
    assert results["quantiles"].notnull().all()


def test_paths_do_not_depend_on_workers_batches_or_resuming(tmp_path):
    options = {"targets": "PRICE", "models": ["ar", RandomWalks()], "horizons": [3, 14], "paths": 100}
    options |= {"first_origin": "2010-10", "units": "year-on-year"}
    expected = dg.backtest(PANEL, workers=0, **options)
    dg.backtest(PANEL, workers=1, batch_size=3, out=tmp_path / "run.zarr", **options)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "run.zarr").load(), expected)
    with pytest.raises(dg.StoreError, match="units: 'year-on-year' in the store"):
        dg.backtest(PANEL, out=tmp_path / "run.zarr", **options | {"units": "level"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": "year-over-year"}, "Did you mean 'year-on-year'"),
        ({"units": "annual-average", "horizons": [3]}, "needs horizons up to 6"),
        ({"above": "two"}, "Bad above 'two'"),
        ({"below": float("nan")}, "Bad below"),
        ({"variables": ["X1"]}, "joint model"),
        ({"groups": {"X99": "a"}}, "X99"),
        ({"groups": {"a": ["X1"], "b": ["X1"]}}, "two groups"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    with pytest.raises(dg.InputError, match=message):
        dg.forecast(PANEL, targets="PRICE", models="ar", **options)


@pytest.mark.parametrize(
    "text", ["Series;Group\nX0;real\nx1;real\nX2;money\n", "group,series\nreal,X0\nREAL,X1\nmoney,X2\n"]
)
def test_groups_add_up_to_the_forecast(tmp_path, text):
    (tmp_path / "groups.csv").write_text(text)
    results = dg.forecast(PANEL, targets="PRICE", models="auto,factor-ar", groups=tmp_path / "groups.csv")
    parts = results["contributions"]
    xr.testing.assert_allclose(parts.sum("group"), results["forecast"])
    xr.testing.assert_allclose(
        parts.sel(group="real", drop=True), results["drivers"].sel(regressor=["X0", "X1"]).sum("regressor")
    )


def test_every_fred_md_series_has_one_of_the_eight_groups(fred_data):
    from daskgamp.forecasting.forecast.groups import series_groups

    names = list(pd.read_csv(fred_data / "vintages" / "2014-09.csv", nrows=0).columns[1:])
    groups = series_groups(
        None, dg.Panel(pd.DataFrame(1.0, pd.period_range("2000-01", periods=2, freq="M"), names), {})
    )
    assert len(set(groups.values())) == 8
    assert (groups["CES0600000008"], groups["PPICMM"]) == ("labour market", "prices")


def test_a_table_in_units_has_the_outlooks_numbers_and_replaces_an_earlier_one(tmp_path):
    options = {"targets": "PRICE", "models": "ar", "out": tmp_path / "fan.csv"}
    dg.forecast(PANEL, **options)
    results = dg.forecast(PANEL, units="annual-average", above=2, **options)
    table = pd.read_csv(tmp_path / "fan.csv")
    assert table["period"].tolist() == [2012, 2013]
    np.testing.assert_allclose(
        table[["forecast", "q5", "above_2"]], dg.outlook(results)[["mean", "q05", "above_2"]]
    )


def test_stored_thresholds_hold_in_their_own_units_only_and_lost_steps_are_named():
    results = dg.forecast(PANEL, targets="PRICE", models="ar", above=2)
    assert "above_2" in dg.outlook(results.sel(target="PRICE"), "year-on-year")
    assert "above_2" not in dg.outlook(results, "level")
    with pytest.raises(dg.InputError, match="paths of 2012-07"):
        dg.outlook(results.sel(horizon=[3]), "quarter-average")
