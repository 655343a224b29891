"""What runs on a worker: it is sent the job once, and each task names only its cells."""

import pickle
from dataclasses import replace
from functools import cached_property
from threading import get_ident
from typing import Any

from distributed import WorkerPlugin, get_worker

from daskgamp import __version__
from daskgamp.cluster.sweep.evaluate import Batch, Evaluator, Results
from daskgamp.cluster.sweep.isolate import evaluate_isolated
from daskgamp.cluster.sweep.job import Job
from daskgamp.errors import ClusterError


class JobPlugin(WorkerPlugin):
    """Carries a job. The scheduler hands plugins to every worker, also to those that join later."""

    def __init__(self, pickled_job: bytes) -> None:
        self.pickled_job = pickled_job
        self.version = __version__
        self.evaluators: dict[int, Evaluator] = {}

    @cached_property
    def job(self) -> Job:
        # Loaded by the first task, not in `setup`, so that a missing module comes back as that task's error.
        if self.version != __version__:
            raise ClusterError(f"they have daskgamp {__version__}, and this process has {self.version}")
        return pickle.loads(self.pickled_job)


def run_batch(plugin_name: str, batch: Batch) -> Results:
    worker = get_worker()
    plugin: Any = worker.plugins[plugin_name]
    if batch.deaths:
        return evaluate_isolated(
            plugin.job, plugin.pickled_job, batch, worker.memory_manager.memory_limit or 0
        )
    if (thread := get_ident()) not in plugin.evaluators:
        plugin.evaluators[thread] = Evaluator(plugin.job)
    return replace(plugin.evaluators[thread].evaluate(batch), worker=worker.address)
