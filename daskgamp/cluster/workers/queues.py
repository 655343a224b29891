"""Workers from an HPC queue: submitted as the work needs them, replaced when lost, cancelled at the end."""

import asyncio
import logging
import math
import os
import re
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from dask.utils import format_time
from dask_jobqueue import JobQueueCluster
from distributed import Client, Security

from daskgamp.cluster.workers.pool import Pool
from daskgamp.cluster.workers.queue_file import QueueFile
from daskgamp.cluster.workers.queue_jobs import job_class, job_options
from daskgamp.errors import ClusterError

_TEND_SECONDS = 0.5
_SECONDS_WORTH_A_JOB = 30
# Time for a nanny to restart its worker, or for a queue that refused a job to have room again.
_REPLACE_AFTER_SECONDS = 60
_FALSE_STARTS = 3
# PBS delivers a log only after its job has ended.
_LOG_DELIVERY_SECONDS = 30
_CONFIG = {
    # `QueuePool` replaces lost jobs; Dask's own attempt would cancel the replacement.
    "distributed.deploy.lost-worker-timeout": "1000 days",
    "distributed.scheduler.http.routes": [],
}


@contextmanager
def queue_pool(spec: QueueFile, cells: int | None, config: dict[str, int]) -> Iterator[Pool]:
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({**_CONFIG, **config}))
        os.makedirs(spec.log_directory, exist_ok=True)
        # Readable by the user alone, and on a file system that the jobs share.
        private = tempfile.TemporaryDirectory(prefix=".tls-", dir=os.path.abspath(spec.log_directory))
        cluster = stack.enter_context(_scheduler(spec, stack.enter_context(private)))
        client = stack.enter_context(Client(cluster, set_as_default=False))
        pool = QueuePool(client, cluster, spec)
        pool.ask_for(cells or spec.jobs * spec.cores, math.inf)
        tending = asyncio.run_coroutine_threadsafe(pool.tend(), cluster.loop.asyncio_loop)
        try:
            yield pool
        finally:
            # Let a submission under way finish, or its job could not be cancelled.
            pool.closing = True
            tending.result()


def _scheduler(spec: QueueFile, credentials: str) -> JobQueueCluster:
    listening: dict[str, Any] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    if spec.host:
        listening["host"] = spec.host
    try:
        return JobQueueCluster(
            job_cls=job_class(spec.system),
            name="daskgamp",
            security=_temporary_security(Path(credentials)) if spec.tls else None,
            scheduler_options=listening,
            silence_logs=logging.CRITICAL,
            **job_options(spec, credentials),
        )
    except (RuntimeError, ValueError, OSError) as error:
        raise ClusterError(f"The scheduler did not start: {error}") from error


def _temporary_security(folder: Path) -> Security:
    fresh = Security.temporary()
    cert, key = folder / "cert.pem", folder / "key.pem"
    cert.write_text(fresh.tls_ca_file)
    key.touch(0o600)
    key.write_text(fresh.tls_worker_key)
    files = {"cert": str(cert), "key": str(key)}
    roles = {
        f"tls_{role}_{part}": files[part] for role in ("client", "scheduler", "worker") for part in files
    }
    return Security(require_encryption=True, tls_ca_file=str(cert), **roles)


