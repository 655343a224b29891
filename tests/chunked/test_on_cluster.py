"""Two real worker processes."""

import os
import signal
from dataclasses import replace

import dask.array as da
import numpy as np
import psutil
import pytest
import xarray as xr
import zarr

import daskgamp as dg
from daskgamp.cluster.chunked import base
from tests.chunked.problems import ESTIMATORS, assert_close, quiet_fit, regression, watched_fit


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_cluster_equals_memory(client, estimator):
    X, y = regression()
    estimator = replace(estimator, max_iterations=25)
    assert_close(quiet_fit(estimator, da.from_array(X, (37, 5)), y), quiet_fit(estimator, X, y))


def test_the_graph_and_the_memory_stay_flat_over_hundreds_of_passes(client):
    X, y = regression()
    tasks, sizes = {}, {}

    def measure(iteration):
        if iteration in (100, 499):
            tasks[iteration] = len(client.cluster.scheduler.tasks)
            sizes[iteration] = max(client.run(lambda: psutil.Process().memory_info().rss).values())

    estimator = dg.TVPGAMP(prior=dg.SBL(update="em"), max_iterations=500, tolerance=0)
    assert watched_fit(estimator, da.from_array(X, 40), y, client, measure).iterations == 500
    assert tasks[499] <= tasks[100] + 10
    assert sizes[499] < sizes[100] + 10e6


def test_paths_go_from_the_workers_to_zarr(client, tmp_path):
    X, y = regression()
    fit = dg.TVPGAMP().fit(da.from_array(X, ((30, 70, 60), -1)), y)
    assert isinstance(fit.coefficients.data, da.Array)
    fit.to_xarray()[["coefficients"]].to_zarr(tmp_path / "fit.zarr", consolidated=False)
    stored = xr.open_zarr(tmp_path / "fit.zarr", consolidated=False)
    np.testing.assert_allclose(stored.coefficients, dg.TVPGAMP().fit(X, y).coefficients, atol=1e-8)


def test_nan_in_a_far_chunk_is_located(client):
    X, y = regression()
    X[158, 6] = np.nan
    with pytest.raises(dg.InputError, match="Column 6 of X has NaN at row 158"):
        dg.GAMP().fit(da.from_array(X, 20), y)


@pytest.mark.parametrize(
    ("estimator", "streamed"),
    [(dg.GAMP(), False), (dg.TVPGAMP("forecasting"), False), (dg.TVPGAMP(), False), (dg.TVPGAMP(), True)],
    ids=repr,
)
@pytest.mark.slow
def test_a_killed_worker_costs_time_and_no_bit_of_the_answer(
    client, estimator, streamed, tmp_path, monkeypatch
):
    X, y = regression()
    chunked = da.from_array(X, 25)
    if streamed:
        monkeypatch.setattr(base, "_RESIDENT_SHARE", 1e-12)
        chunked = zarr.create_array(tmp_path / "X.zarr", data=X, chunks=(25, 8))
    expected = estimator.fit(chunked, y).to_xarray().compute()

    def kill_one(iteration):
        if iteration == 6:
            os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)

    with pytest.warns(RuntimeWarning, match="Rebuilding"):
        fit = watched_fit(estimator, chunked, y, client, kill_one)
    xr.testing.assert_identical(fit.to_xarray().compute(), expected)
    assert_close(fit, estimator.fit(X, y))
