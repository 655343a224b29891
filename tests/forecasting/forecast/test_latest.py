import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.sweep import draft
from tests.forecasting.panels import cut, edited, synthetic_panel

PANEL = synthetic_panel()


def test_a_forecast_is_the_backtests_at_the_same_origin():
    options = {"targets": ["PRICE"], "horizons": [1, 6], "models": ["auto", "tvp-gamp"], "workers": 0}
    past = dg.backtest(PANEL, first_origin="2010-01", last_origin="2010-01", **options)
    today = dg.forecast(cut(PANEL, "2010-01"), **options)
    np.testing.assert_array_equal(today["quantiles"], past["quantiles"].squeeze("origin"))
    assert today["outcome_period"].dt.strftime("%Y-%m").values.tolist() == ["2010-02", "2010-07"]


def test_a_ragged_edge_is_filled_and_reported():
    panel = edited(PANEL, "2012-06", ["PRICE", "X1", "X2"], np.nan)
    with pytest.warns(dg.DataWarning) as notices:
        results = dg.forecast(panel, targets=["PRICE"])
    said = " ".join(str(notice.message) for notice in notices)
    assert "PRICE has no value for the origin, 2012-06" in said
    assert "2 other series lack 2012-06" in " ".join(results.attrs["notices"])
    assert "other series" not in said
    assert results["model"].item() == "auto"
    assert results["horizon"].values.tolist() == list(range(1, 13))
    assert (results["quantiles"].diff("quantile") > 0).all()
    assert results["recent"].isel(period=-1).isnull()


def test_a_driver_is_the_forecasts_response_to_that_series():
    panel = synthetic_panel(500)
    options = {"targets": ["PRICE"], "horizons": [1], "models": ["factor-ar"]}
    before = dg.forecast(panel, **options).squeeze()
    moved = edited(panel, panel.levels.index[-1], "X0", panel.levels["X0"].mean())
    after = dg.forecast(moved, **options).squeeze()
    effect = before["drivers"].sel(regressor="X0").item()
    assert abs(effect) > 0.01
    assert (before["forecast"] - after["forecast"]).item() == pytest.approx(effect, rel=0.1)


def test_a_long_dead_target_is_refused():
    with pytest.raises(dg.InputError, match="no value in the year before"):
        dg.forecast(edited(PANEL, slice("2010-01", None), "PRICE", np.nan), targets=["PRICE"])


def test_the_python_twin_writes_the_commands_files(tmp_path):
    paths = [tmp_path / name for name in ("fan.csv", "fan.zarr")]
    results = dg.forecast(PANEL, targets=["PRICE"], models=["ar"], out=paths)
    np.testing.assert_allclose(pd.read_csv(paths[0])["forecast"], results["forecast"].squeeze())
    xr.testing.assert_equal(xr.open_zarr(paths[1])["forecast"], results["forecast"])


def test_a_name_with_a_comma_a_range_of_horizons_and_a_series_are_understood():
    levels = PANEL.levels.rename(columns={"PRICE": "Prices, all items"})
    with pytest.warns(dg.DataWarning) as notices:
        results = dg.forecast(levels, targets="X0,prices, all items", horizons="1-3,6", models="ar")
    assert any("have no code" in str(notice.message) for notice in notices)
    assert any("  Prices, all items was taken for an index" in str(notice.message) for notice in notices)
    assert results["target"].values.tolist() == ["X0", "Prices, all items"]
    assert results["horizon"].values.tolist() == [1, 2, 3, 6]
    assert dg.read_panel(levels["X0"]).levels.columns.tolist() == ["X0"]


def test_a_misspelt_keyword_and_a_misnamed_output_are_refused(tmp_path):
    with pytest.raises(dg.InputError, match="Did you mean 'targets'"):
        dg.forecast(PANEL, target="PRICE")
    with pytest.raises(dg.StoreError, match="named like a file"):
        dg.backtest(PANEL, targets="PRICE", out=tmp_path / "scores.csv")
    with pytest.raises(dg.InputError, match=r"must end in \.html"):
        dg.write_report(dg.forecast(PANEL, targets="PRICE", models="ar"), tmp_path / "report.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore")
def test_a_rate_that_is_held_through_the_window_gets_no_change_or_the_reason():
    panel = edited(PANEL, slice("2008-01", None), "X1", 0.25)
    models = ["ar", "trailing-mean", "factor-ar", "tvp-gamp", "auto", "ucsv"]
    results = dg.forecast(panel, targets="X1", models=models, horizons=[1], window=40, draws=20, burn_in=5)
    for forecast, error in zip(
        results["forecast"].values.ravel(), results["error"].values.ravel(), strict=True
    ):
        assert abs(forecast) < 0.01 or "X1 has stayed at 0.25 through" in error


class Interrupted:
    stop_at = None

    def forecast(self, problem, rng):
        if problem.horizon == self.stop_at:
            raise KeyboardInterrupt
        return dg.Predictive(rng.normal(), 1.0, drivers={"X0": rng.normal(), "X1": np.float32(0.1)})


@pytest.mark.parametrize("is_long", [True, False])
def test_a_forecast_that_is_cut_short_resumes_from_its_draft(tmp_path, monkeypatch, is_long):
    options = {"targets": ["PRICE"], "models": [Interrupted()], "horizons": "1-4", "batch_size": 1}
    out, kept = tmp_path / "round.zarr", tmp_path / "round.zarr.draft"
    expected = dg.forecast(PANEL, **options)
    with monkeypatch.context() as patch:
        patch.setattr(Interrupted, "stop_at", 4)
        if is_long:  # As after a kill, only what was saved on the way is there.
            patch.setattr(draft, "LONG_SECONDS", 0)
            save = draft.DraftSink.save
            patch.setattr(draft.DraftSink, "save", lambda self, only_if_due: save(self, True))
        with pytest.raises(KeyboardInterrupt):
            dg.forecast(PANEL, **options, out=out)
    assert dg.status(kept).done in ((1, 2, 3) if is_long else (3,))
    done, computed, record = dg.status(kept).done, [], draft.DraftSink.record
    monkeypatch.setattr(draft.DraftSink, "record", lambda *both: (record(*both), computed.append(both)))
    xr.testing.assert_identical(dg.forecast(PANEL, **options, out=out), expected)
    assert len(computed) == 4 - done
    assert list(tmp_path.iterdir()) == [out]
