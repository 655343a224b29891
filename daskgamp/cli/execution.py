"""The options and messages of every command that runs on a cluster."""

import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import click

from daskgamp.cli._options import stacked

if TYPE_CHECKING:
    from os import PathLike

    import xarray as xr

    from daskgamp.cluster.sweep.job import Execution, Job
    from daskgamp.cluster.sweep.runner import Sweep


FAILED_CELLS_EXIT_CODE = 3

cluster_options = stacked(
    click.option(
        "--workers",
        type=click.IntRange(min=0),
        metavar="N",
        help="Start a local Dask cluster of N workers; 0 stays in this process.  "
        "[default: this process, and more cores if the job is long]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use a Dask scheduler that is already running."),
    click.option(
        "--cluster",
        type=click.Path(dir_okay=False),
        metavar="FILE.toml",
        help="Submit workers to the HPC queue that this file describes.",
    ),
)
execution_options = stacked(
    cluster_options,
    click.option(
        "--batch-size",
        type=click.IntRange(min=1),
        metavar="N",
        help="Cells in a task.  [default: about half a second's worth]",
    ),
    click.option("--retry-failed", is_flag=True, help="Compute the store's failed cells again."),
    click.option("--dry-run", is_flag=True, help="Print the grid's size and any job script, and stop."),
    click.option("--quiet", is_flag=True, help="Show no progress."),
)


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
    if talk:
        click.echo(_plan(sweep), err=True)
    start = time.monotonic()
    try:
        dataset = sweep.run()
    except (KeyboardInterrupt, Terminated) as stop:
        saved = f" Finished cells are in {out}; the same command again resumes." if out else ""
        click.echo(f"Stopped.{saved}", err=True)
        sys.exit(stop.code if isinstance(stop, Terminated) else 130)
    summary = status(dataset)
    if talk or summary.failed:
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
