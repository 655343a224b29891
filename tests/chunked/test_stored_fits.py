import signal

import numpy as np
import pytest
import xarray as xr
import zarr

import daskgamp as dg
from tests.chunked.problems import regression
from tests.cluster.sweeps import python

COMMON = 2.0  # so that a checkpoint of GAMP has joint columns
KILLED_AT_PASS_7 = """
import os, signal, sys
from daskgamp.cli.main import main
from daskgamp.cluster.chunked.progress import Progress
Progress.show = lambda self, iteration, *_: iteration == 7 and os.kill(os.getpid(), signal.SIGKILL)
main()
"""


@pytest.fixture
def stored(tmp_path):
    X, y = regression(common=COMMON)
    zarr.create_array(tmp_path / "X.zarr", data=X, chunks=(40, 4))
    zarr.create_array(tmp_path / "y.zarr", data=y)
    return tmp_path / "X.zarr", tmp_path / "y.zarr"


def test_the_command_fits_on_workers_and_shows_progress(cli, stored, tmp_path):
    done = cli("fit", *stored, "--out", "fit.zarr", "--time-varying", "--overlap", 2, "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert all(word in done.stderr for word in ("pass 1 ", "change", "damping"))
    result = xr.open_zarr(tmp_path / "fit.zarr")
    expected = dg.TVPGAMP(overlap=2).fit(*regression(common=COMMON))
    np.testing.assert_allclose(result.coefficients, expected.coefficients, atol=1e-8)
    assert (result.attrs["daskgamp_format"], result.attrs["kind"]) == (1, "fit")
    assert not (tmp_path / "fit.zarr.checkpoint").exists()


@pytest.mark.parametrize(
    ("options", "estimator"),
    [
        ([], dg.GAMP()),
        (["--variation", "sbl"], dg.TVPGAMP(variation="sbl")),
        (["--time-varying"], dg.TVPGAMP()),
    ],
)
def test_a_killed_client_resumes_from_its_checkpoint(stored, tmp_path, capsys, options, estimator):
    arguments = "fit", *stored, "--out", "fit.zarr", "--checkpoint-seconds", 0, *options
    with python(tmp_path, "-c", KILLED_AT_PASS_7, *arguments) as run:
        assert run.wait() == -signal.SIGKILL, run.stderr.read()
    assert not (tmp_path / "fit.zarr").exists()
    with pytest.raises(dg.StoreError, match="different settings"):
        dg.fit(*stored, tmp_path / "fit.zarr", dg.GAMP(prior="gaussian"))
    resumed = dg.fit(*stored, tmp_path / "fit.zarr", estimator, progress=True)
    assert "Resuming after pass 7" in capsys.readouterr().err
    xr.testing.assert_equal(resumed, dg.fit(*stored, tmp_path / "undisturbed.zarr", estimator))


def test_an_unconverged_fit_is_stored_as_such_and_exits_with_3(cli, stored, tmp_path):
    assert cli("fit", *stored, "--out", "fit.zarr", "--max-iterations", 2).returncode == 3
    assert not xr.open_zarr(tmp_path / "fit.zarr").attrs["converged"]


def test_bad_paths_are_refused_and_left_alone(stored, tmp_path):
    with pytest.raises(dg.InputError, match="no Zarr array at"):
        dg.fit(tmp_path / "missing.zarr", stored[1], tmp_path / "fit.zarr")
    with pytest.raises(dg.StoreError, match=r"y\.zarr"):
        dg.fit(*stored, stored[1])
    np.testing.assert_array_equal(zarr.open(stored[1])[:], regression(common=COMMON)[1])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["X.zarr", "y.zarr"]
