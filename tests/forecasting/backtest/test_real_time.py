import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.sweep.job import Status
from tests.forecasting.panels import cut, synthetic_panel, write_fred_md

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

ORIGINS = pd.period_range("2010-01", periods=8, freq="M")
OPTIONS = {"targets": ["PRICE"], "horizons": [1, 3], "models": ["ar", "factor-ar", "auto"], "workers": 0}


@pytest.fixture
def releases():
    """Each release revises every series, rebases the price index, and lacks a different predictor."""
    rng = np.random.default_rng(0)
    panels = []
    for number, origin in enumerate(ORIGINS):
        panel = cut(synthetic_panel(), origin)
        levels = (panel.levels * rng.uniform(0.9995, 1.0005, panel.levels.shape)).drop(columns=f"X{number}")
        levels["PRICE"] *= 1 + number
        panels.append(dg.Panel(levels, panel.codes[levels.columns]))
    return panels


def run(panels, folder, **options):
    folder.mkdir()
    for panel in panels:
        write_fred_md(panel, folder / f"{panel.levels.index[-1] + 1}.csv")
    return dg.backtest(folder, **OPTIONS | options)


def test_each_origin_forecasts_from_its_own_release(releases, tmp_path):
    results = run(releases, tmp_path / "all").sel(origin="2010-03-01")
    alone = dg.forecast(releases[2], **OPTIONS)
    np.testing.assert_allclose(results["forecast"], alone["forecast"], rtol=1e-6)


def test_changing_later_releases_changes_no_earlier_forecast(releases, tmp_path):
    changed = [dg.Panel(panel.levels.abs() ** 2, panel.codes * 0 + 5) for panel in releases[4:]]
    before = run(releases, tmp_path / "before")["quantiles"]
    after = run(releases[:4] + changed, tmp_path / "after")["quantiles"]
    xr.testing.assert_equal(after[:, :, :, :4], before[:, :, :, :4])
    assert (after[:, :, 0, 4] != before[:, :, 0, 4]).all()


@pytest.mark.parametrize(("outcomes", "release"), [("first", 4), ("latest", 7)])
def test_both_ends_of_an_outcome_come_from_the_chosen_release(releases, tmp_path, outcomes, release):
    results = run(releases, tmp_path / "all", models=["ar"], outcomes=outcomes)
    price = releases[release].levels["PRICE"]
    expected = 400 * np.log(price["2010-05"] / price["2010-02"])
    assert results["actual"].sel(origin="2010-02-01", horizon=3).item() == pytest.approx(expected)


def test_a_release_without_the_target_is_skipped_and_named(releases, tmp_path):
    with pytest.warns(dg.DataWarning, match="2010-04 lacks X2"):
        results = run(releases, tmp_path / "all", targets=["X2"], models=["ar"], horizons=[1])
    skipped = results["origin"][results["status"].squeeze() == Status.SKIPPED]
    assert skipped.dt.month.values.tolist() == [3]


def test_the_real_vintages(fred_data):
    options = {"targets": ["CPIAUCSL", "PCEPI"], "horizons": [1], "models": ["ar", "factor-ar"], "workers": 0}
    results = dg.backtest(fred_data / "vintages", **options)
    assert results.sizes["origin"] == 23
    assert not (results["status"] == Status.FAILED).any()
    assert not (abs(results["actual"]) > 12).any()
