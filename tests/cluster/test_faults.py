"""Real processes die here. After a resume the store must equal an undisturbed run's, bit for bit."""

import os
import signal

import cloudpickle
import numpy as np
import psutil
import pytest

import daskgamp as dg
from daskgamp.cluster.sweep.evaluate import Batch
from daskgamp.cluster.sweep.isolate import evaluate_isolated
from daskgamp.cluster.sweep.job import Status
from daskgamp.cluster.sweep.runner import run_job
from tests.cluster.backtests import held_backtest
from tests.cluster.sweeps import (
    assert_same_bits,
    done,
    has_ended,
    held_processes,
    script,
    toy_job,
    undisturbed,
    wait_until,
)

HELD_AT_ROW_6 = "run_from_cli(toy_job(hook=gate('.', 6)), 'run.zarr', {'workers': 1, 'batch_size': 3})"
AS_A_COMMAND = "from daskgamp.cli.process import prepare_for_cells\nprepare_for_cells()"

# Forked, each client starts at once. It is killed either at its nth rename, when a file is written but
# not yet in place, or by a timer at a random moment.
KILLED_AGAIN_AND_AGAIN = """
import random, signal, threading, warnings
from daskgamp.cluster.sweep import sinks
warnings.simplefilter("error")
sinks._SAVE_SECONDS, sinks._SHARE_OF_TIME_SAVING = 0, 1
expected = undisturbed(rows=60, width=20_000)

def die():
    os.kill(os.getpid(), signal.SIGKILL)

def run_in_a_child(renames, seconds):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    counter = iter(range(10**6))
    sys.addaudithook(lambda event, _: event == "os.rename" and next(counter) == renames and die())
    threading.Timer(seconds, die).start()
    run_job(toy_job(rows=60, width=20_000), "run.zarr", workers=0, batch_size=2)
    os._exit(0)

def check_in_a_child():
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    if Path("run.zarr/zarr.json").exists():
        from daskgamp.cluster.store.stores import open_store
        found = open_store("run.zarr").load()
        finished = found.status.values == 1
        for name in ("value", "draws", "note", "odd"):
            assert (found[name].values[finished] == expected[name].values[finished]).all()
    print(done("run.zarr"), flush=True)
    os._exit(0)

random.seed(0)
moments = [(n, 600) for n in (0, 1, 2, 3, 9, 15, 16, *range(2, 15))]
for renames, seconds in moments + [(60, random.uniform(0, 0.15)) for _ in range(8)]:
    assert run_in_a_child(renames, seconds) == -signal.SIGKILL
    check_in_a_child()
"""


@pytest.mark.slow
def test_the_client_is_killed_again_and_again_also_mid_write(tmp_path):
    with script(tmp_path, KILLED_AGAIN_AND_AGAIN) as run:
        printed, messages = run.communicate()
    assert run.returncode == 0, messages
    counts = [int(line) for line in printed.split()]
    assert counts == sorted(counts)
    assert 0 == counts[0] < counts[-1] < 179
    resumed = run_job(toy_job(rows=60, width=20_000), tmp_path / "run.zarr", workers=0)
    assert_same_bits(resumed, undisturbed(rows=60, width=20_000))
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize(
    ("number", "whole_group", "code", "start"),
    [(signal.SIGINT, True, 130, AS_A_COMMAND), (signal.SIGTERM, False, 143, "")],
    ids=["ctrl-c", "sigterm"],
)
def test_a_signal_to_the_client_leaves_a_resumable_store_and_no_workers(
    tmp_path, number, whole_group, code, start
):
    store = tmp_path / "run.zarr"
    # A shell that runs the tests in the background disables Ctrl-C for them.
    with script(
        tmp_path, f"import signal\nsignal.signal(2, signal.SIG_DFL)\n{start}\n{HELD_AT_ROW_6}"
    ) as run:
        wait_until(lambda: held_processes(tmp_path) and done(store))
        workers = psutil.Process(run.pid).children(recursive=True)
        (os.killpg if whole_group else os.kill)(run.pid, number)
        messages = run.communicate()[1]
        wait_until(lambda: all(map(has_ended, workers)))
    assert run.returncode == code
    assert messages.splitlines()[1:] == [
        "Stopped. Finished cells are in run.zarr; the same command again resumes."
    ]
    assert dg.status(store).pending
    assert_same_bits(run_job(toy_job(), store, workers=0), undisturbed())


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
@pytest.mark.slow
def test_a_backtest_loses_nothing_to_a_killed_worker_and_then_a_killed_client(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with script(
        tmp_path, "from tests.cluster.backtests import *\nheld_backtest(out='run.zarr', workers=1)"
    ) as run:
        first = wait_until(lambda: done("run.zarr") and held_processes(tmp_path))[0]
        (tmp_path / f"{first.pid}.pid").unlink()
        first.kill()
        second = wait_until(lambda: held_processes(tmp_path))[0]
        run.kill()
        wait_until(lambda: has_ended(second))
    (tmp_path / "open").touch()
    assert dg.status("run.zarr").pending
    assert_same_bits(held_backtest(out="run.zarr", workers=0), held_backtest(workers=0))


def test_a_cell_that_kills_its_worker_fails_alone():
    def crash(labels):
        if labels == {"model": "b", "row": 5}:
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.warns(RuntimeWarning, match="1 of 36 cells failed.*killed its worker .signal 9"):
        results = run_job(toy_job(hook=crash), workers=1, batch_size=20)
    assert results.status.sel(model="b", row=5) == Status.FAILED
    assert results.value.equals(undisturbed().value.where(results.status != Status.FAILED))


def test_an_isolated_cell_is_held_to_the_memory_limit():
    def hoard(labels):
        print("this must not garble the results")
        if labels["model"] == "b":
            hoarded = np.ones(50_000_000)
            wait_until(lambda: not hoarded.size)

    job = toy_job(hook=hoard)
    results = evaluate_isolated(job, cloudpickle.dumps(job), Batch(np.arange(3)), memory=400_000_000)
    assert results.values["status"].tolist() == [Status.DONE, Status.FAILED, Status.SKIPPED]
    assert "memory limit" in results.values["error"][1]


def test_a_failing_write_stops_the_run_and_keeps_what_was_saved(tmp_path):
    body = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
def fill_the_disk(labels):
    if labels["row"] == 6:
        resource.setrlimit(resource.RLIMIT_FSIZE, (60, 60))
run_job(toy_job(hook=fill_the_disk), "run.zarr", workers=0, batch_size=3)
"""
    with script(tmp_path, body) as run:
        messages = run.communicate()[1]
    assert "StoreError: Cannot write to run.zarr: [Errno 27] File too large" in messages
    assert 0 < done(tmp_path / "run.zarr") < 18
    assert_same_bits(run_job(toy_job(), tmp_path / "run.zarr", workers=0), undisturbed())
