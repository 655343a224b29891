"""The options and messages of every command that runs on a cluster."""

import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import click

from daskgamp.cli._options import flags, stacked
from daskgamp.cluster.sweep.options import Execution

if TYPE_CHECKING:
    from os import PathLike

    import xarray as xr

    from daskgamp.cluster.sweep.job import Job
    from daskgamp.cluster.sweep.runner import Sweep


FAILED_CELLS_EXIT_CODE = 3

execution_options = stacked(
    flags(Execution),
    click.option("--dry-run", is_flag=True, help="Print the grid's size and any job script, and stop."),
    click.option("--quiet", is_flag=True, help="Show no progress."),
)


@dataclass
class TerminalRunner:
    """Runs the job of `backtest` or `forecast` for their commands. `check` may refuse the job first."""

    dry_run: bool
    quiet: bool
    check: Callable[["Job"], object] = lambda job: None
    cells: "xr.Dataset" = field(init=False)

    def look_at(self, job: "Job", out: "str | PathLike[str] | None", execution: Mapping[str, Any]) -> None:
        self.check(job)
        if self.dry_run:
            run_from_cli(job, out, {**execution, "dry_run": True})
            raise click.exceptions.Exit

    def run(
        self, job: "Job", out: "str | PathLike[str] | None", execution: Mapping[str, Any]
    ) -> "xr.Dataset":
        self.cells = cast("xr.Dataset", run_from_cli(job, out, {**execution, "quiet": self.quiet}))
        return self.cells

    def shows_progress(self, execution: Mapping[str, Any]) -> bool:
        return not self.quiet


def run_from_cli(
    job: "Job", out: "str | PathLike[str] | None", options: Mapping[str, Any]
) -> "xr.Dataset | None":
    """Run a job, with its progress and summary on standard error. Returns None after a dry run."""
    from daskgamp.cluster.signals import Terminated
    from daskgamp.cluster.sweep.runner import Sweep
    from daskgamp.cluster.sweep.status import status

    execution = {name: value for name, value in options.items() if name not in ("dry_run", "quiet")}
    talk = not options.get("quiet")
    sweep = Sweep(job, out, cast("Execution", {**execution, "progress": talk}))
    if options.get("dry_run"):
        click.echo(_plan(sweep))
        if sweep.venue.job_script:
            click.echo(f"Job script:\n\n{sweep.venue.job_script}")
        return None
    # A forecast's cells are of interest only where they are resumed or sent away, or fail.
    counts_cells = talk and (job.kind != "forecast" or len(sweep.cells) < job.size or not sweep.venue.is_here)
    if counts_cells:
        click.echo(_plan(sweep), err=True)
    start = time.monotonic()
    try:
        dataset = sweep.run()
    except (KeyboardInterrupt, Terminated) as stop:
        saved = f" Finished cells are in {out}; the same command again resumes." * sweep.is_resumable
        click.echo(f"Stopped.{saved}", err=True)
        sys.exit(stop.code if isinstance(stop, Terminated) else 130)
    summary = status(dataset)
    if counts_cells or summary.failed:
        click.echo(f"After {time.monotonic() - start:.1f} s, {summary}", err=True)
    return dataset


def exit_if_failed(dataset: "xr.Dataset") -> None:
    from daskgamp.cluster.sweep.status import status

    if failed := status(dataset).failed:
        click.echo(f"{failed:,} cell(s) failed. Add --retry-failed to compute them again.", err=True)
        sys.exit(FAILED_CELLS_EXIT_CODE)


def _plan(sweep: "Sweep") -> str:
    job = sweep.job
    grid = " x ".join(f"{len(labels):,} {_plural(axis, len(labels))}" for axis, labels in job.axes.items())
    work = f"{len(sweep.cells):,} to compute on {sweep.venue}" if len(sweep.cells) else "none left to compute"
    return f"Grid: {grid} = {job.size:,} {_plural('cell', job.size)}; {work}."


def _plural(noun: str, count: int) -> str:
    return noun if count == 1 else noun.removesuffix("s") + "s"
