"""Programs and stores of every release keep working. record.py makes a release's archive."""

import io
import json
import tarfile
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from daskgamp._wording import listing
from daskgamp.cluster.sweep.resume import release_of
from daskgamp.forecasting.backtest.methods import _KNOWN_CHANGED_IN, _PARTS_CHANGED_IN, _PATHS_CHANGED_IN
from daskgamp.forecasting.models import MODEL_NAMES, resolve_models
from daskgamp.forecasting.models.capabilities import capabilities_of
from tests.release import record

pytestmark = pytest.mark.filterwarnings("ignore")

FIXTURES = Path(__file__).parents[1] / "fixtures"
CELLS = ["horizon", "origin"]
NO_DEFAULT = "<class 'inspect._empty'>"
# The draws of these samplers changed in the release named, though not their posteriors.
REDRAWN_IN = {"TVS": "0.4.0"}
# These became more accurate in the release named, so they stay only near their earlier numbers.
IMPROVED_IN = dict.fromkeys(["GAMP", "TVPGAMP", "TVPGAMP persistent"], "0.4.0")
# These must give every release's numbers, whatever their `changed_in` says.
PAPERS_MODELS = [name for name in record.MODELS if name not in ("auto", "tvs")]
# The first release whose archive has the store, if that is not 0.2.0.
FIRST_IN = dict.fromkeys(["known", "parts", "given", "day", "known-round", "parts-round"], "0.3.0")
# The backtests that score a direct model on paths, which join its horizons.
ON_PATHS = ["cpi", "parts", "given", "day"]


def version(release):
    return tuple(map(int, release.split(".")))


ARCHIVES = {path.name[len("release-") : -len(".tar.gz")]: path for path in FIXTURES.glob("release-*.tar.gz")}
RELEASES = sorted(ARCHIVES, key=version)


def each_release_with(kinds):
    pairs = [(one, kind) for one in RELEASES for kind in kinds]
    held = [(one, kind) for one, kind in pairs if version(one) >= version(FIRST_IN.get(kind, "0.2.0"))]
    return pytest.mark.parametrize(("release", "kind"), held, indirect=["release"])


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folders = {release: tmp_path_factory.mktemp("release") for release in RELEASES}
    for release, folder in folders.items():
        with tarfile.open(ARCHIVES[release]) as archive:
            archive.extractall(folder, filter="data")
    return folders


@pytest.fixture
def release(request, unpacked):
    return unpacked[request.param]


each_release = pytest.mark.parametrize("release", RELEASES, indirect=True)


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


@pytest.fixture
def promised(release):
    return json.loads((release / "record.json").read_text())


@each_release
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


@each_release
def test_every_flag_config_key_and_choice_remains(promised):
    now = record.flags()
    for flag, choices in promised["flags"].items():
        assert flag in now
        assert set(choices) <= set(now[flag]), flag


@each_release
def test_stored_variables_and_csv_columns_remain(promised, layouts_now):
    layouts, columns = layouts_now
    assert {name: layouts.get(name) for name in promised["layouts"]} == promised["layouts"]
    for name, before in promised["columns"].items():
        assert columns[name][: len(before)] == before, name


@each_release
def test_every_estimator_gives_its_released_numbers(release, promised, coefficients_now):
    written_by = version(release_of(xr.open_zarr(release / "causal.zarr")))
    for name, before in promised["coefficients"].items():
        if written_by < version(REDRAWN_IN.get(name, "0")):
            continue
        atol = 0.01 if written_by < version(IMPROVED_IN.get(name, "0")) else 1e-6
        np.testing.assert_allclose(coefficients_now[name], before, rtol=1e-6, atol=atol, err_msg=name)


@each_release
def test_the_papers_models_forecast_their_released_numbers(release, forecast_now):
    before = xr.open_zarr(release / "forecast.zarr").sel(model=PAPERS_MODELS)
    for name in ("forecast", "quantiles", "history", "recent"):
        xr.testing.assert_allclose(forecast_now[name], before[name], rtol=1e-6, atol=1e-6)


@each_release
@pytest.mark.parametrize("protocol", ["causal", "published"])
def test_a_half_finished_store_ends_with_the_papers_released_numbers(release, protocol):
    whole, half = xr.open_zarr(release / f"{protocol}.zarr").load(), release / f"{protocol}-half.zarr"
    finished = resumed(partial(record.backtest, protocol), half, changed_since(whole))
    unchanged = {"model": [*PAPERS_MODELS, "ridge", "own"]}
    for name in ("forecast", "quantiles", "actual", "log_score", "crps", "pit"):
        xr.testing.assert_allclose(finished[name].sel(unchanged), whole[name].sel(unchanged), 1e-6, 1e-6)
    for model in changed_since(whole):
        for name in ("forecast", "quantiles", "log_score"):
            xr.testing.assert_equal(finished[name].sel(model=[model]), afresh(protocol, model)[name])


