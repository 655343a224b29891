"""`daskgamp simulate`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from daskgamp.cli.execution import execution_options, exit_if_failed, run_from_cli

_AXES = {"designs": "design", "observations": "observations", "predictors": "predictors"}
_SETTINGS = ("estimators", "replications", "variant", "draws", "burn_in", "sampler_replications", "seed")


@click.command("simulate", short_help="Run one of the paper's Monte Carlo exercises.")
@click.argument("exercise")
@click.option(
    "--estimators",
    metavar="A,B",
    help="From: auto, auto-known-noise, jumps, drift, tvp-gamp, mcmc-tight, mcmc-loose, gamp, "
    "gamp-sbl, published, published-damped, lasso, ssvs, ols, marginal-ols.  [default: the exercise's]",
)
@click.option(
    "--designs", metavar="A,B", help="c1: jumps, regression, random-walk. c2: short, long, correlated."
)
@click.option("--observations", metavar="N,M", help="Sample sizes.  [default: c1 30,200,500; c3 30,100,500]")
@click.option("--predictors", metavar="N,M", help="Numbers of predictors in c2.  [default: 100,200,500]")
@click.option("--replications", type=int, metavar="N", help="Data sets a design.  [default: 1000; c2 500]")
@click.option(
    "--variant",
    type=click.Choice(["paper", "code"]),
    default="paper",
    help="The designs of the paper's text, or of its replication code.",
)
@click.option("--draws", type=int, metavar="N", help="Draws that a sampler keeps.  [default: 2000; c1 1000]")
@click.option("--burn-in", type=int, metavar="N", help="Draws that it discards.  [default: 1000; c1 500]")
@click.option(
    "--sampler-replications", type=int, metavar="N", help="Run the samplers on the first N data sets only."
)
@click.option("--seed", default=0, metavar="N", help="Seed of every random draw.")
@click.option("--out", metavar="STORE", help="A Zarr store to write, or to resume.  [default: print only]")
@click.option("--figure", metavar="FILE", help="Draw box plots of the errors, as .png, .pdf or .svg.")
@click.option("--overwrite", is_flag=True, help="Replace a figure that daskgamp did not write.")
@execution_options
def command(exercise: str, out: str | None, figure: str | None, overwrite: bool, **options: Any) -> None:
    """Fit several estimators to the same simulated data, and compare their errors and times.

    EXERCISE is c1 (a changing level), c2 (sparse regression) or c3 (an autoregression). The default sizes
    are the paper's, at which the samplers of c1 take minutes and those of c2 hours: try --replications 20.
    """
    from daskgamp.report.simulation.page import simulation_text
    from daskgamp.simulation.simulate import simulation_job

    texts = {axis: options.pop(name) for name, axis in _AXES.items()}
    grid = {axis: _labels(text) for axis, text in texts.items() if text is not None}
    job = simulation_job(exercise, grid=grid, **{name: options.pop(name) for name in _SETTINGS})
    draw = None if figure is None else _figure_writer(Path(figure), overwrite)
    results = run_from_cli(job, out, options)
    if results is None:
        return
    click.echo(simulation_text(results))
    if draw:
        draw(results)
    exit_if_failed(results)


def _figure_writer(path: Path, overwrite: bool) -> Callable[[Any], None]:
    """Refuses an unusable path now, before the run."""
    from matplotlib.figure import Figure

    from daskgamp.report.files import check_replaceable, figure_bytes, write_files
    from daskgamp.report.simulation.figures import box_plots

    def draw(results: Any) -> None:
        write_files({path: figure_bytes(box_plots(results), path)}, overwrite)
        click.echo(f"Wrote {path}", err=True)

    check_replaceable(path, figure_bytes(Figure(), path), overwrite)
    return draw


def _labels(text: str) -> list[int | str]:
    return [int(part) if part.isdecimal() else part for part in map(str.strip, text.split(","))]
