"""Why a forecast changed between two releases."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import daskgamp as dg
from daskgamp.cli.forecast import command
from daskgamp.data.vintages import Vintages
from daskgamp.forecasting.forecast import news_by_series
from daskgamp.forecasting.known.expected import expected_levels
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.report.forecast.page import forecast_document
from tests.forecasting.mixed import economy, withheld
from tests.forecasting.panels import cut, edited, write_fred_md

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
NEW = withheld(economy(series=5), X1=1)
OLD = withheld(cut(NEW, "2019-10"), X1=1, GDP=2)


def forecast(panel, **options):
    return dg.forecast(
        panel, **{"targets": ["GDP"], "horizons": [0], "paths": 100, "progress": False} | options
    )


def parts(results, model="auto"):
    return results["news"].sel(model=model).isel(target=0, news_period=-1).to_series()


@pytest.mark.parametrize(
    ("old", "options", "earlier_horizons"),
    [
        (OLD, {}, [0]),
        (withheld(cut(NEW, "2019-09"), GDP=1), {"horizons": [0, 1]}, [1, 2]),
        (OLD, {"units": "annual-average"}, [0]),
        (OLD, {"targets": ["X1"], "horizons": [2], "models": ["ar", "factor-ar"]}, [3]),
    ],
)
def test_the_parts_add_up_to_the_change_between_two_separate_forecasts(old, options, earlier_horizons):
    old = edited(old, "2019-08", "X0", old.levels["X0"]["2019-08"] * 1.004)
    options = {"models": ["ar", "auto"]} | options
    results = forecast(NEW, since=old, **options)
    now = dg.outlook(results)["mean"]
    before = dg.outlook(forecast(old, **options | {"horizons": earlier_horizons}))["mean"][now.index]
    np.testing.assert_allclose(results["news_before"].values.ravel(), before, atol=1e-10)
    np.testing.assert_allclose(results["news_after"].values.ravel(), now, atol=1e-10)
    np.testing.assert_allclose(results["news"].sum("source").values.ravel(), now - before, atol=1e-10)


def test_series_that_came_or_went_are_a_part_of_their_own():
    old = dg.Panel(OLD.levels.drop(columns="X0").assign(Y=OLD.levels["X4"] ** 2), {"*": 5})
    with pytest.warns(dg.DataWarning, match="only the data has X0, and only --since has Y"):
        news = parts(forecast(NEW, since=old))
    change = (dg.outlook(forecast(OLD)) - dg.outlook(forecast(old)))["mean"].iloc[-1]
    assert news.pop("(change of series)") == pytest.approx(change)
    pd.testing.assert_series_equal(news, parts(forecast(NEW, since=OLD)))


def test_a_revision_alone_is_all_revisions():
    news = parts(forecast(NEW, since=edited(NEW, "2019-11", "X0", NEW.levels["X0"].iloc[-1] * 0.99)))
    assert news.index.tolist() == ["(revisions)", "(re-estimation)"]
    assert news["(revisions)"] > 0.05
    assert news["(re-estimation)"] == 0


def test_only_a_surprise_is_news():
    old = cut(NEW, "2019-10")
    expected = expected_levels(InformationSet(old, 1), pd.Period("2019-11")).iloc[-1]
    names = ["X0", "X2", "X3", "X4"]
    new = edited(NEW, "2019-11", names, expected[names] * [0.99, 1, 1, 1])
    news = parts(forecast(new, since=old))
    assert news["X0"] < -0.1
    np.testing.assert_allclose(news[["X2", "X3", "X4", "(revisions)"]], 0, atol=1e-9)


def test_a_series_that_moves_with_an_assumed_one_is_expected_to_follow_the_assumption():
    moves = np.random.default_rng(0).standard_normal((240, 3)) * [1, 0.2, 0.5]
    moves[:, 1] += moves[:, 0]
    moves[1:, 2] += moves[:-1, 1]
    moves[-1, :2] = 2
    months = pd.period_range("2000-01", periods=240, freq="M")
    new = dg.Panel(pd.DataFrame(moves.cumsum(axis=0), months, ["oil", "petrol", "y"]), {"*": 2})
    options = {"targets": ["y"], "horizons": [1], "models": ["auto"], "since": cut(new, "2019-11")}
    surprised = parts(forecast(new, **options))["petrol"]
    assert surprised > 0.5
    assert abs(parts(forecast(new, assume=new.levels[["oil"]][-1:], **options))["petrol"]) < 0.3 * surprised


@pytest.mark.parametrize(("target", "by_drivers"), [("X0", True), ("X1", False)], ids=["on time", "late"])
def test_a_wide_panels_shares_are_those_of_a_run_for_each_series(monkeypatch, target, by_drivers):
    new = withheld(economy(series=15), X1=1)
    options = {"targets": [target], "horizons": [1, 3], "models": ["factor-ar"]}
    options["since"] = withheld(cut(new, "2019-10"), X1=1)
    quick = forecast(new, **options)["news"]
    monkeypatch.setattr(news_by_series, "FEW_SERIES", 100)
    exact = forecast(new, **options)["news"]
    assert quick.equals(exact) != by_drivers
    np.testing.assert_allclose(quick.sum("source"), exact.sum("source"), atol=1e-10)
    np.testing.assert_allclose(quick, exact, atol=0.03 * np.abs(exact.values[..., 1:15]).max())


def test_a_model_that_ignores_the_indicators_has_no_news_from_them():
    news = parts(forecast(NEW, since=OLD, models=["ar"]), "ar")
    assert news.index[news != 0].tolist() == ["GDP", "(re-estimation)"]


def test_a_model_that_fails_on_the_earlier_data_keeps_its_forecast_and_says_so():
    results = forecast(NEW, since=cut(NEW, "2005-06"))
    assert results["forecast"].notnull().all()
    assert results["news"].isnull().all()
    assert "training quarters" in results.attrs["news_failures"][0]


def test_among_releases_a_month_names_the_earlier_one():
    releases = Vintages({pd.Period("2019-11"): OLD, pd.Period("2019-12"): NEW})
    by_month, by_data = (forecast(releases, since=since, models=["ar"]) for since in ("2019-11", OLD))
    assert by_month["news"].equals(by_data["news"])
    with pytest.raises(dg.InputError, match="none of the releases"):
        forecast(releases, since="2019-03")


@pytest.mark.parametrize(
    ("data", "since", "message"),
    [
        (OLD, NEW, "newer than the data: it ends in 2019-11, and the data in 2019-10"),
        (withheld(NEW, X0=1), NEW, "newer than the data: it has later values of X0"),
        (NEW, OLD.levels.rename(columns={"GDP": "Y"}), "only the data has GDP, and only --since has Y"),
        (NEW, OLD.levels[["GDP", "X0"]], "most of the same series, but only the data has X1"),
        (NEW, OLD.levels.ffill(), "GDP is quarterly in the data, but monthly in --since"),
        (NEW, "2019-10", "the data is only one"),
    ],
)
def test_a_release_that_cannot_be_compared_is_refused(data, since, message):
    with pytest.raises(dg.InputError, match=message):
        forecast(data, since=since)


def test_news_is_printed_stored_and_drawn(tmp_path):
    new, old = (
        str(write_fred_md(panel, tmp_path / name)) for panel, name in ((NEW, "a.csv"), (OLD, "b.csv"))
    )
    store = str(tmp_path / "news.zarr")
    done = CliRunner().invoke(command, [new, "--targets", "GDP", "--since", old, "--out", store])
    assert done.exit_code == 0, done.output
    assert "change in the mean since 2019-10" in done.output
    stored = xr.open_zarr(store, chunks=None).load()
    printed = next(line for line in done.output.splitlines() if line.startswith("Re-estimation"))
    assert float(printed.split()[-1]) == pytest.approx(parts(stored)["(re-estimation)"], abs=5e-3)
    section = next(section for section in forecast_document(stored).sections if section.title == "News")
    bars = section.blocks[0].draw().axes[0].patches
    ends = bars[0].get_x(), bars[-1].get_x() + bars[-1].get_width()
    assert ends == pytest.approx([stored[name].values.flat[0] for name in ("news_before", "news_after")])