@cache
def afresh(protocol, model):
    return record.backtest(protocol, models={model: model})


@each_release_with(record.JOINT_BACKTESTS)
def test_a_half_finished_joint_backtest_ends_as_the_release_ended_it(release, kind):
    whole = xr.open_zarr(release / f"{kind}.zarr").load()
    changed = changed_since(whole, on_paths=kind in ON_PATHS)
    finished = resumed(partial(record.joint_backtest, release, kind), release / f"{kind}-half.zarr", changed)
    unchanged = {"model": [model for model in whole["model"].values if model not in changed]}
    for name in {"forecast", "quantiles", "crps", "baseline_crps"} & set(whole):
        xr.testing.assert_allclose(finished[name].sel(unchanged), whole[name].sel(unchanged))
    xr.testing.assert_allclose(finished["actual"].sel(model=whole["model"]), whole["actual"])
    # 0.2.0 took oil for a rate.
    assert finished.attrs["inferred"][0]["codes"]["oil"] == (2 if release_of(whole) == "0.2.0" else 5)
    if kind in ("cpi", "gdp"):
        assert finished.attrs["lags"] == {"industry": 1, "construction": 1, "exports": 1, "gdp": 2}


def changed_since(stored, on_paths=False):
    """The store's models whose method has changed since the release that wrote it."""

    def changes(label):
        if "parts" in stored.attrs["settings"]["models"][label]:
            return [_PARTS_CHANGED_IN, *own_changes(label)]
        return [*own_changes(label), *[_KNOWN_CHANGED_IN] * bool(stored.attrs["settings"].get("known"))]

    def own_changes(label):
        if label not in MODEL_NAMES:  # one of record.py's own
            is_direct = stored.attrs["settings"]["models"][label]["class"].endswith("NoChange")
            return [_PATHS_CHANGED_IN] * (on_paths and is_direct)
        (model,) = resolve_models([label], **record.SHORT_CHAINS).values()
        return [
            getattr(model, "changed_in", None),
            *[_PATHS_CHANGED_IN] * (on_paths and not capabilities_of(model).joint),
        ]

    return [
        label
        for label in stored["model"].values.tolist()
        if any(version(change) > version(release_of(stored)) for change in changes(label) if change)
    ]


def assert_warns_of(changed, words, run):
    """One warning with these words names just the changed models. There is none if none has changed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run()
    messages = [
        str(one.message) for one in caught if one.category is dg.DataWarning and words in str(one.message)
    ]
    assert len(messages) == bool(changed)
    assert all(listing(changed) in message for message in messages)


def resumed(run, store, changed):
    """Finish the store, and check the rule for a changed method."""
    begun = xr.open_zarr(store).load()
    assert ((begun["status"] == 0).any(CELLS) & (begun["status"] == 1).any(CELLS)).all()
    labels = {model: model for model in begun["model"].values}
    for model in changed:
        labels[model] += "@" + begun.attrs["settings"]["models"][model].get("changed_in", release_of(begun))
    assert_warns_of([labels[model] for model in changed], "stay in the store as", partial(run, store))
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


@each_release
@pytest.mark.parametrize("protocol", ["causal", "published"])
def test_a_finished_store_is_left_as_it_is(release, protocol):
    assert_left_as_it_is(partial(record.backtest, protocol), release / f"{protocol}.zarr")


def assert_left_as_it_is(run, store, on_paths=False):
    changed = changed_since(xr.open_zarr(store), on_paths)
    assert_warns_of(changed, "The method of", partial(assert_unchanged_by, run, store))


@each_release_with(record.JOINT_BACKTESTS)
def test_a_finished_joint_backtest_is_left_as_it_is_and_gives_its_scores(release, kind):
    store = release / f"{kind}.zarr"
    assert_left_as_it_is(partial(record.joint_backtest, release, kind), store, kind in ON_PATHS)
    assert (xr.open_zarr(store).load()["status"] == 1).all()
    assert_as_recorded(dg.score(store), release / f"{kind}-scores.csv")


@each_release_with(record.ROUNDS)
def test_a_stored_forecast_gives_its_outlook(release, kind):
    assert (xr.open_zarr(release / f"{kind}.zarr").load()["status"] == 1).all()
    assert_as_recorded(dg.outlook(release / f"{kind}.zarr"), release / f"{kind}-outlook.csv")


def assert_as_recorded(table, file):
    recorded, now = pd.read_csv(file), pd.read_csv(io.StringIO(table.to_csv()))
    pd.testing.assert_frame_equal(now.iloc[:, : recorded.shape[1]], recorded, rtol=1e-9)


@each_release_with([*record.ROUNDS, "gdp-half", "known", "parts", "given", "day"])
def test_a_store_reports(release, kind):
    assert "<svg" in dg.write_report(release / f"{kind}.zarr").read_text()
