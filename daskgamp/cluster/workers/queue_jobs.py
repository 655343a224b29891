"""From a cluster file to dask-jobqueue's jobs and their scripts."""

import math
import os
import re
import shlex
import sys
import tempfile
import time
import uuid
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed.core import Status

from daskgamp.cluster.workers.queue_file import VARIABLE, QueueFile
from daskgamp.errors import InputError

LOOPBACK = ("127.0.0.1", "localhost")
_ENVIRONMENT = (
    "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1",
    "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
)
_SLURM_MEMORY = re.compile(r"(?:^|\s)--mem(?P<per>-per-[cg]pu)?[= ]\s*(?P<size>\S+)")


class WatchedJob:
    """Goes before a dask-jobqueue job class. It keeps a rejection, which dask-jobqueue only logs."""

    config_name: str
    submit_command: str
    job_id: str | None
    rejection = ""
    last_connected = 0.0

    def __init__(self, *arguments: Any, shared_folder: str, **options: Any) -> None:
        # Each queue has its own way to say that a job has ended. The job's shell can say so on all of them.
        self.end_mark = Path(shared_folder, f"ended-{uuid.uuid4().hex[:8]}")
        mark = f"touch {shlex.quote(str(self.end_mark))} 2>/dev/null"
        options["job_script_prologue"] = [f"trap {shlex.quote(mark)} EXIT", *options["job_script_prologue"]]
        # `job_options` passes the credentials itself, quoted.
        super().__init__(*arguments, **{**options, "security": None})
        self.submitted = time.monotonic()

    async def start(self) -> None:
        try:
            await super().start()  # type: ignore[misc]
        except FileNotFoundError:
            self.rejection = f"{self.submit_command.split()[0]} was not found. Is this a login node?"
        except (RuntimeError, ValueError, OSError) as error:
            said = str(error).partition("stdout:\n")[2].replace("stderr:\n", "")
            self.rejection = (said or str(error)).strip()
        self.status = Status.running

    async def close(self) -> None:
        await super().close()  # type: ignore[misc]
        self.status = Status.closed  # Closing the cluster asserts this of every job still referenced.

    async def _submit_job(self, script: str) -> str:
        command = shlex.split(self.submit_command)
        # In its own session Ctrl-C cannot kill it between submitting a job and telling us the id.
        if self.config_name != "lsf":
            return await self._call([*command, script], start_new_session=True)  # type: ignore[attr-defined]
        # dask-jobqueue sends bsub's errors to /dev/null.
        with open(script) as stdin:
            return await self._call(command, stdin=stdin, start_new_session=True)  # type: ignore[attr-defined]


def job_class(system: str) -> Any:
    try:
        from dask_jobqueue import htcondor, lsf, pbs, sge, slurm
    except ImportError as error:
        advice = 'In your clone of daskgamp, run: pip install ".[hpc]"'
        raise InputError(f"A cluster file needs dask-jobqueue. {advice}") from error
    classes = (slurm.SLURMJob, pbs.PBSJob, sge.SGEJob, lsf.LSFJob, htcondor.HTCondorJob)
    base = next(cls for cls in classes if cls.config_name == system)
    return type(base.__name__, (WatchedJob, base), {})


def job_options(spec: QueueFile, credentials: str) -> dict[str, Any]:
    """`credentials` is a folder that the jobs share, with cert.pem and key.pem."""
    options = {
        "job_name": "daskgamp",
        "cores": spec.cores,
        "processes": spec.processes,
        "memory": spec.memory,
        "python": _for_the_shell(spec.python) if spec.python else shlex.quote(sys.executable),
        "interface": spec.interface,
        "protocol": "tls://" if spec.tls else "tcp://",
        "log_directory": spec.log_directory,
        "local_directory": spec.local_directory,  # The job's shell expands it, as it is the node's own.
        "shared_folder": credentials,
        "job_script_prologue": [*spec.job_script_prologue, *_ENVIRONMENT],
        "job_extra_directives": spec.job_extra_directives or None,
        "job_directives_skip": spec.job_directives_skip or None,
        "worker_extra_args": _worker_arguments(spec, credentials),
    }
    return options | _system_options(spec)


