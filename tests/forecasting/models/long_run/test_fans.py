"""`auto` beyond a year: what is possible, where it heads, and which way it leans."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import daskgamp as dg
from daskgamp.data.about import About
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto import Combination
from daskgamp.forecasting.models.problem import Problem

NOISE = np.random.default_rng(4).standard_normal(480)
CHANCES = [0.001, 0.05, 0.5, 0.95, 0.999]


def panel_of(values, code, kind):
    levels = pd.DataFrame({"y": values}, pd.period_range("1985-01", periods=len(values), freq="M"))
    return dg.Panel(levels, pd.Series({"y": code}), about={"y": About(kind)})


def fan(values, code, kind, horizons=range(1, 61)):
    """Quantiles of the level, by chance and horizon."""
    known = InformationSet(panel_of(values, code, kind), 20)
    target = Target.of(known.panel, "y")
    outcomes = {h: Combination().forecast(Problem(known, target, h, None), None) for h in horizons}
    return np.array(
        [target.level_after(values[-1], one.quantiles(CHANCES), h) for h, one in outcomes.items()]
    ).T


def unemployment(last):
    logs = lfilter([0.02], [1, -1.5, 0.505], NOISE)
    return (last * np.exp(logs - logs[-1])).round(1)


@pytest.mark.parametrize("code", [4, 6])
def test_the_mean_of_a_volatile_price_in_five_years_is_near_its_median(code):
    logs = lfilter([0.09], [1, -0.99], NOISE)
    oil = panel_of(80 * np.exp(logs - logs[-1]), code, "price")
    levels = dg.forecast(oil, horizons=[60], workers=0)["paths"].values.ravel()
    assert np.quantile(levels, 0.3) < levels.mean() < np.quantile(levels, 0.75)
    assert levels.max() < 30 * oil.levels["y"].max()


@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_unemployment_stays_possible_and_can_rise_further_than_it_can_fall(code):
    quantiles = lowest, low, middle, high, highest = fan(unemployment(3.5), code, "share")
    assert (np.diff(quantiles, axis=0) > 0).all()
    assert 0 < lowest.min() < highest.max() < 100
    assert high[-1] - middle[-1] > 1.3 * (middle[-1] - low[-1])


def test_a_share_returns_slowly_to_its_normal():
    logs = lfilter([0.02], [1, -0.97], NOISE) + np.interp(np.arange(480), [430, 456], [0, 0.7])
    values = 5 * np.exp(logs)
    year, five_years = fan(values, 2, "share", [12, 60])[2]
    assert 0.95 * min(year, values[-1]) > five_years > 5


@pytest.mark.parametrize("calm", [1, 200])
def test_a_rate_at_its_floor_stays_above_it_and_can_leave_it(calm):
    moving = (4 + lfilter([0.25], [1, -0.97], NOISE[:240])).clip(min=0.5)
    values = np.r_[moving, np.linspace(moving[-1], 0.25, 8), np.full(calm, 0.25)]
    lowest, _, middle, high, _ = fan(values, 2, "rate")
    assert lowest.min() > -1
    assert middle.min() > -0.1
    assert high[35] > 0.25 + 0.75


def test_a_sudden_collapse_is_mostly_made_up_and_a_jump_of_prices_is_not():
    logs = (0.002 + 0.004 * NOISE).cumsum()

    def remaining(step, code):
        moved = np.exp(logs + step * (np.arange(480) >= 478))
        calm, hit = (fan(values, code, "index", [24])[2, 0] for values in (np.exp(logs), moved))
        return np.log(hit / calm) / step

    assert 0 < remaining(-0.15, 5) < 0.5
    assert remaining(0.15, 6) > 0.9


def test_medians_and_bands_are_smooth_through_the_first_year_and_beyond():
    _, low, middle, high, _ = np.log(fan(unemployment(6.0) + 0.01 * NOISE, 2, "share"))
    width = high - low
    assert (np.diff(width) > -0.01 * width[1:]).all()
    assert np.abs(np.diff(middle, 2) / width[1:-1])[3:].max() < 0.02


def test_far_quarters_make_up_part_of_a_slump_and_then_grow_as_usual():
    growth = 0.002 + lfilter([0.0015], [1, -0.7], NOISE)
    growth[450:465] -= 0.008
    monthly = pd.Series(np.exp(growth.cumsum()), pd.period_range("1985-01", periods=480, freq="M"))
    levels = pd.DataFrame({"x": monthly, "y": monthly.rolling(3).mean().where(monthly.index.month % 3 == 0)})
    levels.iloc[-1, 1] = np.nan
    known = InformationSet(dg.Panel(levels, pd.Series({"x": 5, "y": 5})).with_codes(), 20)
    target = Target.of(known.panel, "y")
    last, first, far = (Combination().nowcast(Quarter.of(known, target, h, None)) for h in (2, 3, 20))
    assert 0 < far.mean < 2.4  # the growth between slumps
    assert first.mean > far.mean + 0.5
    widths = [np.ptp(one.quantiles([0.16, 0.84])) for one in (last, first, far)]
    assert widths[1] == pytest.approx(widths[0], rel=0.2)
    # Far ahead, the band adds the error in the trend to the spread of past quarters.
    assert 1 < widths[2] / (2 * (400 * np.log(known.panel.series("y")).diff()).std()) < 1.5
