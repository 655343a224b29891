"""Known series that move together, effects on a share, leap years and working days. Numbers are invented."""

import holidays
import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.calendars import calendar_series

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
MONTHS = pd.period_range("1995-01", "2024-12", freq="M")
PAST = MONTHS[:-12]


def notices(results):
    return " ".join(results.attrs["notices"])


def test_two_duties_that_rise_together_give_the_band_of_one(tmp_path):
    monthly = dg.write_example(tmp_path)[0]
    duty = pd.read_csv(tmp_path / "duty.csv")

    def forecast(known):
        results = dg.forecast(monthly, targets="cpi", known=known, workers=0)
        return dg.outlook(results)[["mean", "q05", "q95"]].iloc[4], "cannot be told apart" in notices(results)

    alone, is_noticed = forecast(duty)
    assert not is_noticed
    wobble = np.random.default_rng(0).normal(0, 0.02, len(duty)).cumsum()
    for other in duty["duty"], (1.2 * duty["duty"]).round(2), duty["duty"] + wobble:
        both, is_noticed = forecast(duty.assign(other=other))
        np.testing.assert_allclose(both, alone, atol=0.1)
        assert is_noticed


@pytest.mark.parametrize("is_on_now", [False, True])
def test_the_printed_effect_on_a_share_is_the_one_applied(is_on_now):
    shocks = 0.08 * np.random.default_rng(0).standard_normal(len(PAST))
    rate = 4 + np.convolve(shocks, 0.95 ** np.arange(len(PAST)))[: len(PAST)]
    dummy = pd.Series(0.0, MONTHS, name="lockdown")
    dummy["2020-04":"2020-06"], dummy["2023-12"], dummy["2024-03"] = 1, float(is_on_now), 1
    results = dg.forecast((rate + 8 * dummy[PAST]).rename("unemployment"), known=dummy, workers=0)
    applied = dg.outlook(results)["q50"].diff().iloc[2]
    assert applied == pytest.approx(8, abs=0.5)
    assert results["known_effect"].item() == pytest.approx(applied, abs=0.1)
    assert "a jump" not in notices(results)


def test_a_leap_february_is_pointed_out_and_then_foreseen():
    trend = np.exp(np.cumsum(0.002 + 0.002 * np.random.default_rng(1).standard_normal(len(PAST))))
    sales = pd.Series(100 * trend * PAST.days_in_month / 30, PAST, name="retail sales")
    assert "--known leap-year" in notices(dg.forecast(sales, horizons=[1], workers=0))
    assert "leap" not in notices(dg.forecast(sales / PAST.days_in_month, horizons=[1], workers=0))
    results = dg.forecast(sales, known="leap-year", workers=0)
    january, february, march = dg.outlook(results)["mean"].iloc[:3]
    assert february - (january + march) / 2 == pytest.approx(3.6, abs=0.3)
    assert "--known leap-year" not in notices(results)


def test_working_days_follow_the_weekend_of_their_date():
    # The Emirates' weekend was Friday and Saturday until 2022. Neither month had a holiday.
    days = calendar_series("working-days:AE", 2019).squeeze()
    assert days["2020-03"] == np.busday_count("2020-03", "2020-04", "Sun Mon Tue Wed Thu") == 23
    assert days["2023-03"] == np.busday_count("2023-03", "2023-04", "Mon Tue Wed Thu Fri") == 23


def test_britain_has_easter_monday():
    # April 2023 had 20 weekdays, with Good Friday and Easter Monday.
    assert calendar_series("working-days:GB", 2020).loc["2023-04"].item() == 18


def test_a_forecast_past_the_end_of_a_calendar_is_refused():
    last = holidays.country_holidays("LK").end_year
    months = pd.period_range(end=f"{last}-12", periods=120, freq="M")
    sales = pd.Series(100 + np.random.default_rng(0).normal(0, 1, 120).cumsum(), months, name="sales")
    with pytest.raises(dg.InputError, match=f"working-days LK stops in {last}-12"):
        dg.forecast(sales, known="working-days:LK", workers=0)
    with pytest.raises(dg.InputError, match="covers only"):
        calendar_series("working-days:LK", last + 1)
    # India's table says only in a warning where its moving feasts end.
    assert calendar_series("working-days:IN", 2020).index[-1].year < 2099
