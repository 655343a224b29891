"""With no option, a job runs in this process, and children join it only if it is long."""

import importlib
import os
import signal
import sys
import threading
import time
import warnings

import pytest

import daskgamp as dg
from daskgamp.cluster.sweep import runner, team
from daskgamp.cluster.sweep.job import Status
from daskgamp.cluster.sweep.runner import run_job
from tests.cluster.sweeps import (
    assert_same_bits,
    gate,
    has_ended,
    held_processes,
    script,
    toy_job,
    undisturbed,
    wait_until,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(runner, "usable_cores", lambda: 2)


@pytest.fixture
def children(monkeypatch):
    started, real = [], team.Child
    monkeypatch.setattr(team, "Child", lambda job: started.append(real(job)) or started[-1])
    return started


def test_a_slow_import_in_the_first_cell_starts_no_child(tmp_path, monkeypatch, children):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(1.5)\n")
    monkeypatch.setattr(team, "_EVIDENCE_SECONDS", 0.75)  # Room for a busy machine.
    expected = undisturbed()
    monkeypatch.syspath_prepend(tmp_path)
    results = run_job(toy_job(hook=lambda labels: importlib.import_module("slow_to_import")))
    assert_same_bits(results, expected)
    assert not children


def test_a_child_joins_during_a_long_cell_and_a_cell_that_kills_it_fails_alone(tmp_path, children):
    parent = os.getpid()

    def hook(labels):
        if os.getpid() == parent:
            wait_until((tmp_path / "row 9").exists)
        elif labels == {"model": "b", "row": 5}:
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / f"row {labels['row']}").touch()

    with pytest.warns(RuntimeWarning, match="1 of 36 cells failed.*killed its worker .signal 9"):
        results = run_job(toy_job(hook=hook))
    assert len(children) == 1
    assert results.status.sel(model="b", row=5) == Status.FAILED
    assert results.value.equals(undisturbed().value.where(results.status != Status.FAILED))


def test_a_child_that_is_slow_to_start_is_not_waited_for(tmp_path, monkeypatch):
    parent, hold = os.getpid(), gate(tmp_path, "any")
    monkeypatch.setattr(team, "START_SECONDS", 30)

    def hook(labels):
        if os.getpid() != parent:
            hold({"row": "any"})
        else:
            wait_until(lambda: list(tmp_path.glob("*.pid")))

    assert_same_bits(run_job(toy_job(rows=1000, hook=hook)), undisturbed(rows=1000))
    assert not (tmp_path / "open").exists()


class NeedsAModule:
    def __reduce__(self):
        return __import__, ("only_in_this_process",)


@pytest.mark.parametrize(
    ("baggage", "reason"),
    [(threading.Lock(), "cannot be sent to a second process"), (NeedsAModule(), "only_in_this_process")],
)
def test_a_job_that_children_cannot_have_says_so_and_finishes_here(baggage, reason):
    def hook(labels):
        time.sleep(0.01 if baggage and not shown else 0)

    shown = []
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: shown.append(str(message))
        assert_same_bits(run_job(toy_job(rows=2000, hook=hook, width=1)), undisturbed(rows=2000, width=1))
    assert len(shown) == 1
    assert reason in shown[0]


def test_a_forked_child_gives_the_same_bits_and_a_cell_that_kills_it_fails_alone(tmp_path):
    body = """
from daskgamp.cli.process import prepare_for_cells
from daskgamp.cluster.sweep import runner
runner.usable_cores = lambda: 2
prepare_for_cells()
parent = os.getpid()
def hook(labels):
    if os.getpid() == parent:
        time.sleep(0.05) if labels["row"] == 0 else wait_until(Path("row 9").exists)
    elif labels == {"model": "b", "row": 5}:
        os.kill(os.getpid(), 9)
    Path(f"row {labels['row']}").touch()
    Path(f"{os.getpid()} runs {sys.argv[0][-9:]}").touch()
results = run_job(toy_job(hook=hook), batch_size=3)
assert dg.status(results).failed == 1
assert results.value.equals(undisturbed().value.where(results.status != 2))
"""
    with script(tmp_path, f"import daskgamp as dg{body}") as run:
        messages = run.communicate()[1]
    assert run.returncode == 0, messages
    assert len(list(tmp_path.glob("* runs script.py"))) == (2 if sys.platform == "linux" else 1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_child_outlives_a_stopped_run_and_its_results_are_kept(tmp_path, number):
    body = """
from daskgamp.cluster.sweep import runner
runner.usable_cores = lambda: 2
first, last = gate('.', 0), gate('.', 11)
run_from_cli(toy_job(hook=lambda labels: first(labels) or last(labels)), 'run.zarr', {'batch_size': 3})
"""
    with script(tmp_path, body) as run:
        held = wait_until(lambda: len(found := held_processes(tmp_path)) == 2 and found)
        run.send_signal(number)
        wait_until(lambda: all(map(has_ended, held)))
    assert dg.status(tmp_path / "run.zarr").done == (30 if number == signal.SIGTERM else 0)
    assert_same_bits(run_job(toy_job(), tmp_path / "run.zarr", workers=0), undisturbed())
