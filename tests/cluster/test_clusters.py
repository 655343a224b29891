import importlib
import os
import sys
import time

import dask
import psutil
import pytest
from distributed import Client, LocalCluster, get_client
from sklearn.linear_model import Ridge

import daskgamp as dg
from daskgamp.cluster.sweep.job import Variable
from daskgamp.cluster.sweep.own_code import own_code_among
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.cluster.workers import pool as pools
from daskgamp.cluster.workers.connect import connect
from daskgamp.forecasting.models import MODEL_NAMES, resolve_models
from daskgamp.simulation.estimators import resolve_estimators
from tests.cluster.sweeps import assert_same_bits, listening_hosts, script, toy_job, undisturbed


@pytest.fixture(scope="module")
def client():
    with connect(workers=2) as opened:
        yield opened


def process_ids(**execution):
    def compute(prepared, labels, rng):
        time.sleep(0.02)
        return {"pid": os.getpid()}

    job = toy_job(compute=compute, variables={"pid": Variable("int64")})
    return set(run_job(job, **execution).pid.values.ravel())


def test_a_local_cluster_listens_on_loopback_only(client):
    workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
    assert listening_hosts(workers) == listening_hosts([psutil.Process()]) == {"127.0.0.1"}


@pytest.mark.parametrize("batch_size", [None, 5])
def test_a_client_gives_the_plain_loops_results_and_is_left_clean(client, batch_size):
    plugins = client.run(lambda dask_worker: set(dask_worker.plugins))
    assert_same_bits(run_job(toy_job(), client=client, batch_size=batch_size), undisturbed())
    assert client.run(lambda dask_worker: set(dask_worker.plugins)) == plugins


def test_the_active_client_is_used_when_no_option_is_given(client):
    assert process_ids() == set(client.run(os.getpid).values())


def test_a_schedulers_address_is_used_and_left_running(client):
    assert process_ids(scheduler=client.scheduler.address) == set(client.run(os.getpid).values())


def test_few_tasks_are_in_flight(client):
    def compute(prepared, labels, rng):
        return {"value": get_client().run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))}

    assert run_job(toy_job(rows=40, compute=compute), client=client, batch_size=1).value.max() <= 12


def test_a_job_that_workers_cannot_load_stops_with_the_cause(client):
    class NeedsAModule:
        def __reduce__(self):
            return __import__, ("only_on_the_login_node",)

    with pytest.raises(dg.ClusterError, match="No module named 'only_on_the_login_node'"):
        run_job(toy_job(hook=NeedsAModule()), client=client)


def test_a_scheduler_without_workers_says_so(monkeypatch):
    monkeypatch.setattr(pools, "_NOTICE_SECONDS", 0)
    monkeypatch.setattr(pools, "PATIENCE_SECONDS", 3)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as idle,
        pytest.warns(RuntimeWarning, match="No workers yet"),
        pytest.raises(dg.ClusterError, match=r"No workers for .*dask worker"),
    ):
        run_job(toy_job(), client=idle)


def test_the_users_adaptive_cluster_is_woken_from_zero_workers():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=0, processes=False, threads_per_worker=2, **loopback) as cluster:
        cluster.adapt(maximum=1, interval="50ms", wait_count=1000)
        with Client(cluster, set_as_default=False) as asleep:
            assert_same_bits(run_job(toy_job(), client=asleep), undisturbed())


def test_an_unreachable_scheduler_is_named():
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}),
        pytest.raises(dg.ClusterError, match=r"Cannot reach a scheduler at 'tcp://127\.0\.0\.1:1'"),
    ):
        run_job(toy_job(), scheduler="tcp://127.0.0.1:1")


def test_a_script_needs_no_main_guard_and_a_failed_cell_sets_the_exit_code(tmp_path):
    body = """
print("started")
class Fussy:
    def __call__(self, labels):
        assert labels["row"] != 3, "not three"
exit_if_failed(run_from_cli(toy_job(hook=Fussy()), "run.zarr", {"workers": 2}))
"""
    with script(tmp_path, body) as run:
        printed, messages = run.communicate()
    assert (run.returncode, printed) == (3, "started\n")
    assert "32 done, 3 failed" in messages
    assert "AssertionError: not three" in messages
    assert "Traceback" not in messages


SHIFTED = """
import numpy as np
import daskgamp as dg

SHIFT = 0.0

class Shifted:
    def forecast(self, problem, rng):
        return dg.Predictive(SHIFT * (problem.horizon == 4) + rng.normal(), 1.0)

class Unseeded:
    def forecast(self, problem, rng):
        return dg.Predictive(np.random.default_rng().normal(), 1.0)
"""


@pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
def test_a_worker_that_computes_something_else_stops_the_run(client, tmp_path, monkeypatch):
    (tmp_path / "shifted.py").write_text(SHIFTED)
    monkeypatch.syspath_prepend(tmp_path)
    client.run(lambda: sys.path.append(str(tmp_path)))
    module = importlib.import_module("shifted")
    options = {"models": ["ar", module.Shifted()], "horizons": [1, 4], "first_origin": "2006Q1"}
    assert_same_bits(dg.backtest(**options, client=client), dg.backtest(**options, workers=0))

    module.SHIFT = 2.0
    with pytest.raises(dg.ClusterError, match=r"something else.*model Shifted.*horizon 4.*its forecast is"):
        dg.backtest(**options, client=client, out=tmp_path / "run.zarr")
    assert not dg.status(tmp_path / "run.zarr").done
    with pytest.warns(RuntimeWarning, match="cannot be checked.*random numbers"):
        dg.backtest(**options | {"models": [module.Unseeded()]}, client=client)


def test_only_code_from_outside_counts_as_a_users_own():
    ours = resolve_models(MODEL_NAMES, draws=10, burn_in=10)
    ours |= resolve_estimators(["gamp", "ols", "lasso", "auto", "mcmc-tight"], draws=10, burn_in=10)
    theirs = resolve_models({"ridge": Ridge()}, draws=10, burn_in=10) | {"function": lambda X, y: y}
    assert own_code_among(ours | theirs) == ["ridge", "function"]
