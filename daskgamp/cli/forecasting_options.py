"""The options that `backtest`, `forecast` and `score` share."""

import click

from daskgamp.cli._options import stacked
from daskgamp.cli.reading import data_argument

benchmark_option = click.option(
    "--benchmark", metavar="MODEL", help="The model to compare with.  [default: ar, or else the first]"
)

forecasting_options = stacked(
    data_argument,
    click.option("--targets", metavar="A,B", help="Series to forecast.  [default: CPI, or the only one]"),
    click.option("--horizons", metavar="1,3", help="Periods ahead: a list, or a range such as 1-12."),
    click.option(
        "--models",
        metavar="A,B",
        help="From: auto, ar, trailing-mean, factor-ar, tvp-gamp, tvp-drift, var, kp-ar, gk-ar, tvp-ar, "
        "ucsv, tvd, tvs, bma, tvp-bma.",
    ),
    click.option("--variables", metavar="A,B", help="Series that a joint model holds besides the targets."),
    click.option(
        "--units",
        metavar="UNITS",
        help="From: level, year-on-year, period-on-period, quarter-average, annual-average, q4-over-q4, "
        "horizon.",
    ),
    click.option(
        "--form",
        type=click.Choice(["gap", "level"]),
        help="Regress the gap from the current rate, or the level.  [default: by the target's code]",
    ),
    click.option(
        "--measure",
        type=click.Choice(["growth", "change", "value", "log"]),
        help="What to forecast of each target.  [default: by its code]",
    ),
    click.option("--window", type=int, metavar="N", help="Train on the last N rows.  [default: all]"),
    click.option("--components", default=20, metavar="N", help="Most principal components."),
    click.option("--paths", default=2000, metavar="N", help="Paths to draw."),
    click.option("--draws", default=5000, metavar="N", help="Draws that an MCMC model keeps."),
    click.option("--burn-in", default=1000, metavar="N", help="Draws that it discards first."),
    click.option("--seed", default=0, metavar="N", help="Seed of every random draw."),
)
