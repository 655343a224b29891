"""`daskgamp forecast`."""

from typing import Any

import click

from daskgamp.cli.execution import execution_options, exit_if_failed, run_from_cli
from daskgamp.cli.forecasting_options import forecasting_options
from daskgamp.cli.reading import load_data, reading_options


@click.command("forecast", short_help="Forecast every horizon from the newest data.")
@forecasting_options
@click.option(
    "--scenario",
    multiple=True,
    callback=lambda _context, _own, paths: paths or None,
    metavar="FILE",
    help="Future values to condition on, by date and series. Repeat it to compare several.",
)
@click.option("--above", metavar="X,Y", help="Show the chance of an outcome above each of these.")
@click.option("--below", metavar="X,Y", help="Show the chance of an outcome below each of these.")
@click.option("--groups", metavar="FILE", help="Series and their groups, by which drivers are added up.")
@click.option(
    "--since",
    multiple=True,
    callback=lambda context, parameter, files: files or None,
    metavar="DATA",
    help="Explain the change since an earlier release: its month, or its files one by one.",
)
@click.option(
    "--out",
    multiple=True,
    metavar="FILE",
    help="A .csv table, a .png, .pdf or .svg fan chart, or a .zarr store. Repeat it for several.",
)
@click.option(
    "--overwrite", is_flag=True, help="Replace tables and charts that daskgamp did not write. Never a store."
)
@reading_options
@execution_options
def command(
    data: tuple[str, ...] | None,
    scenario: tuple[str, ...] | None,
    since: tuple[str, ...] | None,
    out: tuple[str, ...],
    overwrite: bool,
    **options: Any,
) -> None:
    """Forecast from the last period of DATA, with bands and what drives each forecast.

    Without DATA, the US quarterly data that ships with statsmodels is used. The default horizons are
    1 to 12 months or 1 to 8 quarters, and the default model is auto, or var for a scenario.
    A price index or a volume is shown
    year-on-year, and a rate as its level.
    A quarterly target in a monthly panel is nowcast from its first unpublished quarter on.
    """
    from daskgamp.data.load import Reading
    from daskgamp.forecast_round import in_process_by_default
    from daskgamp.forecasting.forecast.plan import plan_forecast
    from daskgamp.forecasting.forecast.since import earlier_release
    from daskgamp.forecasting.settings import ForecastSettings
    from daskgamp.report.forecast.files import check_outputs, write_outputs
    from daskgamp.report.forecast.text import forecast_text

    settings = ForecastSettings.checked(**{name: options.pop(name) for name in ForecastSettings.model_fields})
    check_outputs(out, overwrite)
    reading = {name: options[name] for name in Reading.__annotations__}
    loaded = load_data(data, options, settings.targets, lazy=True)
    plan = plan_forecast(loaded, settings, earlier_release(since, loaded, reading), scenario, reading)
    execution = in_process_by_default(options, plan)
    steps = run_from_cli(plan.job, None, execution if options["dry_run"] else plan.draws.draw(execution))
    if steps is None:
        return
    results = plan.finish(steps)
    click.echo(forecast_text(results))
    write_outputs(results, out, overwrite)
    for path in out:
        click.echo(f"Wrote {path}", err=True)
    exit_if_failed(steps)