class QueuePool(Pool):
    """Scales by the work left in the whole sweep. Dask's `adapt` would see only the few tasks in flight."""

    def __init__(self, client: Client, cluster: JobQueueCluster, spec: QueueFile) -> None:
        super().__init__(client, owned=True, patience=spec.wait)
        self.closing = False
        self._cluster: Any = cluster
        self._spec = spec
        self._usable_jobs = self._wanted_jobs = 0
        self._accepted_any = False
        self._rejection = ""
        self._false_starts = 0
        self._next_query = 0.0
        self._problem: ClusterError | None = None

    def ask_for(self, cells: int, seconds: float) -> None:
        self._usable_jobs = min(self._spec.jobs, math.ceil(cells / self._spec.cores))
        worth = seconds / (_SECONDS_WORTH_A_JOB * self._spec.cores)
        self._wanted_jobs = max(1, math.ceil(min(self._usable_jobs, worth)))

    def threads(self) -> int:
        if self._problem:
            raise self._problem
        return super().threads()

    def check_headway(self, seconds_without_results: float) -> None:
        if seconds_without_results > max(3 * self._spec.worker_lifetime, _REPLACE_AFTER_SECONDS):
            raise ClusterError(
                f"Workers ran for {format_time(seconds_without_results)} and finished nothing. A task seems "
                "to outlast a worker: raise walltime, or lower the batch size. Finished cells are saved."
            )

    def why_no_workers(self) -> str:
        if self._rejection:
            return f"The queue's last refusal was: {self._rejection}"
        jobs = ", ".join(job.job_id for job in list(self._cluster.workers.values()) if job.job_id)
        return (
            f"Jobs {jobs} are queued, or cannot reach this host; their logs go to {self._spec.log_directory}."
        )

    async def tend(self) -> None:
        """Runs on the scheduler's event loop until the pool closes."""
        try:
            while not self.closing:
                await self._cluster.scale_down(await self._lost_jobs() | self._surplus_jobs())
                if not self.closing and len(self._cluster.worker_spec) < self._wanted_jobs:
                    self._cluster.scale(jobs=self._wanted_jobs)
                    await self._cluster
                    self._check_submissions()
                await asyncio.sleep(_TEND_SECONDS)
        except ClusterError as error:
            self._problem = error
        except Exception as error:
            self._problem = ClusterError(f"The queue's jobs could not be managed: {error!r}")

    def _check_submissions(self) -> None:
        jobs = self._cluster.workers.values()
        self._accepted_any |= any(job.job_id for job in jobs)
        rejection = next((job.rejection for job in jobs if job.rejection), "")
        if not self._accepted_any:
            raise ClusterError(f"The queue did not accept the job: {rejection}")
        if rejection and not self._rejection:
            message = f"The queue refused a job, which will be offered again each minute: {rejection}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        self._rejection = rejection

    def _workers_by_job(self) -> dict[str, list[Any]]:
        by_job: dict[str, list[Any]] = {name: [] for name in self._cluster.workers}
        for worker in self._cluster.scheduler.workers.values():
            name = str(worker.name)
            by_job.get(name if self._spec.processes == 1 else name.rpartition("-")[0], []).append(worker)
        return by_job

    def _surplus_jobs(self) -> set[str]:
        """Jobs that have no cell left to compute; those still queued go first."""
        by_job = self._workers_by_job()
        idle = [name for name, workers in by_job.items() if not any(worker.processing for worker in workers)]
        idle.sort(key=lambda name: len(by_job[name]))
        return set(idle[: max(0, len(by_job) - self._usable_jobs)])

    async def _lost_jobs(self) -> set[str]:
        now, absent = time.monotonic(), {}
        for name, workers in self._workers_by_job().items():
            job = self._cluster.workers[name]
            if workers:
                self._false_starts = self._false_starts if job.last_connected else 0
                job.last_connected = now
            else:
                absent[name] = job
        ended = await self._gone_from_slurm(absent) | {
            name for name in absent if self._has_exited(absent[name])
        }
        for name in ended:
            self._count_false_start(absent[name])
        return ended | {
            name
            for name, job in absent.items()
            if (job.rejection or job.last_connected) and _absence(job) > _REPLACE_AFTER_SECONDS
        }

    def _has_exited(self, job: Any) -> bool:
        try:
            seconds = time.time() - job.end_mark.stat().st_mtime
        except OSError:
            return False
        return bool(job.last_connected or self._error_log(job) or seconds > _LOG_DELIVERY_SECONDS)

    def _error_log(self, job: Any) -> Path | None:
        """Queues name it daskgamp-7.err, daskgamp.e7, 7.server.ER or worker-7.0.err.

        dask-jobqueue gives SGE `-j y`, which joins the errors to daskgamp.o7, unless a directive undoes that.
        """
        number = re.escape(str(job.job_id))
        names = [rf".*-{number}\.err|.*\.e{number}|{number}\..*ER"]
        names += [rf".*\.o{number}"] * (self._spec.system == "sge")
        logs = list(Path(self._spec.log_directory).iterdir())
        return next((log for name in names for log in logs if re.fullmatch(name, log.name)), None)

    async def _gone_from_slurm(self, absent: dict[str, Any]) -> set[str]:
        """Also finds jobs that were cancelled before they ran. It asks ever less often while jobs wait."""
        accepted = {name: job for name, job in absent.items() if job.job_id}
        elsewhere = any(re.match(r"-M|--cluster", line) for line in self._spec.job_extra_directives)
        if self._spec.system != "slurm" or elsewhere or not accepted or time.monotonic() < self._next_query:
            return set()
        pause = 2 + self._false_starts + min(map(_absence, accepted.values())) / 5
        self._next_query = time.monotonic() + min(60, pause)
        with suppress(RuntimeError, OSError, TimeoutError):
            call = self._cluster.job_cls._call  # noqa: SLF001
            query = call(["squeue", "--me", "--all", "--noheader", "--format=%A"])
            listed = (await asyncio.wait_for(query, 15)).split()
            return {name for name, job in accepted.items() if job.job_id not in listed}
        return set()

    def _count_false_start(self, job: Any) -> None:
        self._false_starts += not job.last_connected
        if self._false_starts >= max(_FALSE_STARTS, self._spec.jobs) and not self._cluster.scheduler.workers:
            summary = f"No workers: {self._false_starts} jobs in a row ended before connecting."
            if not (log := self._error_log(job)):
                raise ClusterError(f"{summary} {self._spec.log_directory} has no log of job {job.job_id}.")
            tail = log.read_text(errors="replace").splitlines()[-10:]
            raise ClusterError("\n  ".join([f"{summary} End of {log}:", *tail]))


def _absence(job: Any) -> float:
    return time.monotonic() - max(job.submitted, job.last_connected)
