import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.lags import PublicationLags

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

RNG, WEEKS = np.random.default_rng(5), pd.date_range("2005-01-03", "2024-12-30", freq="W-MON")
FUEL = pd.Series(3 * np.exp(np.cumsum(0.02 * RNG.standard_normal(len(WEEKS)))), WEEKS, name="fuel")
MEANS = FUEL.groupby(WEEKS.to_period("M")).mean()
CPI = (100 * np.exp(np.cumsum(0.002 + 0.0005 * RNG.standard_normal(len(MEANS)))) * MEANS**0.04).rename("cpi")
DAYS = pd.bdate_range("2005-01-03", "2024-12-31")
OIL = pd.Series(50 * np.exp(np.cumsum(0.02 * RNG.standard_normal(len(DAYS)))), DAYS, name="oil")
ABOUT = {"cpi": {"delay": 15}, "fuel": {"delay": 0}}
QUICK = {"targets": "cpi", "models": "auto", "paths": 400, "workers": 0}


def known(month, week):
    return [CPI[: month - 1], FUEL[: WEEKS[WEEKS.to_period("M") == month][week]]]


def backtest(data, **options):
    usual = {"about": ABOUT, "day": 10, "horizons": [0], "first_origin": "2020-01", "codes": {"*": 5}}
    return dg.backtest(data, **QUICK | usual | options)


def test_the_band_holds_the_doubt_of_an_unfinished_month():
    scores = {}
    for day in 7, 31:
        results = backtest([CPI, FUEL], day=day, about={"cpi": {"delay": 1}}, models="ar")
        assert 0.8 <= dg.score(results)["coverage_90"].item() <= 0.97
        scores[day] = float(results["crps"].mean())
    # With the month known, only the noise of 0.05% is left, whose CRPS is 0.56 times its 0.6 a year.
    assert scores[31] < 1.2 * 0.56 * 0.6 < scores[7]


def test_a_forecast_is_less_sure_after_one_week_than_after_all():
    tables = [
        dg.outlook(dg.forecast(known(MEANS.index[-1], week), horizons=[1], **QUICK), "period-on-period")
        for week in (0, -1)
    ]
    first, whole = (table["q95"].iloc[0] - table["q05"].iloc[0] for table in tables)
    assert first > 1.5 * whole


def test_the_latest_values_beat_the_mean_so_far():
    panel = dg.read_panel([CPI, OIL]).settled()
    lags, errors = PublicationLags.of(panel, False, 15), []
    for month in MEANS.index[-60:]:
        cut = lags.known_at(panel, month)
        assert cut.levels.at[month, "oil"] == pytest.approx(OIL[str(month) : f"{month}-15"].mean())
        errors.append(
            [
                one.levels.at[month, "oil"] / OIL[str(month)].mean() - 1
                for one in (cut, InformationSet(cut, 1).panel)
            ]
        )
    so_far, estimated = np.mean(np.square(errors), axis=0)
    assert estimated < 0.7 * so_far


@pytest.mark.parametrize("later", [pd.Timestamp("2024-11-11"), pd.Timestamp("2024-12-09")])
def test_a_new_week_is_news_of_its_series(later):
    old = known(pd.Period("2024-11"), 0)
    results = dg.forecast([old[0], FUEL[:later]], since=old, horizons=[1], **QUICK)
    news = results["news"].isel(model=0, target=0, news_period=0).to_series()
    assert news["(revisions)"] == 0
    assert abs(news["fuel"]) > 0
    if later.month == 11:
        assert news["(re-estimation)"] == pytest.approx(0, abs=1e-9)
        with pytest.raises(dg.InputError, match="later values of fuel"):
            dg.forecast(old, since=[old[0], FUEL[:later]], horizons=[1], **QUICK)


