"""`daskgamp backtest`."""

from typing import Any

import click

from daskgamp.cli._options import benchmark_option, flags
from daskgamp.cli.execution import TerminalRunner, execution_options, exit_if_failed
from daskgamp.cli.reading import data_argument
from daskgamp.data.options import Reading
from daskgamp.forecasting.settings import BacktestOptions


@click.command("backtest", short_help="Forecast from past origins, and score the models.")
@data_argument
@flags(BacktestOptions, Reading)
@benchmark_option
@execution_options
def command(
    data: tuple[str, ...] | None, benchmark: str | None, dry_run: bool, quiet: bool, **options: Any
) -> None:
    """Forecast from past origins with what was known then, and score the models.

    DATA is one or more files, or releases for a real-time backtest. Without it, the US quarterly data
    that ships with statsmodels is used. The default horizons are 1,3,6,12 months or 1,2,4 quarters,
    and the default models are ar, trailing-mean, factor-ar, tvp-gamp and auto. For a quarterly target
    in a monthly panel they are 0,1 (the origin's quarter and the next), and ar and auto.
    """
    from daskgamp.cluster.sweep.outdated import without_superseded
    from daskgamp.forecasting.backtest.run import run_backtest
    from daskgamp.report.backtest.text import score_text
    from daskgamp.scoring.scores import benchmark_among

    runner = TerminalRunner(
        dry_run, quiet, lambda job: benchmark_among(job.axes["model"].tolist(), benchmark)
    )
    results = run_backtest(data, options, runner)
    click.echo(score_text(without_superseded(results, "model"), benchmark))
    exit_if_failed(results)
