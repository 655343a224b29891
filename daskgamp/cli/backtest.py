"""`daskgamp backtest`."""

from typing import Any

import click

from daskgamp.cli.execution import execution_options, exit_if_failed, run_from_cli
from daskgamp.cli.forecasting_options import benchmark_option, forecasting_options
from daskgamp.cli.reading import load_data, reading_options


@click.command("backtest", short_help="Forecast from past origins, and score the models.")
@forecasting_options
@click.option("--first-origin", metavar="PERIOD", help="Such as 1987-10 or 1990Q1.  [default: mid-sample]")
@click.option("--last-origin", metavar="PERIOD", help="[default: the last with an outcome]")
@click.option("--origin-step", default=1, metavar="N", help="Use every Nth origin.")
@click.option("--ragged-edge", is_flag=True, help="Give each origin the publication lags of the file's end.")
@click.option(
    "--protocol",
    type=click.Choice(["causal", "published"]),
    default="causal",
    help="published follows the paper's replication code, which looks ahead.",
)
@click.option(
    "--density",
    type=click.Choice(["exact", "kernel"]),
    default="exact",
    help="Log scores from the exact density, or the paper's kernel estimate.",
)
@click.option(
    "--outcomes",
    type=click.Choice(["first", "latest"]),
    default="first",
    help="In real time, the release that outcomes come from.",
)
@benchmark_option
@click.option("--out", metavar="STORE", help="A Zarr store to write, or to resume.  [default: print only]")
@reading_options
@execution_options
def command(data: tuple[str, ...] | None, out: str | None, benchmark: str | None, **options: Any) -> None:
    """Forecast from past origins with what was known then, and score the models.

    DATA is one or more files, or releases for a real-time backtest. Without it, the US quarterly data
    that ships with statsmodels is used. The default horizons are 1,3,6,12 months or 1,2,4 quarters,
    and the default models are ar, trailing-mean, factor-ar, tvp-gamp and auto. For a quarterly target
    in a monthly panel they are 0,1 (the origin's quarter and the next), and ar and auto.
    """
    from daskgamp.forecasting.backtest.run import backtest_job
    from daskgamp.forecasting.settings import BacktestSettings
    from daskgamp.report.backtest.text import score_text
    from daskgamp.scoring.scores import benchmark_among

    settings = BacktestSettings.checked(**{name: options.pop(name) for name in BacktestSettings.model_fields})
    job = backtest_job(load_data(data, options, settings.targets), settings, out)
    benchmark = benchmark_among(job.axes["model"].tolist(), benchmark)
    results = run_from_cli(job, out, options)
    if results is not None:
        click.echo(score_text(results, benchmark))
        exit_if_failed(results)
