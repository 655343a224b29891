"""How much of a monthly round's change is re-estimation, in runs of twelve rounds on FRED-MD's releases.

    python -m jobs.accuracy.rounds releases/ 2005-09 2011-09 2015-09 [--alone] [--model var]

Each run begins with the release named, and keeps one table of assumptions: oil stays at its last price in
every quarter, give or take a tenth. The figure is the one a year after each round's data.
"""

import warnings

import click
import pandas as pd

import daskgamp as dg
from daskgamp.data.load import load

TARGETS = ["CPIAUCSL", "INDPRO", "UNRATE", "FEDFUNDS"]
ROUNDS = 12


def changes(releases: dg.Vintages, first: pd.Period, model: str, alone: bool) -> pd.DataFrame:
    """By target and round: the change a year ahead, and the re-estimation in it."""
    oil = releases[first - 1].levels["OILPRICEx"].dropna().iloc[-1]
    quarters = pd.period_range(first.asfreq("Q"), periods=9)
    assume = pd.DataFrame({"OILPRICEx": oil, "OILPRICEx:sd": oil / 10}, quarters)
    options = {"targets": TARGETS, "horizons": "1-14", "models": model, "paths": 500, "workers": 0}
    options |= {} if alone else {"assume": assume}
    earlier, rows = dg.forecast(releases[first - 1], **options), {}
    for release in pd.period_range(first, periods=ROUNDS):
        earlier = dg.forecast(releases[release], since=earlier, **options)
        cell = earlier.sel(model=model, news_period=str(releases[release].levels.index[-1] + 12))
        rows[release] = pd.DataFrame(
            {
                "change": (cell["news_after"] - cell["news_before"]).to_series(),
                "re-estimation": cell["news"].sel(source="(re-estimation)").to_series(),
            }
        )
    return pd.concat(rows)


@click.command()
@click.argument("folder", type=click.Path(exists=True))
@click.argument("firsts", nargs=-1, required=True)
@click.option("--model", default="auto")
@click.option("--alone", is_flag=True, help="Assume nothing.")
def main(folder: str, firsts: tuple[str, ...], model: str, alone: bool) -> None:
    """Print each run's sum of absolute re-estimation over its sum of absolute changes."""
    warnings.simplefilter("ignore", dg.DataWarning)
    releases = load(folder, lazy=True)
    assert isinstance(releases, dg.Vintages)
    sizes = pd.concat({first: changes(releases, pd.Period(first), model, alone).abs() for first in firsts})
    sums = sizes.groupby(level=[0, 2], sort=False).sum()
    table = (sums["re-estimation"] / sums["change"]).unstack()[TARGETS]
    pooled = sums.groupby(level=1).sum()
    table.loc["all"] = pooled["re-estimation"] / pooled["change"]
    click.echo(table.to_string(float_format="{:.0%}".format))


if __name__ == "__main__":
    main()
