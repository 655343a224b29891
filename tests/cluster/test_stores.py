import itertools
import json
import os
import shutil
import uuid
import warnings

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

import daskgamp as dg
from daskgamp.cluster.store import location
from daskgamp.cluster.store.metadata import hash_data, store_attrs
from daskgamp.cluster.store.stores import open_store, save_dataset
from daskgamp.cluster.sweep.job import Variable
from daskgamp.cluster.sweep.runner import run_job
from tests.cluster.sweeps import assert_same_bits, toy_job, undisturbed


class Folders(MemoryFileSystem):
    """Neither local nor a known object store, so it is written as SFTP or SMB would be."""

    protocol = "folders"

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("folders://"))


fsspec.register_implementation("folders", Folders)


@pytest.fixture
def store(tmp_path):
    run_job(toy_job(), tmp_path / "run.zarr", workers=0)
    return tmp_path / "run.zarr"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def interrupt_at_row_6(labels):
    if labels["row"] == 6:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    "url",
    [
        "{folder}/a",
        "file://{folder}/a",
        "memory://{name}/a",
        "folders://{name}/a",
        "simplecache::file://{folder}",
    ],
)
def test_resume_computes_only_what_is_missing(tmp_path, url):
    url = url.format(folder=tmp_path, name=uuid.uuid4().hex)
    with pytest.raises(KeyboardInterrupt):
        run_job(toy_job(hook=interrupt_at_row_6), url, workers=0, batch_size=3)
    partial = open_store(url)
    assert partial.value.sel(row=slice(6, None)).isnull().all()
    assert (dg.status(url).pending, dg.status(url).running) == (18, None)
    computed = []
    assert_same_bits(run_job(toy_job(hook=computed.append), url, workers=0), undisturbed())
    assert sorted(labels["row"] for labels in computed) == sorted([*range(6, 12)] * 3)


def test_renames_that_are_refused_for_a_moment_are_tried_again(tmp_path, monkeypatch):
    refusals, replace = itertools.cycle([True, False, False, True, True, False]), os.replace

    def as_on_windows(source, target):
        if next(refusals):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert_same_bits(run_job(toy_job(), tmp_path / "a", workers=0), undisturbed())
    refusals = itertools.repeat(True)
    monkeypatch.setattr(location, "_PAUSES", [0, 0])
    with pytest.raises(dg.StoreError, match=r"Cannot write.*Access is denied"):
        run_job(toy_job(), tmp_path / "b", workers=0)


def test_a_finished_store_starts_no_cluster_and_is_not_touched(store):
    before = contents(store)
    assert_same_bits(run_job(toy_job(), store, scheduler="tcp://127.0.0.1:1"), undisturbed())
    assert contents(store) == before


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"settings": {"prior": {"scale": 2.0}}}, "prior.scale: 1.0 in the store, 2.0 now"),
        ({"data_hash": "xyz"}, "data: not the same"),
        ({"seed": 5}, "seed: 0 in the store, 5 now"),
        ({"rows": 14}, "row: 12, 13 only now"),
        ({"axes": {"model": ["c", "b", "a"], "row": range(12)}}, "model: the same labels in another order"),
        ({"variables": {"value": Variable("float32")}}, "variables.value: 'float64"),
    ],
)
def test_another_job_is_refused_with_the_difference(store, changes, difference):
    before = contents(store)
    with pytest.raises(dg.StoreError, match=difference):
        run_job(toy_job(**changes), store, scheduler="tcp://127.0.0.1:1")
    assert contents(store) == before


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "out", ["thesis/draft.tex", "thesis", "other.zarr", "fit.zarr", "thesis/draft.tex/a"]
)
def test_whatever_else_is_there_is_left_alone(tmp_path, out):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/draft.tex").write_text("years of work")
    xr.Dataset({"x": ("t", [1.0])}).to_zarr(tmp_path / "other.zarr")
    save_dataset(xr.Dataset(attrs=store_attrs("fit", {}, "")), tmp_path / "fit.zarr")
    before = contents(tmp_path)
    with pytest.raises(dg.StoreError):
        run_job(toy_job(), tmp_path / out, scheduler="tcp://127.0.0.1:1")
    with pytest.raises(dg.StoreError):
        save_dataset(xr.Dataset(), tmp_path / out)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("key", ["value/c.0.1", "status/c.0.1", "note/c.0.1"])
@pytest.mark.parametrize("damage", ["truncate", "empty", "flip"])
def test_a_damaged_chunk_is_found_and_computed_again(tmp_path, key, damage):
    run_job(toy_job(width=50_000), tmp_path, workers=0)
    content = (tmp_path / key).read_bytes()
    flipped = content[:-6] + bytes([content[-6] ^ 1]) + content[-5:]
    (tmp_path / key).write_bytes({"truncate": content[:-5], "empty": b"", "flip": flipped}[damage])
    with pytest.warns(dg.DataWarning, match="18 cells are computed again"):
        repaired = run_job(toy_job(width=50_000), tmp_path, workers=0)
    assert_same_bits(repaired, undisturbed(width=50_000))


def test_open_store_explains_what_it_found(store, tmp_path):
    with pytest.raises(dg.StoreError, match="no store at"):
        open_store(tmp_path / "absent")
    with pytest.raises(dg.StoreError, match="not a daskgamp store"):
        open_store(tmp_path)
    with pytest.raises(dg.StoreError, match="holds a toy, not a backtest"):
        open_store(store, "backtest")
    with pytest.raises(dg.StoreError, match="Cannot use nonesuch://a"):
        open_store("nonesuch://a")
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["daskgamp_format"] = 2
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(dg.StoreError, match=r"format 2.*Upgrade"):
        open_store(store)


def test_a_store_can_be_moved_and_read_from_an_archive(store, tmp_path):
    archive = shutil.make_archive(tmp_path / "run", "zip", store)
    assert dg.status(f"zip://::{archive}").done == 35
    url = f"memory://{uuid.uuid4().hex}"
    fsspec.filesystem("memory").put(str(store), url, recursive=True)
    assert_same_bits(run_job(toy_job(), url, workers=0), undisturbed())


def test_a_saved_dataset_opens_without_warnings(tmp_path):
    dataset = xr.Dataset(
        {"mean": ("regressor", [1.0, np.nan]), "converged": True, "label": "x"},
        coords={"regressor": ["a", "bb"]},
        attrs=store_attrs("fit", {"limit": np.inf}, "abc"),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        save_dataset(dataset, tmp_path / "fit.zarr")
        xr.testing.assert_identical(xr.open_zarr(tmp_path / "fit.zarr"), dataset)
    assert dg.status(tmp_path / "fit.zarr").done == 1


def test_the_data_hash_sees_values_and_labels_but_not_layout():
    frame = pd.DataFrame([[1.0, np.nan], [3.0, 4.0]], columns=["a", "b"])
    same = pd.DataFrame(np.asfortranarray([[1.0, -np.nan], [3.0, 4.0]]), columns=["a", "b"])
    assert hash_data(frame, "x") == hash_data(same, "x")
    variants = [
        frame,
        frame + 1e-15,
        frame.set_axis(["b", "a"], axis=1),
        frame.set_axis([1, 2]),
        frame.values,
    ]
    assert len({hash_data(variant) for variant in variants}) == len(variants)


def test_the_status_command(store, cli):
    assert "toy of 36 cells: 35 done, 0 failed, 0 pending, 1 skipped" in cli("status", store).stdout
    missing = cli("status", "absent.zarr")
    assert (missing.returncode, missing.stderr) == (2, "Error: There is no store at absent.zarr.\n")
