"""`daskgamp score`."""

from typing import Any, cast

import click

from daskgamp.cli._options import benchmark_option, flags, stacked
from daskgamp.data.options import FileReading

outside_options = stacked(
    click.option(
        "--forecasts",
        metavar="FILE",
        multiple=True,
        help="Outside forecasts to score too, with the columns model, target, origin, horizon or period, and "
        "forecast. Optional ones are units, and sd or quantiles such as q05. May be repeated.",
    ),
    flags(FileReading),
)


@click.command("score", short_help="Print the scores of stored backtests.")
@click.argument("store", nargs=-1, required=True)
@benchmark_option
@outside_options
@click.option("--out", metavar="FILE", help="Also write the scores as an .xlsx workbook or an .html page.")
@click.option("--overwrite", is_flag=True, help="Replace a file that daskgamp did not write.")
def command(
    store: tuple[str, ...],
    benchmark: str | None,
    forecasts: tuple[str, ...],
    out: str | None,
    overwrite: bool,
    **reading: Any,
) -> None:
    """Print the scores of the backtests in each STORE, on the origins that all their models have.

    Several stores must have the same outcomes, units and protocol.
    """
    from daskgamp.cluster.sweep.loading import finished_cells
    from daskgamp.report.backtest.text import score_text
    from daskgamp.scoring.league.gather import TableOptions, gather

    league = finished_cells(gather(store, forecasts, cast(TableOptions, reading)))
    click.echo(score_text(league, benchmark))
    if out is not None:
        from daskgamp.report.write import write_scores

        write_scores(league, benchmark, out, overwrite, [*store, *forecasts])
        click.echo(f"Wrote {out}", err=True)
