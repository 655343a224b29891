"""What runs on a worker: it is sent the job once, and each task names only its cells."""

import pickle
from functools import cached_property
from typing import Any

import numpy as np
from distributed import WorkerPlugin, get_worker

from daskgamp import __version__
from daskgamp.cluster.sweep.evaluate import Results, evaluate
from daskgamp.cluster.sweep.isolate import evaluate_isolated
from daskgamp.cluster.sweep.job import Job
from daskgamp.errors import ClusterError


class JobPlugin(WorkerPlugin):
    """Carries a job. The scheduler hands plugins to every worker, also to those that join later."""

    def __init__(self, pickled_job: bytes) -> None:
        self.pickled_job = pickled_job
        self.version = __version__

    @cached_property
    def job(self) -> Job:
        # Loaded by the first task, not in `setup`, so that a missing module comes back as that task's error.
        if self.version != __version__:
            raise ClusterError(f"they have daskgamp {__version__}, and this process has {self.version}")
        return pickle.loads(self.pickled_job)


def run_batch(plugin_name: str, cells: np.ndarray, budget: float, isolated: bool) -> Results:
    worker = get_worker()
    plugin: Any = worker.plugins[plugin_name]
    if isolated:
        memory = worker.memory_manager.memory_limit or 0
        return evaluate_isolated(plugin.job, plugin.pickled_job, cells, budget, memory)
    return evaluate(plugin.job, cells, budget)
