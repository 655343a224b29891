"""Which series get seasons. All numbers are invented, but for US GDP."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import daskgamp as dg
from daskgamp.data.about import About
from daskgamp.series.seasons import _p_values, seasonal_factors

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


def test_with_equal_weights_the_test_is_an_analysis_of_variance():
    table = np.random.default_rng(0).standard_normal((9, 12, 5))
    table -= table.mean(axis=1, keepdims=True)
    # Each year's mean is taken out, which leaves the residuals 88 degrees of freedom of 96.
    expected = stats.f.sf(stats.f_oneway(*table.swapaxes(0, 1)).statistic * 88 / 96, 11, 88)
    np.testing.assert_allclose(_p_values(table, np.isfinite(table), np.ones(9)), expected)


@pytest.mark.parametrize(("year", "years"), [(4, 6), (4, 30), (12, 6), (12, 20)])
def test_noise_and_a_lockdown_make_no_season_but_one_dear_period_a_year_does(year, years):
    noise = np.random.default_rng(1).standard_normal((year * years + 1, 1000))
    lockdown = noise.copy()
    lockdown[-2 * year : -2 * year + 3] += np.array([-8, -30, 20])[:, None]
    seasonal = lockdown + 4 * (np.arange(len(noise)) % year == 0)[:, None]
    found = [seasonal_factors(one, year, None).any(axis=0).mean() for one in (noise, lockdown, seasonal)]
    assert max(found[:2]) < 0.025
    assert found[2] > (0.95 if year * years > 24 else 0.5)


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("Billions of Dollars, Seasonally Adjusted Annual Rate", False),
        ("Seasonally and calendar adjusted data", False),
        ("Index (SA)", False),
        ("kalender- und saisonbereinigt", False),
        ("com ajuste sazonal", False),
        ("季節調整値", False),
        ("Percent, Not Seasonally Adjusted", None),
        ("Unadjusted data (i.e. neither seasonally adjusted nor calendar adjusted data)", None),
        ("Calendar adjusted data, not seasonally adjusted data", None),
        ("nicht saisonbereinigt", None),
        ("sem ajuste sazonal", None),
        ("données non corrigées des variations saisonnières", None),
        ("NSA", None),
        ("USA", None),
    ],
)
def test_units_that_say_adjusted(units, expected):
    assert About(units=units).has_seasons("x") is expected
    assert About(units=units, seasonal=True).has_seasons("x") is True


def test_names_that_say_adjusted():
    names = ["gdp_sa", "gdp_sa_real", "gdp_nsa", "SA_cpi", "massa", "CUSR0000SA0"]
    assert [About().has_seasons(name) for name in names] == [False, False, None, None, None, None]


@pytest.mark.parametrize("model", ["auto", "var"])
@pytest.mark.parametrize("name", ["monthly", "quarterly"])
def test_seasons_can_be_switched_off(model, name):
    months, rng = pd.period_range("2005-01", "2019-12", freq="M"), np.random.default_rng(2)
    logs = rng.normal(0.002, 0.002, (len(months), 2)).cumsum(axis=0) + 0.03 * (months.quarter == 2)[:, None]
    data = pd.DataFrame(100 * np.exp(logs), months, ["monthly", "quarterly"])
    data["quarterly"] = data["quarterly"].where(months.month % 3 == 0)
    data["monthly" if name == "quarterly" else "quarterly"] = 100 + rng.normal(0, 0.1, len(months)).cumsum()

    def second_quarter(about):
        options = {"codes": {"*": 5}, "horizons": "1-6", "paths": 200, "workers": 0}
        results = dg.forecast(data, targets=name, models=model, about=about, **options)
        levels = dg.outlook(results, "level")["q50"].to_numpy()
        march, june = levels[[2, 5]] if name == "monthly" else levels[:2]
        return 100 * (june / march - 1)

    assert second_quarter(None) == pytest.approx(3.6, abs=0.7)
    assert second_quarter({name: {"seasonal": "no"}}) < 2.5


def test_adjusted_gdp_grows_smoothly(fred_data):
    gdp = pd.read_csv(fred_data / "real-time/real-gdp.csv", index_col=0)["ROUTPUT16M8"].dropna()
    gdp = pd.DataFrame({"date": gdp.index.str.replace(":", ""), "GDP": gdp.to_numpy()})
    data = [fred_data / "vintages/2016-08.csv", gdp]
    results = dg.forecast(data, targets=["CPIAUCSL", "GDP"], horizons="1-41", workers=0)
    growth = dg.outlook(results, "quarter-average").xs("GDP", level="target")["mean"]
    assert growth.iloc[4:].diff().abs().max() < 0.3
