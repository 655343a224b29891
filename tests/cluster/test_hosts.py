"""Three hosts on a network of their own, made of network namespaces. One is cut off part-way."""

import os
import shutil
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager, suppress

import dask.array as da
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import daskgamp as dg
from daskgamp.cluster.sweep.runner import run_job
from tests.chunked.problems import regression, watched_fit
from tests.cluster.sweeps import REPOSITORY, assert_same_bits, toy_job, undisturbed

pytestmark = pytest.mark.hosts

# These exist only inside the namespaces, which have no link to any other network.
HEAD, KEPT, CUT = "10.77.0.1", "10.77.0.2", "10.77.0.3"
# Dask's defaults notice a silent host after five minutes.
IMPATIENT = {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "15s", "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "15s"}


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


@pytest.fixture
def network():
    """The prefix of the namespaces' names. The head has the bridge."""
    if not (hasattr(os, "geteuid") and os.geteuid() == 0 and shutil.which("ip")):
        pytest.skip("making network namespaces needs root, on Linux with iproute2")
    name = f"daskgamp-{uuid.uuid4().hex[:8]}"
    with ExitStack() as stack:
        for host in (HEAD, KEPT, CUT):
            made = subprocess.run(["ip", "netns", "add", f"{name}-{host}"], capture_output=True, text=True)
            if made.returncode:
                pytest.skip(f"this machine allows no network namespace: {made.stderr.strip()}")
            stack.callback(ip, f"netns delete {name}-{host}")
            ip(f"-n {name}-{host} link set lo up")
        head = f"-n {name}-{HEAD}"
        ip(f"{head} link add lan type bridge")
        for host, port in ((KEPT, "kept"), (CUT, "cut")):
            ip(f"{head} link add name {port} type veth peer name lan netns {name}-{host}")
            ip(f"{head} link set dev {port} master lan up")
        for host in (HEAD, KEPT, CUT):
            ip(f"-n {name}-{host} address add {host}/24 dev lan")
            ip(f"-n {name}-{host} link set dev lan up")
        yield name


def python_on(network, host):
    return ["ip", "netns", "exec", f"{network}-{host}", sys.executable]


@contextmanager
def cluster_on(network):
    """Runs on the head."""
    with ExitStack() as stack:
        options = {"host": HEAD, "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
        cluster = stack.enter_context(LocalCluster(n_workers=0, **options))
        for host in (KEPT, CUT):
            arguments = f"{cluster.scheduler_address} --host {host} --nthreads 1 --no-nanny --no-dashboard"
            command = [*python_on(network, host), "-m", "distributed.cli.dask_worker", *arguments.split()]
            worker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
        client = stack.enter_context(Client(cluster))
        client.wait_for_workers(2, timeout=120)
        yield client
        assert [CUT in address for address in client.nthreads()] == [False]


def sweep_across_a_cut(network):
    def cut_this_host_off(labels):
        from distributed import get_worker

        if labels["row"] >= 20 and get_worker().ip == CUT:
            subprocess.run(["ip", "link", "set", "dev", "lan", "down"], check=True)

    with cluster_on(network) as client:
        results = run_job(toy_job(rows=200, hook=cut_this_host_off), "run.zarr", client=client, batch_size=3)
    assert_same_bits(results, undisturbed(rows=200))


def fit_across_a_cut(network):
    def cut(iteration):
        if iteration == 6:
            ip("link set dev cut down")

    X, y = regression()
    estimator, chunked = dg.TVPGAMP("forecasting"), da.from_array(X, 25)
    with cluster_on(network) as client:
        expected = estimator.fit(chunked, y).to_xarray().compute()
        with pytest.warns(RuntimeWarning, match="Rebuilding"):
            fit = watched_fit(estimator, chunked, y, client, cut)
        xr.testing.assert_identical(fit.to_xarray().compute(), expected)


@pytest.mark.parametrize("work", [sweep_across_a_cut, fit_across_a_cut])
def test_losing_a_host_changes_no_bit(network, tmp_path, work):
    code = f"from tests.cluster.test_hosts import *; {work.__name__}({network!r})"
    environment = os.environ | IMPATIENT | {"PYTHONPATH": str(REPOSITORY)}
    with open(tmp_path / "log", "w") as log:
        command = [*python_on(network, HEAD), "-c", code]
        head = subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=log, start_new_session=True)
        try:
            head.wait(400)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(head.pid, 9)
    assert head.returncode == 0, (tmp_path / "log").read_text()[-5000:]
