"""Cluster files and the scripts made from them. Only SLURM is also run for real, in test_slurm.py."""

import os
import re
import subprocess
import sys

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


@pytest.mark.parametrize(
    ("directive", "keys", "limit"),
    [
        ("--mem-per-cpu=3G", "cores = 2", "6.00GiB"),
        ("--mem-per-cpu 3072", "", "3.00GiB"),
        ("--mem-per-cpu=3G", 'memory = "1GiB"', "1.00GiB"),
        ("--mem=5G", "cores = 2", "5.00GiB"),
        ("--mem=0", "", "1.86GiB"),
        ("--mem-per-gpu=8G", "", "1.86GiB"),
    ],
)
def test_a_directive_for_memory_replaces_ours_and_sets_the_workers_limit(
    cluster_file, directive, keys, limit
):
    text = f'system = "slurm"\njob_extra_directives = ["{directive}"]\n{keys}'
    script = Venue.choose(cluster=cluster_file(text)).job_script
    assert re.findall(r"#SBATCH (--mem.*)", script) == [directive]
    assert f"--memory-limit {limit}" in script


def test_other_directives_leave_our_request_for_memory(cluster_file):
    text = 'system = "slurm"\njob_extra_directives = ["--mem-bind=local"]\njob_directives_skip = ["-t "]'
    assert "#SBATCH --mem=2G" in Venue.choose(cluster=cluster_file(text)).job_script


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
        ('system = "slurm"\nlog_directory = "$NOT_SET/logs"', "NOT_SET is not set here"),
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


def test_paths_expand_the_home_folder_and_variables(cluster_file, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", "/home/some one")
    monkeypatch.setenv("SCRATCH", str(tmp_path))
    keys = """
        python = "~/$SET_IN_THE_JOB/python"
        log_directory = "${SCRATCH}/logs"
        local_directory = "$SCRATCH/dask"
    """
    script = Venue.choose(cluster=cluster_file(f'system = "slurm"\n{keys}')).job_script
    assert f"#SBATCH -e {tmp_path}/logs/" in script
    in_the_job = {"SET_IN_THE_JOB": "venv", "SCRATCH": "/node"}
    words = subprocess.check_output(
        f"printf '%s\\n' {script.splitlines()[-1]}", shell=True, env=in_the_job, text=True
    )
    assert {"/home/some one/venv/python", "/node/dask"} <= set(words.splitlines())


def test_a_missing_extra_is_named_by_path(cluster_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    with pytest.raises(dg.InputError, match=re.escape('pip install ".[hpc]"')):
        Venue.choose(cluster=cluster_file('system = "slurm"'))


# Runs the command of a submit file, whose Arguments are in HTCondor's own quoting.
CONDOR = """sed -n "s/^Arguments = .-c '\\(.*\\)'.$/\\1/p" "$last" | sed "s/''/'/g" | sh"""
# With `-j y`, Grid Engine writes the errors to the output's file, and makes no other.
SGE_LOG = """daskgamp.$(grep -q '^#. -j y' "$last" && echo o || echo e)$$"""


@pytest.mark.parametrize(
    ("system", "submit", "run", "log", "reply"),
    [
        ("pbs", "qsub", 'sh "$last"', "$$.server.ER", "$$.server"),
        ("sge", "qsub", 'sh "$last"', SGE_LOG, "$$"),
        ("lsf", "bsub", "sh", "daskgamp-$$.err", "Job <$$> is submitted"),
        ("htcondor", "condor_submit", CONDOR, "worker-$$.0.err", "1 job(s) submitted to cluster $$."),
    ],
    ids=["pbs", "sge", "lsf", "htcondor"],
)
def test_jobs_that_die_before_connecting_show_their_log(
    cluster_file, commands, system, submit, run, log, reply
):
    body = f'for last; do :; done\n{run} 2> daskgamp-logs/{log}\necho "{reply}"'
    commands(**{submit: body}, qdel="", bkill="", condor_rm="")
    text = f'system = "{system}"\nhost = "127.0.0.1"\npython = "/absent/python"\njobs = 3\nwait = "60s"'
    with pytest.raises(dg.ClusterError, match=r"(?s)ended before connecting.*/absent/python"):
        run_job(toy_job(), cluster=cluster_file(text))


def test_sges_errors_are_preferred_to_its_output_if_they_are_kept_apart(cluster_file, commands):
    run = f'sh "$last" > daskgamp-logs/daskgamp.o$$ 2> daskgamp-logs/{SGE_LOG}'
    commands(qsub=f"for last; do :; done\n{run}\necho $$", qdel="")
    keys = 'host = "127.0.0.1"\npython = "/absent/python"\njobs = 3\njob_directives_skip = ["-j y"]'
    with pytest.raises(dg.ClusterError, match=r"(?s)daskgamp\.e\d+:.*/absent/python"):
        run_job(toy_job(), cluster=cluster_file(f'system = "sge"\nwait = "60s"\n{keys}'))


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
