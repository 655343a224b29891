"""Through real sbatch, on the one-node SLURM that .ci/slurm starts."""

import os
import shlex
import signal
import subprocess
import sys

import psutil
import pytest

import daskgamp as dg
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.cluster.workers.connect import Venue
from tests.cluster.backtests import held_backtest
from tests.cluster.sweeps import (
    assert_same_bits,
    done,
    held_processes,
    listening_hosts,
    script,
    toy_job,
    wait_until,
)

pytestmark = pytest.mark.skipif(
    not os.environ.get("DASKGAMP_TEST_SLURM"),
    reason="needs a SLURM: start one with .ci/slurm, then set SLURM_CONF and DASKGAMP_TEST_SLURM=1",
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "with space"
    folder.mkdir()
    monkeypatch.chdir(folder)
    yield folder
    for job in queued(folder):
        subprocess.run(["scancel", job], check=True)


def write_cluster_file(*lines):
    with open("cluster.toml", "w") as file:
        file.write("\n".join(['system = "slurm"', 'host = "127.0.0.1"', 'memory = "1GB"', *lines]))
    return "cluster.toml"


def queued(folder):
    """The pending and running jobs that were submitted from `folder`."""
    listing = subprocess.check_output(["squeue", "-h", "-t", "PD,R", "-o", "%A %Z"], text=True)
    return [line.split()[0] for line in listing.splitlines() if line.endswith(str(folder))]


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
def test_a_backtest_with_tls_equals_the_local_one_although_its_jobs_are_cancelled(folder):
    write_cluster_file("jobs = 2")
    body = "from tests.cluster.backtests import *\nheld_backtest(out='run.zarr', cluster='cluster.toml')"
    with script(folder, body) as run:
        worker = wait_until(lambda: done(folder / "run.zarr") and held_processes(folder))[0]
        nanny = worker.parent()
        assert any(argument.startswith("tls://127.0.0.1:") for argument in nanny.cmdline())
        assert listening_hosts([worker, nanny, psutil.Process(run.pid)]) == {"127.0.0.1"}
        cancelled = queued(folder)
        subprocess.run(["scancel", *cancelled], check=True)
        wait_until(lambda: set(queued(folder)) - set(cancelled))
        (folder / "open").touch()
        messages = run.communicate()[1]
    assert run.returncode == 0, messages
    assert not queued(folder)
    assert not list(folder.rglob("*.pem"))
    assert_same_bits(open_store("run.zarr"), held_backtest(workers=0))


def test_sigterm_cancels_running_and_queued_jobs(folder):
    write_cluster_file("jobs = 4")
    with script(
        folder, "run_from_cli(toy_job(hook=gate('.', 0)), 'run.zarr', {'cluster': 'cluster.toml'})"
    ) as run:
        wait_until(lambda: len(queued(folder)) == 4)
        run.send_signal(signal.SIGTERM)
        messages = run.communicate()[1]
    assert run.returncode == 143
    assert "Traceback" not in messages
    assert not queued(folder)


def test_a_rejected_submission_shows_slurms_message(folder):
    with pytest.raises(dg.ClusterError, match="invalid partition specified: nowhere"):
        run_job(toy_job(), cluster=write_cluster_file('queue = "nowhere"'))


def test_slurm_accepts_a_script_that_asks_for_memory_by_core(folder):
    venue = Venue.choose(cluster=write_cluster_file('job_extra_directives = ["--mem-per-cpu=1G"]'))
    trial = subprocess.run(["sbatch", "--test-only"], input=venue.job_script, capture_output=True, text=True)
    assert trial.returncode == 0, trial.stderr


def test_a_job_of_one_core_has_room_for_no_worker(folder):
    code = "from daskgamp.cluster.workers.room import room_for_workers; print(room_for_workers())"
    wrapped = f"--wrap={shlex.join([sys.executable, '-c', code])}"
    subprocess.run(["sbatch", "--mem=1G", "--output=room", wrapped], check=True)
    wait_until(lambda: not queued(folder))
    assert (folder / "room").read_text() == "0\n"


def test_jobs_that_die_before_connecting_show_their_log(folder):
    with pytest.raises(dg.ClusterError, match=r"(?s)ended before connecting.*/absent/python: No such file"):
        run_job(toy_job(), cluster=write_cluster_file('python = "/absent/python"', "jobs = 3"))
    assert not queued(folder)
