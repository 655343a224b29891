"""A monthly target that is published later than other series."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from tests.forecasting.mixed import withheld
from tests.forecasting.panels import cut, edited

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


def prices(months=240):
    """Inflation is an AR(1) with a coefficient of 0.6, whose surprise is mostly that month's oil price."""
    rng = np.random.default_rng(1)
    oil, own, noise = rng.standard_normal((3, months))
    inflation = 2 + np.convolve(2 * oil + own, 0.6 ** np.arange(40))[:months]
    levels = {"CPI": inflation / 1200, "OIL": oil / 20, "NOISE": noise / 20}
    index = pd.period_range("2000-01", periods=months, freq="M")
    return dg.Panel(100 * np.exp(pd.DataFrame(levels, index).cumsum()), {"*": 5})


PANEL = prices()


def forecast(panel, **options):
    return dg.forecast(
        panel, **{"targets": ["CPI"], "horizons": [1], "models": ["ar"], "progress": False} | options
    )


def rates(levels):
    return 1200 * np.diff(np.log(levels), axis=0)


def test_the_missing_month_has_its_true_conditional_mean_and_doubt():
    results = forecast(withheld(PANEL, CPI=1))
    drawn = 1200 * np.log(results["edge"].values.ravel() / PANEL.levels["CPI"].iloc[-2])
    before, oil = rates(PANEL.levels["CPI"])[-2], 20 * np.log(PANEL.levels["OIL"]).diff().iloc[-1]
    assert drawn.mean() == pytest.approx(2 + 0.6 * (before - 2) + 2 * oil, abs=0.4)
    assert drawn.std() == pytest.approx(1, abs=0.25)
    assert "estimated the last 1 value" in results["notes"].item()
    without_oil = forecast(withheld(PANEL, CPI=1, OIL=1))["edge"]
    assert np.log(without_oil).std() * 1200 == pytest.approx(np.sqrt(5), rel=0.2)


@pytest.mark.parametrize("model", ["ar", "trailing-mean", "auto"])
def test_every_direct_model_starts_from_the_estimate_with_wider_bands(model):
    late = withheld(PANEL, CPI=1)
    dearer = edited(late, "2019-12", "OIL", late.levels["OIL"].iloc[-1] * 1.1)
    usual, shocked = (forecast(panel, models=[model]) for panel in (late, dearer))
    assert shocked["forecast"].item() > usual["forecast"].item() + 0.2
    as_fact = forecast(edited(late, "2019-12", "CPI", usual["edge"].median().item()), models=[model])
    assert usual["forecast"].item() == pytest.approx(as_fact["forecast"].item(), abs=0.1)
    assert np.ptp(usual["quantiles"].values) > 1.005 * np.ptp(as_fact["quantiles"].values)


def test_a_sharp_seasonal_peak_is_expected():
    decembers = np.exp(0.05 * (PANEL.levels.index.month == 12).cumsum())
    late = withheld(edited(PANEL, slice(None), "CPI", PANEL.levels["CPI"] * decembers), CPI=1)
    peaked, usual = (np.log(forecast(one)["edge"]).mean().item() for one in (late, withheld(PANEL, CPI=1)))
    assert 1200 * (peaked - usual - np.log(decembers[-1])) == pytest.approx(0, abs=1.5)


def test_paths_carry_the_missing_months_surprises_on():
    results = forecast(withheld(PANEL, CPI=2, OIL=2))
    start = np.full((1, 2000), PANEL.levels["CPI"].iloc[-3])
    drawn = rates(np.vstack([start, results["edge"].values[0, 0], results["paths"].values[0, 0]]))
    past = rates(PANEL.levels["CPI"])[:-2]
    slope = np.polyfit(past[:-1], past[1:], 1)[0]
    assert np.polyfit(drawn[1], drawn[2], 1)[0] == pytest.approx(slope, abs=0.08)
    np.testing.assert_allclose(
        drawn.var(axis=1),
        np.var(past[1:] - slope * past[:-1]) * (slope ** np.arange(0, 6, 2)).cumsum(),
        rtol=0.3,
    )


@pytest.mark.parametrize("measure", ["change", "value", "log"])
def test_every_measure_estimates_the_same_month(measure):
    edge = forecast(withheld(PANEL, CPI=1), measure=measure)["edge"]
    assert abs(edge.mean() - PANEL.levels["CPI"].iloc[-1]) < 2.5 * edge.std()
    assert 1200 * np.log(edge).std() < 2


def test_a_ragged_backtest_hides_the_targets_last_month_and_still_scores_from_it():
    late = withheld(PANEL, CPI=1)
    options = {"targets": ["CPI"], "horizons": [1], "models": ["ar"], "workers": 0, "progress": False}
    results = dg.backtest(late, first_origin="2015-06", last_origin="2015-06", ragged_edge=True, **options)
    expected = forecast(withheld(cut(PANEL, "2015-06"), CPI=1))
    np.testing.assert_allclose(results["quantiles"].values.ravel(), expected["quantiles"].values.ravel())
    assert results["actual"].item() == pytest.approx(rates(PANEL.levels["CPI"]["2015-06":"2015-07"])[0])
