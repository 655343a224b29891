"""Stores of earlier versions must keep opening. Add an archive for a new format; never replace one."""

import json
import tarfile
from pathlib import Path

import pytest
import xarray as xr

import daskgamp as dg
from daskgamp.cluster.store.stores import open_store

ARCHIVES = sorted((Path(__file__).parent / "fixtures").glob("stores-format-*.tar.gz"))


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name)
def stores(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize("kind", ["backtest", "forecast", "simulation", "fit"])
def test_an_old_store_opens_whole_and_reports(stores, kind):
    path, sums = stores / f"{kind}.zarr", json.loads((stores / "sums.json").read_text())[kind]
    for results in (open_store(path, kind).load(), xr.open_zarr(path).load()):
        for name, total in sums.items():
            assert name in results
            assert total is None or float(results[name].sum()) == pytest.approx(total)
    dg.write_report(path, stores / "report.html")
    assert "<svg" in (stores / "report.html").read_text()


@pytest.mark.filterwarnings("ignore")
def test_an_old_backtest_is_scored_and_accepted_for_resuming(stores):
    path = stores / "backtest.zarr"
    before = dg.score(open_store(path))
    options = {"models": ["ar", "trailing-mean"], "horizons": [1, 4], "first_origin": "2002Q1"}
    assert dg.score(dg.backtest(**options, workers=0, out=path)).equals(before)
    assert dg.status(path).done == before["origins"].sum() == 2 * (30 + 27)
