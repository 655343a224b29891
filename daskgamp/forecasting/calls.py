"""What `backtest` and `forecast` do alike with a call: sort its options, and have its job run."""

import warnings
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

import xarray as xr

from daskgamp._options import Settings, among
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.data.options import Reading
from daskgamp.errors import ConvergenceWarning, unknown_name
from daskgamp.forecasting.settings import File

Checked = TypeVar("Checked", bound=Settings)


def sorted_options(
    kind: type[Checked], given: Mapping[str, Any]
) -> tuple[Checked, dict[str, Any], dict[str, Any]]:
    """The settings, the options for reading the data, and those for running the job."""
    known = [name for options in (kind.options, Reading, Execution) for name in options.__annotations__]
    for name in given:
        if name not in known:
            raise unknown_name("option", name, known)
    return kind(**given), among(Reading, given), among(Execution, given)


class Runner(Protocol):
    """All that a command does otherwise than its Python twin."""

    def look_at(self, job: Job, out: File | None, execution: Mapping[str, Any]) -> None:
        """The last call before any work is done."""

    def run(self, job: Job, out: File | None, execution: Mapping[str, Any]) -> xr.Dataset: ...

    def shows_progress(self, execution: Mapping[str, Any]) -> bool:
        """Of the work that is done outside the job."""
        return bool(execution.get("progress", False))


class PythonRunner(Runner):
    """Warns of cells that failed or did not converge."""

    def look_at(self, job: Job, out: File | None, execution: Mapping[str, Any]) -> None:
        return

    def run(self, job: Job, out: File | None, execution: Mapping[str, Any]) -> xr.Dataset:
        results = run_job(job, out, **execution)
        done = results["status"] == Status.DONE
        for model in results["model"].values:
            fits = done.sel(model=model)
            if stopped := int((fits & ~results["converged"].sel(model=model)).sum()):
                message = f"{stopped} of {int(fits.sum())} {model} fits did not converge; see `converged`."
                warnings.warn(message, ConvergenceWarning, stacklevel=4)
        return results
