"""Programs and stores of every release keep working. record.py makes a release's archive."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import daskgamp as dg
from tests.release import record

pytestmark = pytest.mark.filterwarnings("ignore")

ARCHIVES = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*.tar.gz"))
NO_DEFAULT = "<class 'inspect._empty'>"


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.name)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(request.param) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release / "record.json").read_text())


def test_every_released_call_can_still_be_made(promised):
    def positional(parameters):
        return [one for one in parameters if one["kind"].startswith("POSITIONAL")]

    now = record.public_names()
    for name, before in promised["names"].items():
        assert name in now
        assert positional(now[name])[: len(positional(before))] == positional(before), name
        assert [one for one in before if one not in now[name]] == [], name
        added = [one for one in now[name] if one not in before and not one["kind"].startswith("VAR")]
        assert [one for one in added if one["default"] == NO_DEFAULT] == [], name


def test_every_flag_config_key_and_choice_remains(promised):
    now = record.flags()
    for flag, choices in promised["flags"].items():
        assert flag in now
        assert set(choices) <= set(now[flag]), flag


def test_stored_variables_and_csv_columns_remain(promised, tmp_path):
    layouts, columns = record.layouts_and_columns(tmp_path)
    assert {name: layouts.get(name) for name in promised["layouts"]} == promised["layouts"]
    for name, before in promised["columns"].items():
        assert columns[name][: len(before)] == before, name


def test_every_estimator_gives_its_released_numbers(promised):
    now = record.coefficients()
    for name, before in promised["coefficients"].items():
        np.testing.assert_allclose(now[name], before, rtol=1e-6, atol=1e-6, err_msg=name)


def test_every_model_forecasts_its_released_numbers(release):
    models = [name for name in record.MODELS if name != "auto"]
    before, now = xr.open_zarr(release / "forecast.zarr").sel(model=models), record.forecast(models=models)
    for name in ("forecast", "quantiles", "history", "recent"):
        xr.testing.assert_allclose(now[name], before[name], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("protocol", ["causal", "published"])
def test_a_half_finished_store_ends_as_the_release_would_have_ended_it(release, protocol):
    half, whole = release / f"{protocol}-half.zarr", xr.open_zarr(release / f"{protocol}.zarr").load()
    begun = xr.open_zarr(half)["status"].load()
    assert ((begun == 0).any(["horizon", "origin"]) & (begun == 1).any(["horizon", "origin"])).all()
    finished = record.backtest(protocol, half).load()
    assert (dg.status(half).done, set(finished)) == (begun.size, set(whole))
    for name in ("forecast", "quantiles", "actual", "log_score", "crps", "pit"):
        xr.testing.assert_allclose(finished[name], whole[name], rtol=1e-6, atol=1e-6)
