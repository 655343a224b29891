"""`daskgamp fit`: one large regression."""

import sys
from typing import Any

import click

from daskgamp.cli._options import flags
from daskgamp.cluster.sweep.options import Place

UNCONVERGED_EXIT_CODE = 3


def _number_or_name(text: str | None) -> Any:
    try:
        return text and float(text)
    except ValueError:
        return text


def _columns(text: str) -> list[int | str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    return [int(name) if name.removeprefix("-").isdecimal() else name for name in names]


@click.command("fit")
@click.argument("x", metavar="X")
@click.argument("y", metavar="Y")
@click.option("--out", required=True, metavar="STORE", help="The new Zarr store for the result.")
@click.option("--time-varying", is_flag=True, help="Let the coefficients change over time.")
@click.option("--variation", metavar="NAME", help="auto, jumps, drift or sbl. Implies --time-varying.")
@click.option("--preset", metavar="NAME", help="A published variant: forecasting, simulation or constant.")
@click.option("--prior", metavar="NAME", help="spike-and-slab, sbl, gaussian, by-regressor or by-date.")
@click.option(
    "--noise", metavar="NAME|VARIANCE", help="constant, stochastic, persistent, or a known variance."
)
@click.option("--protected", default="", metavar="A,B", help="Columns not to shrink, by name or position.")
@click.option(
    "--constant", default="", metavar="A,B", help="Columns that do not vary. Implies --time-varying."
)
@click.option("--overlap", type=int, metavar="N", help="How many rows each outcome spans.")
@click.option(
    "--orthogonalize", is_flag=True, default=None, help="Fit on uncorrelated combinations of the columns."
)
@click.option("--damping", metavar="adaptive|NUMBER", help="How far each pass moves.")
@click.option("--max-iterations", type=int, metavar="N", help="Stop here, converged or not.")
@click.option("--tolerance", type=float, help="The step at which the fit has converged.")
@click.option("--checkpoint-seconds", type=float, default=30.0, help="Time between checkpoints.")
@flags(Place)
@click.option("--quiet", is_flag=True, help="Show no progress.")
def command(
    x: str,
    y: str,
    out: str,
    time_varying: bool,
    variation: str | None,
    constant: str,
    checkpoint_seconds: float,
    workers: int | None,
    scheduler: str | None,
    cluster: str | None,
    quiet: bool,
    **settings: Any,
) -> None:
    """Fit one large regression of Y on X, both Zarr arrays.

    With no cluster option it runs on threads. If it is stopped, the same command resumes from the last
    checkpoint. A fit that does not converge is stored, marked as such, and exits with code 3.
    """
    from daskgamp.cluster.signals import Terminated
    from daskgamp.estimators import GAMP, TVPGAMP
    from daskgamp.stored_fit import fit

    settings["protected"] = _columns(settings["protected"])
    settings |= {name: _number_or_name(settings[name]) for name in ("noise", "damping")}
    varying = time_varying or variation or constant
    estimator = (
        TVPGAMP(**settings, variation=variation, constant=_columns(constant)) if varying else GAMP(**settings)
    )
    try:
        result = fit(
            x,
            y,
            out,
            estimator,
            checkpoint_seconds=checkpoint_seconds,
            progress=not quiet,
            workers=workers,
            scheduler=scheduler,
            cluster=cluster,
        )
    except (KeyboardInterrupt, Terminated) as stop:
        click.echo("Stopped. The same command again resumes from the last checkpoint.", err=True)
        sys.exit(stop.code if isinstance(stop, Terminated) else 130)
    outcome = "Converged in" if result.attrs["converged"] else "Not converged after"
    click.echo(f"{outcome} {result.attrs['iterations']} iterations. Wrote {out}.")
    if not result.attrs["converged"]:
        sys.exit(UNCONVERGED_EXIT_CODE)
