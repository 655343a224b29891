"""Every kind of store on a real S3 server: moto, on loopback. It has no folders, unlike memory://."""

import os
import uuid

import numpy as np
import pytest
import s3fs
import xarray as xr
import zarr
from moto.server import ThreadedMotoServer

import daskgamp as dg
from daskgamp.cluster.chunked.checkpoints import open_checkpoints
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.sweep.runner import run_job
from tests.chunked.problems import regression
from tests.cluster.migrations import assert_nothing_lost_and_finish, killed_migrations
from tests.cluster.sweeps import assert_same_bits, toy_job, undisturbed

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


@pytest.fixture(scope="module")
def files():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        s3fs.S3FileSystem.clear_instance_cache()
        yield s3fs.S3FileSystem()
        server.stop()


@pytest.fixture
def bucket(files):
    files.mkdir(name := uuid.uuid4().hex)
    return f"s3://{name}"


def test_an_interrupted_sweep_resumes(bucket):
    def interrupt(labels):
        if labels["row"] == 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_job(toy_job(hook=interrupt), f"{bucket}/run.zarr", workers=0, batch_size=3)
    assert dg.status(f"{bucket}/run.zarr").pending == 18
    assert_same_bits(run_job(toy_job(), f"{bucket}/run.zarr", workers=0), undisturbed())


@pytest.mark.slow
def test_a_kill_during_a_migration_loses_nothing(bucket, tmp_path):
    stores = killed_migrations(tmp_path, bucket, steps=[7, 9])  # on either side of the root's switch
    assert [len(xr.open_zarr(store)["model"]) for store in stores] == [2, 3]
    for store in stores:
        assert_nothing_lost_and_finish(store)


@pytest.mark.parametrize(
    ("function", "options", "variable"),
    [
        (dg.backtest, {"models": ["ar"], "horizons": [1], "first_origin": "2008Q1"}, "forecast"),
        (dg.forecast, {"models": ["ar"], "horizons": [1, 2], "paths": 100}, "paths"),
        (dg.simulate, {"exercise": "c3", "estimators": ["ols"], "replications": 1}, "deviation"),
    ],
    ids=["backtest", "forecast", "simulation"],
)
def test_a_store_holds_what_memory_does(bucket, function, options, variable):
    function(**options, out=f"{bucket}/run.zarr", workers=0)
    stored = xr.open_zarr(f"{bucket}/run.zarr")
    np.testing.assert_array_equal(stored[variable], function(**options, workers=0)[variable])


def test_a_fit_that_is_cut_off_while_it_is_moved_opens_only_after_the_next_run(bucket, files, monkeypatch):
    X, y = regression()
    zarr.create_array(f"{bucket}/X.zarr", data=X, chunks=(80, 8))
    out, copy = f"{bucket}/fit.zarr", Location.copy_from

    def copy_half(self, source, keys):
        copy(self, source, keys[::2])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Location, "copy_from", copy_half)
        with pytest.raises(KeyboardInterrupt):
            dg.fit(f"{bucket}/X.zarr", y, out, dg.TVPGAMP())
    with pytest.raises(dg.StoreError, match="no store at"):
        dg.status(out)
    stored = dg.fit(f"{bucket}/X.zarr", y, out, dg.TVPGAMP())
    np.testing.assert_allclose(stored["coefficients"], dg.TVPGAMP().fit(X, y).coefficients, atol=1e-8)
    assert [path.split("/")[1] for path in files.ls(bucket, refresh=True)] == ["X.zarr", "fit.zarr"]
    with pytest.raises(dg.StoreError, match="already exists"):
        dg.fit(X, y, out)


def test_a_checkpoint_named_like_a_pattern_removes_its_own_files_only(bucket, files):
    others = [f"{bucket}/fit1.zarr/{key}" for key in ("checkpoint.json", "loop.npz", "pass-3/0.npz")]
    files.pipe(dict.fromkeys(others, b"another fit's"))
    with open_checkpoints(f"{bucket}/fit[1].zarr", seconds=0) as checkpoints:
        checkpoints.claim({"data": "abc"})
        for iteration in (3, 30):
            checkpoints.files(iteration, 1)[0].write(b"state")
            checkpoints.commit(iteration, {}, 1)
        assert checkpoints.location.names_in("pass-30") == ["0.npz"]
        assert not checkpoints.location.names_in("pass-3")
    files.invalidate_cache()
    assert [f"s3://{path}" for path in files.find(bucket)] == others
