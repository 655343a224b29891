"""A store outlives a change of method, and of the rules by which its data was understood."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.data import panel as panels
from daskgamp.data.vintages import Vintages
from daskgamp.forecasting.known.lags import PublicationLags
from tests.cluster.migrations import assert_nothing_lost_and_finish, job, killed_migrations, run_half
from tests.forecasting.panels import synthetic_panel

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.slow
def test_a_kill_at_any_step_loses_nothing(tmp_path):
    stores = killed_migrations(tmp_path, tmp_path)
    assert len(stores) > 15
    for store in stores:
        assert_nothing_lost_and_finish(store)


def test_a_store_survives_two_changes_and_damage(tmp_path):
    store = tmp_path / "run.zarr"
    run_half(1, store, stop_at=1)
    run_half(2, store, stop_at=3)
    results = run_job(job(3), store, workers=0).load()
    assert results.attrs["superseded"] == {"b@1": "b", "b@2": "b"}
    expected = [[0, 1, 2, 3], [300, 301, 302, 303], [100, *[np.nan] * 3], [200, 201, 202, np.nan]]
    np.testing.assert_array_equal(results["weights"].sel(member="both") - 0.5, expected)
    (store / "weights/c.0.0.0").write_bytes(b"damaged")
    assert run_job(job(3), store, workers=0)["status"].values[:, 0].tolist() == [1, 1, 3, 3]


def test_another_job_migrates_nothing(tmp_path):
    run_half(1, tmp_path)
    with pytest.raises(dg.StoreError, match="seed: 0 in the store"):
        run_job(replace(job(2), seed=1), tmp_path, workers=0)
    assert xr.open_zarr(tmp_path)["model"].values.tolist() == ["a", "b"]


@dataclass
class Stopping:
    stop = None

    def forecast(self, problem, rng):
        if str(problem.origin) == Stopping.stop:
            raise KeyboardInterrupt
        return dg.Predictive(0.0, 1.0)


@pytest.mark.parametrize("real_time", [False, True])
def test_a_store_resumes_under_what_was_inferred_for_it(tmp_path, monkeypatch, real_time):
    levels = synthetic_panel().levels
    levels.iloc[-2:, -1] = np.nan
    data = dg.read_panel(levels)
    if real_time:
        data = Vintages({month + 1: data.until(month) for month in levels.index[-6:]}, ())
    options = {"targets": "PRICE", "models": ["factor-ar", Stopping()], "horizons": 1, "ragged_edge": True}
    options |= {"first_origin": levels.index[-6], "workers": 0, "batch_size": 1}
    whole = dg.backtest(data, **options)
    monkeypatch.setattr(Stopping, "stop", str(levels.index[-3]))
    with pytest.raises(KeyboardInterrupt):
        dg.backtest(data, **options, out=tmp_path)
    monkeypatch.undo()

    def another_rule(*arguments, guessed=panels.guessed):
        guesses = guessed(*arguments).items()
        return {name: (replace(about, kind="balance"), 1) for name, (about, _) in guesses}

    monkeypatch.setattr(panels, "guessed", another_rule)
    monkeypatch.setattr(
        PublicationLags, "of", partial(lambda of, panel, *_: of(panel, False), PublicationLags.of)
    )
    assert not dg.backtest(data, **options)["forecast"].equals(whole["forecast"])
    with pytest.warns(dg.DataWarning, match="inferred by an earlier rule"):
        resumed = dg.backtest(data, **options, out=tmp_path)
    xr.testing.assert_equal(resumed[["forecast", "actual"]].load(), whole[["forecast", "actual"]])
