"""A half-finished store whose method has changed, and a program that is killed while it migrates it."""

import os
import posixpath
import signal
import subprocess
import sys
import traceback
import warnings
from contextlib import suppress
from itertools import count

import numpy as np
import xarray as xr

from daskgamp.cluster.store.location import Location
from daskgamp.cluster.sweep import migration
from daskgamp.cluster.sweep.job import Job, Variable
from daskgamp.cluster.sweep.outdated import Outdated
from daskgamp.cluster.sweep.runner import run_job
from tests.cluster.sweeps import REPOSITORY


def job(method, stop_at=None):
    """From one method of "b" to the next, the members change, and the second adds a variable."""
    members = [f"m{method}", "both"] if method % 2 else ["both", f"m{method}"]

    def compute(_, labels, rng):
        if labels["row"] == stop_at:
            raise KeyboardInterrupt
        value = labels["row"] + 100 * method * (labels["model"] == "b")
        return {"weights": [value + 0.5 * (name == "both") for name in members]} | (
            {"new": 1.0} if method > 1 else {}
        )

    return Job(
        "toy",
        axes={"model": ["a", "b"], "row": range(4)},
        shared=("row",),
        compute=compute,
        variables={"weights": Variable(dims=("member",))} | ({"new": Variable()} if method > 1 else {}),
        coords={"member": members},
        settings={"b": method},
        outdated=Outdated({"b": f"b@{method - 1}"}, {"b": method - 1}) if method > 1 else None,
    )


def run_half(method, store, stop_at=2):
    with suppress(KeyboardInterrupt):
        run_job(job(method, stop_at), store, workers=0, batch_size=1)


def assert_nothing_lost_and_finish(store):
    def old_cells(results):
        label = "b@1" if "b@1" in results["model"] else "b"
        cells = results.sel(model=["a", label], row=[0, 1], member=["m1", "both"])
        assert (cells["status"] == 1).all()
        return cells["weights"].values.tolist()

    expected = [[[0, 0.5], [1, 1.5]], [[100, 100.5], [101, 101.5]]]
    assert old_cells(xr.open_zarr(store, chunks=None).load()) == expected
    run_job(job(2), store, workers=0)
    finished = xr.open_zarr(store, chunks=None, consolidated=False).load()
    assert old_cells(finished) == expected
    assert finished["status"].values.tolist() == [[1] * 4, [1] * 4, [1, 1, 3, 3]]
    np.testing.assert_array_equal(finished["weights"].sel(model="b", member="m2"), 200 + np.arange(4))
    assert not [key for key in Location(store).all_keys() if "/c" in key or key.startswith(".")]


def _migrate_and_die(store, step):
    """Every file that is written or removed is a step."""
    steps, write, remove, replace = count(), Location.write, Location.remove, migration.replace_store

    def take_step():
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def write_one_by_one(location, files, scratch):
        for key, content in files.items():
            if not key.startswith("."):
                take_step()
            write(location, {key: content}, scratch)

    def replace_and_stop(held, files):
        Location.write, Location.remove = (
            write_one_by_one,
            lambda *arguments: take_step() or remove(*arguments),
        )
        replace(held, files)
        os._exit(0)

    migration.replace_store = replace_and_stop
    run_job(job(2), store, workers=0)


def main(half, folder, *steps):
    """Leave a copy of the local store `half` in `folder` for each step, and print its name."""
    warnings.simplefilter("ignore")
    source = Location(half)
    files = {key: source.read(key) for key in source.all_keys()}
    for step in map(int, steps) if steps else count():
        store = f"{folder}/{step}.zarr"
        if (child := os.fork()) == 0:  # The imports are done once.
            try:
                copy = Location(store)
                copy.make_folders({posixpath.dirname(key) for key in files})
                copy.write(files, scratch="")
                _migrate_and_die(store, step)
            except BaseException:
                traceback.print_exc()
            os._exit(1)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if code != -signal.SIGKILL:
            sys.exit(code)
        print(store, flush=True)


def killed_migrations(scratch, folder, steps=()):
    run_half(1, scratch / "half.zarr")
    command = [sys.executable, "-m", __name__, scratch / "half.zarr", folder, *map(str, steps)]
    return subprocess.run(
        command, cwd=REPOSITORY, stdout=subprocess.PIPE, text=True, check=True
    ).stdout.split()


if __name__ == "__main__":
    main(*sys.argv[1:])