def job_script(spec: QueueFile) -> str:
    """The script that would be submitted, with stand-ins for what is known only at the start."""
    scheme = "tls" if spec.tls else "tcp"
    options = job_options(spec, os.path.abspath(os.path.join(spec.log_directory, "CREDENTIALS")))
    # Making a job makes its log folder, and a dry run must leave nothing behind.
    with tempfile.TemporaryDirectory() as logs:
        try:
            job = job_class(spec.system)(
                f"{scheme}://SCHEDULER", name="NAME", **options | {"log_directory": logs}
            )
        except KeyError as error:
            raise InputError(f"job_directives_skip names {error}, which is not in the script.") from error
        return job.job_script().replace(logs, spec.log_directory)


def _for_the_shell(path: str) -> str:
    """One word, in which the job's shell expands variables and nothing else."""
    parts = filter(None, VARIABLE.split(os.path.expanduser(path)))
    return "".join(f'"{part}"' if VARIABLE.fullmatch(part) else shlex.quote(part) for part in parts)


def _worker_arguments(spec: QueueFile, credentials: str) -> list[str]:
    arguments = ["--lifetime", f"{spec.worker_lifetime:g}s", "--lifetime-stagger", f"{spec.stagger:g}s"]
    # A worker's HTTP port has no TLS, so it stays on loopback.
    arguments += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if spec.host in LOOPBACK:
        arguments += ["--host", "127.0.0.1"]
    if spec.tls:
        for flag, name in (
            ("--tls-ca-file", "cert.pem"),
            ("--tls-cert", "cert.pem"),
            ("--tls-key", "key.pem"),
        ):
            arguments += [flag, shlex.quote(os.path.join(credentials, name))]
    return arguments + spec.worker_extra_args


def _system_options(spec: QueueFile) -> dict[str, Any]:
    if spec.system == "htcondor":
        pairs = (line.split("=", 1) for line in spec.job_extra_directives)
        directives = {name.strip(): value.strip() for name, value in pairs}
        return {"disk": spec.disk or "1GB", "job_extra_directives": directives or None}
    minutes, seconds = divmod(math.ceil(spec.walltime), 60)
    options: dict[str, Any] = {
        "queue": spec.queue,
        "account" if spec.system in ("slurm", "pbs") else "project": spec.account,
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
    }
    if spec.system == "slurm":
        options |= _own_slurm_memory(spec)
    if spec.system == "lsf":
        options["walltime"] = "{:02}:{:02}".format(*divmod(math.ceil(spec.walltime / 60), 60))
    if spec.system == "pbs":
        options["resource_spec"] = spec.resource_spec
    if spec.system == "sge":
        # dask-jobqueue asks SGE for no memory at all.
        per_slot = math.ceil(parse_bytes(spec.memory) / spec.cores / 2**20)
        options["resource_spec"] = spec.resource_spec or f"mem_free={per_slot}M"
    return options


def _own_slurm_memory(spec: QueueFile) -> dict[str, Any]:
    """A directive that asks for memory replaces ours: sbatch takes one of --mem and --mem-per-cpu."""

    def in_force(key: str) -> list[str]:
        return list(getattr(spec, key) or dask.config.get(f"jobqueue.slurm.{key}", None) or ())

    asked = list(_SLURM_MEMORY.finditer("\n".join(in_force("job_extra_directives"))))
    if not asked:
        return {}
    options: dict[str, Any] = {"job_directives_skip": [*in_force("job_directives_skip"), "--mem="]}
    # The workers' own limit follows the directive. 0 asks for the whole node, whose size is unknown.
    per, size = asked[-1]["per"], re.fullmatch(r"([1-9]\d*)([KMGT]?)B?", asked[-1]["size"].upper())
    if size and per != "-per-gpu" and "memory" not in spec.model_fields_set:
        options["memory"] = f"{int(size[1]) * (spec.cores if per else 1)}{size[2] or 'M'}iB"
    return options
