"""`daskgamp forecast`."""

from typing import Any

import click

from daskgamp.cli._options import flags
from daskgamp.cli.execution import TerminalRunner, execution_options, exit_if_failed
from daskgamp.cli.reading import data_argument
from daskgamp.data.options import Reading
from daskgamp.forecasting.settings import ForecastOptions


@click.command("forecast", short_help="Forecast every horizon from the newest data.")
@data_argument
@flags(ForecastOptions, Reading)
@execution_options
def command(data: tuple[str, ...] | None, dry_run: bool, quiet: bool, **options: Any) -> None:
    """Forecast from the last period of DATA, with bands and what drives each forecast.

    Without DATA, the US quarterly data that ships with statsmodels is used. The default horizons are
    1 to 12 months or 1 to 8 quarters, and the default model is auto, or var for a scenario.
    A price index or a volume is shown
    year-on-year, and a rate as its level.
    A quarterly target in a monthly panel is nowcast from its first unpublished quarter on.
    """
    from daskgamp.forecast_round import run_forecast
    from daskgamp.report.forecast.page import forecast_document
    from daskgamp.report.writers.terminal import terminal_text

    runner = TerminalRunner(dry_run, quiet)
    results = run_forecast(data, options, runner)
    click.echo(terminal_text(forecast_document(results, is_brief=True)))
    for path in options["out"]:
        click.echo(f"Wrote {path}", err=True)
    exit_if_failed(runner.cells.sel(target=results["target"]))
