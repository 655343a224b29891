"""Programs and stores of every release keep working. record.py makes a release's archive."""

import io
import json
import tarfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from tests.release import record

pytestmark = pytest.mark.filterwarnings("ignore")

ARCHIVES = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*.tar.gz"))
PAPERS_MODELS = [name for name in record.MODELS if name != "auto"]
CELLS = ["horizon", "origin"]
NO_DEFAULT = "<class 'inspect._empty'>"


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folders = {path: tmp_path_factory.mktemp("release") for path in ARCHIVES}
    for path, folder in folders.items():
        with tarfile.open(path) as archive:
            archive.extractall(folder, filter="data")
    return folders


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.name)
def release(request, unpacked):
    return unpacked[request.param]


@pytest.fixture(scope="module")
def second(unpacked):
    """0.2.0, the first with scenarios, nowcasts and news."""
    return unpacked[ARCHIVES[1]]


# Each release is held against the same work of today's, which is done once.
@pytest.fixture(scope="module")
def layouts_now(tmp_path_factory):
    return record.layouts_and_columns(tmp_path_factory.mktemp("layouts"))


@pytest.fixture(scope="module")
def coefficients_now():
    return record.coefficients()


@pytest.fixture(scope="module")
def forecast_now():
    return record.forecast(models=PAPERS_MODELS)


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


def test_stored_variables_and_csv_columns_remain(promised, layouts_now):
    layouts, columns = layouts_now
    assert {name: layouts.get(name) for name in promised["layouts"]} == promised["layouts"]
    for name, before in promised["columns"].items():
        assert columns[name][: len(before)] == before, name


def test_every_estimator_gives_its_released_numbers(promised, coefficients_now):
    for name, before in promised["coefficients"].items():
        np.testing.assert_allclose(coefficients_now[name], before, rtol=1e-6, atol=1e-6, err_msg=name)


def test_the_papers_models_forecast_their_released_numbers(release, forecast_now):
    before = xr.open_zarr(release / "forecast.zarr").sel(model=PAPERS_MODELS)
    for name in ("forecast", "quantiles", "history", "recent"):
        xr.testing.assert_allclose(forecast_now[name], before[name], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("protocol", ["causal", "published"])
def test_a_half_finished_store_ends_with_the_papers_released_numbers(release, protocol):
    whole, half = xr.open_zarr(release / f"{protocol}.zarr").load(), release / f"{protocol}-half.zarr"
    finished = resumed(partial(record.backtest, protocol), half, changed=["auto"])
    unchanged = {"model": [*PAPERS_MODELS, "ridge", "own"]}
    for name in ("forecast", "quantiles", "actual", "log_score", "crps", "pit"):
        xr.testing.assert_allclose(finished[name].sel(unchanged), whole[name].sel(unchanged), 1e-6, 1e-6)
    afresh = record.backtest(protocol, models={"auto": "auto"})
    for name in ("forecast", "quantiles", "log_score"):
        xr.testing.assert_equal(finished[name].sel(model=["auto"]), afresh[name])


@pytest.mark.parametrize(("target", "changed"), [("cpi", ["ar", "auto", "var"]), ("gdp", ["auto", "var"])])
def test_a_half_finished_store_keeps_its_inferred_codes_and_lags(second, target, changed):
    whole = xr.open_zarr(second / f"{target}.zarr").load()
    finished = resumed(
        partial(record.joint_backtest, second, target), second / f"{target}-half.zarr", changed
    )
    unchanged = [model for model in whole["model"].values if model not in changed]
    xr.testing.assert_allclose(
        finished["forecast"].sel(model=unchanged), whole["forecast"].sel(model=unchanged)
    )
    xr.testing.assert_allclose(finished["actual"].sel(model=whole["model"]), whole["actual"])
    assert finished.attrs["inferred"][0]["codes"]["oil"] == 2  # 0.2.0 took it for a rate
    assert finished.attrs["lags"] == {"industry": 1, "construction": 1, "exports": 1, "gdp": 2}


def resumed(run, store, changed):
    """Finish the store, and check the rule for a changed method."""
    begun = xr.open_zarr(store).load()
    assert ((begun["status"] == 0).any(CELLS) & (begun["status"] == 1).any(CELLS)).all()
    labels = {model: model for model in begun["model"].values}
    labels |= {model: f"{model}@{begun.attrs['versions']['daskgamp']}" for model in changed}
    with pytest.warns(dg.DataWarning, match=f"stay in the store as .*{labels['auto']}"):
        run(store)
    finished = xr.open_zarr(store).load()
    assert set(finished["model"].values) == {*labels, *labels.values()}
    assert (dg.status(store).pending, dg.status(store).failed) == (0, 0)
    kept = finished.sel(model=list(labels.values())).assign_coords(model=list(labels))
    is_done = begun["status"].values == 1
    for name, before in begun.data_vars.items():
        now = kept[name].sel({dim: before[dim] for dim in before.dims})
        np.testing.assert_array_equal(now.values[is_done], before.values[is_done], name)
    assert (dg.score(store)["origins"] > (begun["status"] == 1).sum("origin").min().item()).all()
    assert_unchanged_by(run, store)
    return finished


def assert_unchanged_by(run, store):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in store.rglob("*")}

    before = contents()
    results = run(store)
    assert contents() == before
    xr.testing.assert_identical(results.load(), xr.open_zarr(store).load())


@pytest.mark.parametrize("protocol", ["causal", "published"])
def test_a_finished_store_is_left_as_it_is(release, protocol):
    with pytest.warns(dg.DataWarning, match="The method of auto has changed"):
        assert_unchanged_by(partial(record.backtest, protocol), release / f"{protocol}.zarr")


@pytest.mark.parametrize("target", ["cpi", "gdp"])
def test_a_finished_joint_backtest_is_left_as_it_is_and_gives_its_scores(second, target):
    assert_unchanged_by(partial(record.joint_backtest, second, target), second / f"{target}.zarr")
    assert_as_recorded(dg.score(second / f"{target}.zarr"), second / f"{target}-scores.csv")


@pytest.mark.parametrize("kind", ["scenario", "nowcast", "news"])
def test_a_stored_forecast_gives_its_outlook(second, kind):
    assert_as_recorded(dg.outlook(second / f"{kind}.zarr"), second / f"{kind}-outlook.csv")


def assert_as_recorded(table, file):
    recorded, now = pd.read_csv(file), pd.read_csv(io.StringIO(table.to_csv()))
    pd.testing.assert_frame_equal(now.iloc[:, : recorded.shape[1]], recorded, rtol=1e-9)


@pytest.mark.parametrize("name", ["scenario", "nowcast", "news", "gdp-half"])
def test_a_store_reports(second, name):
    assert "<svg" in dg.write_report(second / f"{name}.zarr").read_text()
