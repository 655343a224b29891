import dataclasses
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import daskgamp as dg
from daskgamp.cluster.store import lease as leases
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.sweep.runner import run_job
from tests.cluster.sweeps import (
    assert_same_bits,
    done,
    held_processes,
    script,
    toy_job,
    undisturbed,
    wait_until,
)

HELD_AT_ROW_6 = "run_job(toy_job(hook=gate('.', 6)), 'run.zarr', workers=0, batch_size=3)"
ON_ANOTHER_HOST = f"""
import socket
from daskgamp.cluster.store import lease
socket.gethostname = lambda: "node7"
lease.HEARTBEAT_SECONDS = 0.05
{HELD_AT_ROW_6}
"""


def test_a_second_run_is_refused_until_the_first_is_dead(tmp_path):
    store = tmp_path / "run.zarr"
    with script(tmp_path, HELD_AT_ROW_6) as first:
        wait_until(lambda: held_processes(tmp_path))
        assert done(store)
        assert f"Running: process {first.pid}" in str(dg.status(store))
        with pytest.raises(dg.StoreError, match=f"in use by another run .process {first.pid}"):
            run_job(toy_job(), store, workers=0)
        first.kill()
        first.wait()
        assert dg.status(store).running is None
        assert_same_bits(run_job(toy_job(), store, workers=0), undisturbed())


@pytest.mark.filterwarnings("ignore:.*was last held by process")
def test_a_run_on_another_host_is_judged_by_its_heartbeat_and_cannot_write_once_replaced(
    tmp_path, monkeypatch
):
    store = tmp_path / "run.zarr"
    monkeypatch.setattr(leases, "HEARTBEAT_SECONDS", 0.1)
    with script(tmp_path, ON_ANOTHER_HOST) as first:
        wait_until(lambda: held_processes(tmp_path))
        with pytest.raises(dg.StoreError, match=r"in use .* on node7"):
            run_job(toy_job(), store, workers=0)
        first.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(leases, "SILENCE_SECONDS", 0.5)
        wait_until(lambda: held_processes(tmp_path)[0].status() == "stopped")
        run_job(toy_job(), store, workers=0)
        (tmp_path / "open").touch()
        first.send_signal(signal.SIGCONT)
        assert "taken over by another run" in first.communicate()[1]
    assert_same_bits(run_job(toy_job(), store, workers=0), undisturbed())


@pytest.mark.filterwarnings("error")
def test_a_long_dead_run_on_another_host_causes_no_wait(tmp_path):
    folder = tmp_path / dataclasses.replace(leases.Holder.new(), host="node7").folder
    folder.mkdir(parents=True)
    (folder / "heartbeat").write_text(str(time.time() - 3600))
    run_job(toy_job(), tmp_path, workers=0)
    assert not folder.exists()


def test_of_runs_that_start_together_at_most_one_holds_the_store(tmp_path):
    inside, seen = [], []

    def compete(_):
        try:
            with leases.lease(Location(tmp_path)):
                inside.append(1)
                time.sleep(0.02)
                seen.append(len(inside))
                inside.pop()
        except dg.StoreError as error:
            return str(error)

    with ThreadPoolExecutor(6) as threads:
        refusals = [refusal for refusal in threads.map(compete, range(18)) if refusal]
    assert set(seen) == {1}
    assert all("in use" in refusal for refusal in refusals)
