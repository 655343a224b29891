"""A small job whose cells can be told to misbehave, and tools for running it in another process."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from daskgamp.cluster.sweep.job import Job, Variable
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.cluster.sweep.status import status
from daskgamp.errors import StoreError

REPOSITORY = Path(__file__).parents[2]


def toy_job(rows=12, hook=None, width=3, **changes):
    """`hook(labels)` runs before each cell. `width` sets a cell's size, and so the number of chunks."""

    def compute(shock, labels, rng):
        if hook:
            hook(labels)
        if labels["model"] == "c" and labels["row"] == 0:
            return None
        draws = np.full(width, rng.normal())
        return {
            "value": shock + rng.normal(),
            "draws": draws,
            "note": f"ré{labels['row']}",
            "odd": labels["row"] % 2,
        }

    fields = {
        "axes": {"model": ["a", "b", "c"], "row": range(rows)},
        "shared": ("row",),
        "prepare": lambda labels, rng: labels["row"] + rng.normal(),
        "compute": compute,
        "variables": {
            "value": Variable(),
            "draws": Variable(dims=("draw",)),
            "note": Variable("str"),
            "odd": Variable("bool"),
        },
        "coords": {"draw": range(width)},
        "settings": {"prior": {"scale": 1.0}},
        "data_hash": "abc",
    }
    return Job("toy", **fields | changes)


def assert_same_bits(found, expected):
    assert set(found.variables) == set(expected.variables)
    for name, array in expected.variables.items():
        if array.dtype.kind in "OTU":
            assert found[name].values.tolist() == array.values.tolist(), name
        else:
            assert found[name].values.tobytes() == array.values.tobytes(), name


def undisturbed(**options):
    return run_job(toy_job(**options), workers=0)


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


def done(store):
    try:
        return status(store).done
    except StoreError:
        return 0


def gate(folder, row):
    """A hook that holds each cell of `row` until the file `open` exists, and leaves its process id."""

    def hook(labels):
        if labels["row"] == row:
            (Path(folder) / f"{os.getpid()}.pid").touch()
            wait_until((Path(folder) / "open").exists)

    return hook


def held_processes(folder):
    return [psutil.Process(int(path.stem)) for path in Path(folder).glob("*.pid")]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listening_hosts(processes):
    connections = (each for process in processes for each in process.net_connections())
    return {each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN}


@contextmanager
def python(folder, *arguments):
    """Another Python, in a process group of its own like a command in a terminal."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(REPOSITORY)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)


def script(folder, body):
    """Run `body` as a plain script, with no `__main__` guard."""
    path = Path(folder) / "script.py"
    path.write_text(f"from daskgamp.cli.execution import *\nfrom tests.cluster.sweeps import *\n{body}\n")
    return python(folder, path)
