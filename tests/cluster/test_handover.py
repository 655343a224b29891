"""With no option, a job runs in this process, and a local cluster joins it only if it is long."""

import importlib
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from daskgamp.cluster.sweep import handover, pace
from daskgamp.cluster.sweep.job import Status
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.cluster.workers import local, room
from tests.cluster.sweeps import (
    REPOSITORY,
    assert_same_bits,
    done,
    gate,
    has_ended,
    script,
    toy_job,
    undisturbed,
    wait_until,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EAGER = """
from daskgamp.cluster.sweep import pace
from daskgamp.cluster.workers import room
pace._LONG_SECONDS, pace.process_time, room.cpu_count = 0.2, time.monotonic, lambda: 2
"""


@pytest.fixture(autouse=True)
def clusters(monkeypatch):
    """The number of workers in each cluster that was started, as if on two cores."""
    started, real = [], local._start
    monkeypatch.setattr(
        local, "_start", lambda workers, nanny: started.append(workers) or real(workers, nanny)
    )
    monkeypatch.setattr(room, "cpu_count", lambda: 2)
    for name in room.SLOT_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pace, "process_time", time.monotonic)  # These cells wait, and do not work.
    monkeypatch.setattr(pace, "_LONG_SECONDS", 0.5)
    monkeypatch.setattr(handover, "WORKER_START_SECONDS", 1e-9)  # So that no cells are taken back.
    return started


def test_a_slow_import_in_the_first_cell_starts_no_cluster(tmp_path, monkeypatch, clusters):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(1)\n")
    monkeypatch.syspath_prepend(tmp_path)
    results = run_job(toy_job(hook=lambda labels: importlib.import_module("slow_to_import")))
    assert_same_bits(results, undisturbed())
    assert not clusters


def test_a_users_own_code_stays_here(clusters):
    def hook(labels):
        time.sleep(1 if labels == {"model": "a", "row": 0} else 0)

    assert_same_bits(run_job(toy_job(rows=200, hook=hook, own_code={"model": ["b"]})), undisturbed(rows=200))
    assert not clusters


def test_a_long_job_that_was_given_one_slot_stays_here(monkeypatch, clusters):
    def hook(labels):
        time.sleep(1 if labels == {"model": "a", "row": 0} else 0)

    monkeypatch.setenv("NSLOTS", "1")
    assert_same_bits(run_job(toy_job(rows=200, hook=hook)), undisturbed(rows=200))
    assert not clusters


def test_a_worker_joins_during_a_long_cell_and_a_cell_that_kills_it_fails_alone(tmp_path, clusters):
    parent, environment = os.getpid(), dict(os.environ)

    def hook(labels):
        if os.getpid() == parent:
            wait_until((tmp_path / "killed").exists)
        elif labels == {"model": "b", "row": 2}:
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.warns(RuntimeWarning, match="1 of 36 cells failed.*killed its worker .signal 9"):
        results = run_job(toy_job(hook=hook), batch_size=3)
    assert clusters == [1]
    assert results.status.sel(model="b", row=2) == Status.FAILED
    assert results.value.equals(undisturbed().value.where(results.status != Status.FAILED))
    assert set(os.environ) - set(environment) <= {"__DASK_PARENT_PID"}


def test_a_worker_that_is_slow_to_start_is_not_waited_for(tmp_path, monkeypatch):
    parent, hold = os.getpid(), gate(tmp_path, "any")
    monkeypatch.setattr(handover, "WORKER_START_SECONDS", 4.9)

    def hook(labels):
        if os.getpid() != parent:
            hold({"row": "any"})
        elif labels["row"] == 0:
            wait_until(lambda: list(tmp_path.glob("*.pid")))

    assert_same_bits(run_job(toy_job(rows=1000, hook=hook), batch_size=3), undisturbed(rows=1000))
    assert not any(psutil.pid_exists(int(path.stem)) for path in tmp_path.glob("*.pid"))


def test_a_cluster_that_cannot_load_the_job_is_reported_and_the_run_goes_on(tmp_path):
    class NeedsAModule:
        def __reduce__(self):
            return exec, (f"open({str(tmp_path / 'tried')!r}, 'w').close(); import only_in_this_process",)

        def __call__(self, labels):
            wait_until((tmp_path / "tried").exists)

    with pytest.warns(RuntimeWarning, match="only_in_this_process.*goes on in this process"):
        assert_same_bits(run_job(toy_job(hook=NeedsAModule()), batch_size=3), undisturbed())


def test_a_script_without_a_guard_finishes_in_a_terminal(tmp_path):
    (tmp_path / "script.py").write_text(f"""
from tests.cluster.sweeps import *
{EAGER}
parent = os.getpid()
def hook(labels):
    wait_until(Path("helped").exists) if os.getpid() == parent else Path("helped").touch()
print("started")
assert_same_bits(run_job(toy_job(hook=hook), progress=True), undisturbed())
""")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    environment |= {"PYTHONPATH": str(REPOSITORY), "TERM": "xterm"}
    screen, terminal = pty.openpty()
    command, shown = [sys.executable, "script.py"], b""
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=terminal, stderr=terminal) as run:
        os.close(terminal)
        with suppress(OSError), open(screen, "rb", buffering=0) as output:
            while text := output.read(4096):
                shown += text
    assert run.returncode == 0, shown
    assert shown.count(b"started") == 1
    assert b"/36" in shown


@pytest.mark.parametrize(("number", "cells"), [(signal.SIGKILL, 0), (signal.SIGTERM, 30)])
def test_a_run_stopped_during_or_after_the_handover_leaves_no_process(tmp_path, number, cells):
    body = """
first, last = gate('.', 0), gate('.', 11)
run_from_cli(toy_job(hook=lambda labels: first(labels) or last(labels)), 'run.zarr', {'batch_size': 3})
"""
    with script(tmp_path, EAGER + body) as run:
        wait_until(lambda: len(psutil.Process(run.pid).children()) == 2)  # A worker, and Python's tracker.
        wait_until(lambda: done(tmp_path / "run.zarr") == cells)
        others = psutil.Process(run.pid).children()
        run.send_signal(number)
        run.wait()
        wait_until(lambda: all(map(has_ended, others)))
    assert done(tmp_path / "run.zarr") == cells
    assert_same_bits(run_job(toy_job(), tmp_path / "run.zarr", workers=0), undisturbed())
