"""Cluster files and the scripts made from them. Only SLURM is also run for real, in test_slurm.py."""

import os
import re

import pytest

import daskgamp as dg
from daskgamp.cli.execution import run_from_cli
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.cluster.workers.connect import Venue
from daskgamp.cluster.workers.queue_file import QueueFile
from tests.cluster.sweeps import REPOSITORY, toy_job

SITE = 'queue = "short"\naccount = "macro"\nmemory = "3GiB"\nwalltime = "1-02:30:00"\n'


@pytest.fixture
def cluster_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        (tmp_path / "cluster.toml").write_text(text)
        return "cluster.toml"

    return write


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Put stand-ins for a queue's commands first on the path."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(**scripts):
        for name, body in scripts.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("system", "keys", "lines"),
    [
        ("slurm", SITE, ["#SBATCH -p short", "#SBATCH -A macro", "#SBATCH --mem=3G", "#SBATCH -t 26:30:00"]),
        ("pbs", SITE, ["#PBS -q short", "#PBS -A macro", "#PBS -l walltime=26:30:00"]),
        ("sge", SITE, ["#$ -q short", "#$ -P macro", "#$ -l mem_free=3072M", "#$ -l h_rt=26:30:00"]),
        ("lsf", SITE, ["#BSUB -q short", '#BSUB -P "macro"', "#BSUB -W 26:30"]),
        ("htcondor", 'job_extra_directives = ["+MaxRuntime=60"]', ["+MaxRuntime = 60", "Queue"]),
    ],
)
def test_each_queue_gets_its_own_directives(cluster_file, system, keys, lines):
    script = Venue.choose(cluster=cluster_file(f'system = "{system}"\n{keys}')).job_script
    assert set(lines) <= set(script.splitlines())


@pytest.mark.parametrize("system", ["slurm", "pbs", "sge", "lsf", "htcondor"])
def test_a_dry_run_of_each_example_shows_a_safe_script_and_writes_nothing(
    tmp_path, monkeypatch, capsys, system
):
    monkeypatch.chdir(tmp_path)
    options = {"cluster": REPOSITORY / f"configs/clusters/{system}.toml", "dry_run": True}
    assert run_from_cli(toy_job(), "run.zarr", options) is None
    printed = capsys.readouterr().out
    assert f"3 models x 12 rows = 36 cells; 36 to compute on up to 32 {system} jobs" in printed
    assert all(part in printed for part in ("tls://", "--tls-key", "--nthreads 1", "OMP_NUM_THREADS=1"))
    lifetime, stagger = map(int, re.search(r"--lifetime (\d+)s --lifetime-stagger (\d+)s", printed).groups())
    assert 0 < stagger < lifetime < lifetime + stagger < 3600
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('system = "slurm"\nwaltime = "1h"', "Did you mean 'walltime'"),
        ('system = "slurm"\nwalltime = "30:00"', "write a duration"),
        ('system = "slurm"\nmemory = "4"', "with its unit"),
        ('system = "slurm"\njobs = 0', "jobs = 0"),
        ('system = "slurm"\nlifetime = "2h"', "must end before walltime"),
        ('system = "slurm"\ndisk = "1GB"', "disk does not apply to slurm"),
        ('system = "os.system"', "'slurm', 'pbs'"),
        ("jobs = 2", "system is missing"),
        ("system = ", "not valid TOML"),
    ],
)
def test_a_bad_file_is_explained_before_anything_is_written(cluster_file, tmp_path, text, message):
    with pytest.raises(dg.InputError, match=message):
        run_job(toy_job(), "run.zarr", cluster=cluster_file(text))
    assert [path.name for path in tmp_path.iterdir()] == ["cluster.toml"]


def test_loading_a_file_runs_nothing_in_it(cluster_file, tmp_path):
    text = 'system = "lsf"\npython = "$(touch ran)"\njob_script_prologue = ["touch ran"]'
    assert "touch ran" in Venue.choose(cluster=cluster_file(text)).job_script
    assert not (tmp_path / "ran").exists()


def test_every_key_is_documented():
    page = (REPOSITORY / "docs/clusters.md").read_text()
    assert [key for key in QueueFile.model_fields if f"`{key}`" not in page] == []


@pytest.mark.parametrize(
    ("system", "submit"), [("pbs", "qsub"), ("lsf", "bsub"), ("htcondor", "condor_submit")]
)
def test_a_rejection_shows_the_queues_message(cluster_file, commands, system, submit):
    commands(**{submit: "echo 'Project macro is out of hours' >&2; exit 1"})
    with pytest.raises(dg.ClusterError, match="did not accept the job: Project macro is out of hours"):
        run_job(toy_job(), cluster=cluster_file(f'system = "{system}"\nhost = "127.0.0.1"'))


def test_jobs_that_never_start_are_reported_and_cancelled(cluster_file, commands, tmp_path):
    commands(qsub="echo $$ | tee -a submitted", qdel="echo $1 >> cancelled")
    text = 'system = "pbs"\nhost = "127.0.0.1"\njobs = 50\nwait = "2s"'
    with pytest.raises(dg.ClusterError, match=r"No workers for 2\.00 s"):
        run_job(toy_job(rows=1), cluster=cluster_file(text))
    submitted, cancelled = (
        sorted((tmp_path / name).read_text().split()) for name in ("submitted", "cancelled")
    )
    assert len(submitted) == 3
    assert cancelled == submitted
    assert not list((tmp_path / "daskgamp-logs").iterdir())
