"""Work keeps to the cores that a queue gave it, and what cannot fit in memory is refused before it starts."""

import re
import sys

import psutil
import pytest

import daskgamp as dg
from daskgamp._memory import require_memory
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.cluster.workers import room
from tests.cluster.sweeps import script, toy_job


@pytest.fixture
def large_node(monkeypatch):
    monkeypatch.setattr(room, "cpu_count", lambda: 64)
    for name in room.SLOT_VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS"])
def test_a_job_has_the_cores_that_its_queue_states(large_node, monkeypatch, name):
    for stated, cores in {"4": 4, "500": 64, "0": 64, "": 64, "many": 64, "1": 1}.items():
        monkeypatch.setenv(name, stated)
        assert room.usable_cores() == cores
    assert room.room_for_workers() == 0


# If a check fails, the limit on the address space stops the allocation, and a dry run starts no worker.
CRAMPED = """
import os, resource, sys
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
import psutil
import daskgamp as dg
from daskgamp.cli.main import main
dg.forecast, dg.backtest, dg.simulate
room = psutil.Process().memory_info().vms + 1_500_000_000
resource.setrlimit(resource.RLIMIT_AS, (room, room))

def command(line):
    sys.argv = ["daskgamp", *line.split()]
    sys.stderr = sys.stdout
    try:
        main()
    except SystemExit as stop:
        print(f"exit {stop.code}")

def call(function):
    try:
        function()
    except dg.InputError as error:
        print(f"Error: {error}\\nexit 2")
"""
BILLION = 10**9
REFUSALS = {
    f"command('forecast --paths {BILLION} --out a.xlsx')": "1,000,000,000 paths of 8 steps .* 256.0 GB",
    f"command('backtest --models var --paths {BILLION} --out a.zarr')": "1,000,000,000 paths of 4 steps",
    f"call(lambda: dg.backtest(models='ar', units='level', paths={BILLION}))": "1,000,000,000 paths",
    f"command('simulate c3 --replications {BILLION} --out a.zarr')": "1,000,000,000 replications .* 96.0 GB",
    f"command('simulate c3 --replications {10**30}')": "The grid of 4 estimators x 3 observations",
    f"command('simulate c2 --predictors {BILLION} --dry-run')": "1,000,000,000 predictors .* 800.0 GB",
    f"call(lambda: dg.simulate('c3', grid=dict(observations=range({BILLION}))))": "grid of 1,000,000,000",
    "call(lambda: run_job(toy_job(rows=10**5, width=10**5)))": "The results for .* 240.0 GB .* --out",
    "command('backtest --workers 100000 --dry-run')": "100,000 local workers .* 4.0 TB",
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space that is enforced")
def test_what_cannot_fit_is_refused_with_its_size_and_nothing_is_written(tmp_path):
    unused = f"command('backtest --models ar --paths {BILLION} --dry-run')"
    # The least that these paths need would fit, and what they do need does not.
    underestimated = "command('forecast --models var --horizons 1 --paths 30000000')"
    with script(tmp_path, "\n".join([CRAMPED, *REFUSALS, unused, underestimated])) as run:
        printed = run.communicate()[0]
    assert run.returncode == 0, printed
    *refused, accepted, ran_out = re.findall(r"(?s)(.*?)exit (\d)", printed)
    for (said, code), expected in zip(refused, REFUSALS.values(), strict=True):
        assert re.search(f"Error: .*{expected}", said)
        assert code == "2"
    assert accepted[1] == "0"
    assert "Error: Out of memory." in ran_out[0]
    assert ran_out[1] == "1"
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


def test_with_no_limit_on_the_process_the_machines_memory_is_the_limit():
    with pytest.raises(dg.InputError, match=r"^This would need at least [\d,.]+ [GT]B .* Ask for less\.$"):
        require_memory(
            psutil.virtual_memory().total + psutil.swap_memory().total + 1, "This", "Ask for less."
        )


def test_only_the_workers_that_would_start_must_fit(monkeypatch):
    monkeypatch.setattr(room, "_SMALLEST_WORKER_BYTES", 10**15)
    with pytest.raises(dg.InputError, match=r"3 local workers would need at least 3\.0 PB"):
        run_job(toy_job(rows=1), workers=4)