def test_a_weekly_target_does_not_know_its_own_unfinished_month():
    results = dg.forecast(FUEL[:"2024-12-09"], models=["auto", "var"], horizons=[1], paths=400, workers=0)
    for model in "auto", "var":
        december = dg.outlook(results.sel(model=[model]), "level").iloc[0]
        # Three of five weeks are to come, each with a step of 2%.
        spread = 2 * 1.645 * 0.02 * np.sqrt(3**2 + 2**2 + 1) / 5
        assert december["q95"] / december["q05"] - 1 == pytest.approx(spread, rel=0.3)
        assert december["q50"] == pytest.approx((FUEL["2024-12-02"] + 4 * FUEL["2024-12-09"]) / 5, rel=0.01)


@pytest.mark.parametrize("real_time", [False, True])
def test_nothing_dated_after_the_day_reaches_a_forecast(real_time):
    def forecasts(cpi, fuel, oil):
        if real_time:
            months = pd.period_range("2023-12", "2024-06", freq="M")
            cpi = pd.DataFrame({f"cpi_{month}": cpi[: month - 1] for month in months})
        about = ABOUT | {"oil": {"delay": 2}}
        options = {"first_origin": "2024-03", "last_origin": "2024-03"}
        results = dg.backtest(
            [cpi, fuel, oil],
            **QUICK | options | {"about": about, "day": 11, "models": ["auto", "var"], "horizons": [0, 2]},
        )
        assert results["forecast"].notnull().all()
        return results["forecast"].values

    def changed(series, start):
        return series.mask(series.index >= start, 2 * series)

    plain = forecasts(CPI, FUEL, OIL)
    unseen = changed(CPI, "2024-02"), changed(FUEL, "2024-03-12"), OIL.mask(DAYS >= "2024-03-10", -OIL)
    np.testing.assert_array_equal(forecasts(*unseen), plain)
    assert (forecasts(CPI, changed(FUEL, "2024-03-11"), OIL)[0] != plain[0]).all()


def test_stated_delays_count_in_days():
    levels = pd.DataFrame(dict.fromkeys("abcd", CPI)).assign(q=CPI.where(CPI.index.month % 3 == 0))
    about = {"a": {"delay": 10}, "b": {"delay": 11}, "c": {"delay": -21}, "q": {"delay": 41}}
    panel = dg.read_panel(levels, about=about).settled()

    def last(origin, day):
        cut = PublicationLags.of(panel, False, day).known_at(panel, pd.Period(origin))
        return [cut.levels[name].last_valid_index().month for name in levels]

    assert last("2020-05", 10) == [4, 3, 5, 3, 12]
    assert last("2020-05", 11) == [4, 4, 5, 3, 3]
    assert last("2020-05", None) == [4, 4, 5, 5, 3]


@pytest.mark.parametrize("day", ["2020-04-01", "2020-04-20"])
def test_one_negative_day_does_no_harm(day):
    def first_month(oil):
        results = dg.forecast([prices, oil[:day]], horizons=[1], **QUICK)
        return dg.outlook(results, "period-on-period")[["q05", "q95"]].iloc[0]

    prices = (CPI * OIL.groupby(DAYS.to_period("M")).mean() ** 0.02)[:"2020-03"].rename("cpi")
    np.testing.assert_allclose(first_month(OIL.mask(day == DAYS, -37.0)), first_month(OIL), atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"day": 0}, "at least 1"),
        ({"day": 32}, "from 1 to 31"),
        ({"day": 2.5}, "whole number"),
        ({"protocol": "published"}, "looks ahead"),
        ({"about": {"cpi": {"delay": -400}}}, "delay of cpi is -400"),
        ({"about": {"cpi": {"delay": -25}}}, "already knows cpi"),
    ],
)
def test_senseless_days_and_delays(options, message):
    with pytest.raises(dg.InputError, match=message):
        backtest([CPI, FUEL], **options)


def test_a_quarter_has_no_day_of_the_month():
    with pytest.raises(dg.InputError, match="data is quarterly"):
        dg.backtest(day=10)
