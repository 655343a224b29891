import dask
import dask.array as da
import numpy as np
import pytest
import scipy.sparse
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import daskgamp as dg
from daskgamp.cluster.chunked import base
from daskgamp.cluster.chunked.opening import open_blocks
from daskgamp.cluster.chunked.row_blocks import row_block_edges
from daskgamp.inputs import read_regression
from tests.chunked.problems import ESTIMATORS, assert_close, quiet_fit, regression


def random_chunks(rng, length):
    cuts = np.unique([0, *rng.integers(0, length, rng.integers(0, 7)), length])
    return tuple(np.diff(cuts).tolist())


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32 - 1), dtype=st.sampled_from(["f4", "f8"]), sparse=st.booleans())
def test_any_chunking_equals_memory(estimator, seed, dtype, sparse):
    rng = np.random.default_rng(seed)
    X, y = regression(rng.integers(60, 200), rng.integers(3, 20), seed)
    X = (X * (np.abs(X) > 0.5 * sparse)).astype(dtype)
    chunked = da.from_array(X, chunks=[random_chunks(rng, length) for length in X.shape])
    if sparse:
        chunked = chunked.map_blocks(scipy.sparse.csr_array)
    found = quiet_fit(estimator, chunked, da.from_array(y, chunks=(random_chunks(rng, len(y)),)))
    assert_close(found, quiet_fit(estimator, X, y))


@pytest.mark.parametrize("estimator", [dg.GAMP(), dg.TVPGAMP()], ids=repr)
def test_a_wide_matrix_equals_memory(estimator):
    X, y = regression(120, 300)
    assert_close(quiet_fit(estimator, da.from_array(X, (-1, 70)), y), quiet_fit(estimator, X, y))


@pytest.mark.parametrize("estimator", [dg.GAMP(), dg.TVPGAMP()], ids=repr)
@pytest.mark.parametrize(("rows", "columns"), [(160, 8), (1100, 90)])
def test_correlated_regressors_equal_memory(estimator, rows, columns):
    X, y = regression(rows, columns, common=3.0)
    assert_close(estimator.fit(da.from_array(X, (101, -1)), y), estimator.fit(X, y))


def test_blocks_of_one_row_equal_memory():
    X, y = regression(24, 3)
    estimator = dg.TVPGAMP(variation="drift", noise="persistent", drift_variance=0.1)
    assert_close(estimator.fit(da.from_array(X, (1, -1)), y), estimator.fit(X, y))


@pytest.mark.parametrize("estimator", [dg.GAMP(), dg.TVPGAMP(noise="persistent")], ids=repr)
@pytest.mark.parametrize("chunks", [(20, 8), (160, 3)])
def test_zarr_streams_when_memory_is_short(tmp_path, monkeypatch, chunks, estimator):
    X, y = regression(common=2.0)
    monkeypatch.setattr(base, "_RESIDENT_SHARE", 0)
    stored = zarr.create_array(tmp_path / "X.zarr", data=X, chunks=chunks)
    with open_blocks(data := read_regression(stored, y), estimator.set_up(data), None) as blocks:
        assert blocks.streaming
    assert_close(estimator.fit(stored, y), estimator.fit(X, y))


def test_labels_survive_and_paths_stay_lazy():
    X, y = regression(columns=3)
    labelled = xr.DataArray(X, {"time": np.arange(1900, 2060), "regressor": list("abc")})
    fit = dg.TVPGAMP().fit(labelled.chunk(time=50), y)
    assert isinstance(fit.coefficients.data, da.Array)
    assert isinstance(fit.mean, da.Array)
    xr.testing.assert_allclose(fit.coefficients, dg.TVPGAMP().fit(labelled, y).coefficients, atol=1e-8)


def test_the_number_of_threads_changes_no_bit():
    X, y = regression()
    means = []
    for threads in (1, 3):
        with dask.config.set(num_workers=threads):
            means.append(dg.GAMP().fit(da.from_array(X, 23), y).mean.tobytes())
    assert means[0] == means[1]


def test_tiny_chunks_are_merged_and_huge_ones_split():
    assert len(row_block_edges(da.zeros((16_000, 10), chunks=2))) == 17
    assert max(np.diff(row_block_edges(da.zeros((100_000, 1000), chunks=-1)))) * 8000 <= 2**26


def test_bad_chunked_input_says_where():
    X, y = regression()
    chunked = da.from_array(X, (20, 3))
    with pytest.raises(dg.InputError, match="unknown chunk sizes along axis 0"):
        dg.GAMP().fit(chunked[chunked[:, 1] > 0], y)
    with pytest.raises(dg.InputError, match="X has 160 rows but y has 159"):
        dg.GAMP().fit(chunked, da.from_array(y[1:]))
    chunked[151, 7] = np.nan
    with pytest.raises(dg.InputError, match="Column 7 of X has NaN at row 151"):
        dg.TVPGAMP().fit(chunked, y)
