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
    click.option(
        "--data",
        metavar="DATA",
        multiple=True,
        callback=lambda _context, _own, paths: paths or None,
        help="The outcomes of past rounds. Repeat it for several files.  [default: the later rounds' data]",
    ),
    flags(FileReading),
)


@click.command("score", short_help="Print the scores of stored backtests and rounds.")
@click.argument("store", nargs=-1, required=True)
@benchmark_option
@outside_options
@click.option("--out", metavar="FILE", help="Also write the scores as an .xlsx workbook or an .html page.")
@click.option("--overwrite", is_flag=True, help="Replace a file that daskgamp did not write.")
def command(
    store: tuple[str, ...],
    benchmark: str | None,
    forecasts: tuple[str, ...],
    data: tuple[str, ...] | None,
    out: str | None,
    overwrite: bool,
    **reading: Any,
) -> None:
    """Print the scores of the backtests in each STORE, on the origins that all their models have.

    Several stores must have the same outcomes, units and protocol. A STORE may also be a past round of
    `forecast`, which is scored with and without its judgement.
    """
    from daskgamp.cluster.sweep.loading import finished_cells
    from daskgamp.report.backtest.text import score_text
    from daskgamp.scoring.league.gather import TableOptions, gather

    league = finished_cells(gather(store, forecasts, cast(TableOptions, reading), data))
    click.echo(score_text(league, benchmark))
    if out is not None:
        from daskgamp.report.write import write_scores

        write_scores(league, benchmark, out, overwrite, [*store, *forecasts, *(data or ())])
        click.echo(f"Wrote {out}", err=True)
