"""`daskgamp report`."""

from typing import Any

import click

from daskgamp.cli._options import benchmark_option
from daskgamp.cli.score import outside_options


def _names(context: click.Context, option: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


@click.command("report", short_help="Write a store's HTML report.")
@click.argument("store", nargs=-1, required=True)
@outside_options
@click.option(
    "--out", metavar="FILE", help="The page, or an .xlsx workbook. By default, the store's name with .html."
)
@click.option("--csv", metavar="FILE", help="Also write the main table as CSV.")
@click.option("--latex", metavar="FILE", help="Also write the main table as LaTeX.")
@benchmark_option
@click.option("--models", metavar="A,B", callback=_names, help="Report only these models or estimators.")
@click.option("--targets", metavar="A,B", callback=_names, help="Report only these targets.")
@click.option(
    "--regressors", metavar="A,B", callback=_names, help="Show these regressors of a fit, not the largest."
)
@click.option("--overwrite", is_flag=True, help="Replace files even if they are not earlier reports.")
def command(store: tuple[str, ...], **options: Any) -> None:
    """Write one self-contained HTML page for the backtest, forecast, simulation or fit in STORE.

    Several backtests, and outside forecasts, are joined into one league as by `daskgamp score`.
    So are several past rounds, or one with --data, and they are drawn against the outcome.
    """
    from daskgamp.report.write import write_report

    page = write_report(store, **options)
    for path in filter(None, [page, options["csv"], options["latex"]]):
        click.echo(f"Wrote {path}")
