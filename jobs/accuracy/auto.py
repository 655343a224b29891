"""The tables of docs/accuracy.md: several periods, targets, frequencies and countries."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import xarray as xr
from statsmodels.datasets import danish_data, elec_equip, interest_inflation

import daskgamp as dg
from daskgamp.forecasting.models.linear import AR

MODELS = {"ar": "ar", "trailing-mean": "trailing-mean", "long-ar": AR(own_terms=12), "auto": "auto"}
SHORT_MODELS = MODELS | {"long-ar": AR(own_terms=4)}
PERIODS = {"1972 to 1987": slice("1972", "1987-09"), "1987 on": slice("1987-10", None)}
OTHER_MONTHLY = ["INDPRO", "UNRATE", "PAYEMS", "WPSFD49207", "CPIMEDSL", "DSERRG3M086SBEA"]
QUARTERLY = ["GDPC96", "GDPCTPI", "PCEPILFE", "CPIAUCSL", "UNRATE", "FEDFUNDS"]
RIVALS = ("trailing-mean", "long-ar")
SURGE = ("2020-06", "2022-06")


def suites(monthly: dg.Panel, quarterly: dg.Panel) -> Iterator[tuple[str, dg.Panel, dict[str, Any]]]:
    inflation = {"targets": ["CPIAUCSL", "PCEPI"], "first_origin": "1972-01"}
    yield "inflation", monthly, inflation | {"models": MODELS}
    yield "monthly", monthly, inflation | {"targets": OTHER_MONTHLY, "origin_step": 2, "models": MODELS}
    yield "quarterly", quarterly, {"targets": QUARTERLY, "first_origin": "1972Q1", "models": SHORT_MODELS}
    every = {"targets": list(monthly.levels), "horizons": [1, 12], "origin_step": 17}
    yield "every-series", monthly, every | {"first_origin": "1972-01", "models": MODELS}
    for name, panel in abroad().items():
        horizons = [1, panel.periods_per_year]
        models = MODELS if panel.periods_per_year == 12 else SHORT_MODELS
        yield name, panel, {"targets": list(panel.levels), "horizons": horizons, "models": models}


def abroad() -> dict[str, dg.Panel]:
    """The data from outside the US that ships with statsmodels. Some is not seasonally adjusted."""

    def panel(first: str, series: dict[str, tuple[Any, int]]) -> dg.Panel:
        levels = pd.DataFrame({name: np.ravel(values) for name, (values, _) in series.items()})
        levels.index = pd.period_range(pd.Period(first), periods=len(levels))
        return dg.Panel(levels, pd.Series({name: code for name, (_, code) in series.items()}))

    german, danish = interest_inflation.load().data, danish_data.load().data
    prices, money = np.exp(german["Dp"].cumsum()), np.exp(danish["lrm"])
    return {
        "germany": panel("1972Q2", {"GDP deflator": (prices, 6), "long rate": (german["R"], 2)}),
        "denmark": panel("1974Q1", {"real money": (money, 5), "bond rate": (danish["ibo"], 2)}),
        "euro-area": panel("1995-01", {"electrical equipment": (elec_equip.load().data, 5)}),
    }


def record(results: xr.Dataset) -> pd.DataFrame:
    """For each target and horizon, the last model against the others."""
    scores, (*rivals, model) = dg.score(results, benchmark="ar"), results["model"].values.tolist()
    own = scores.xs(model, level="model")
    ratios = {rival: own["msfe"] / scores["msfe"].xs(rival, level="model") for rival in rivals}
    return own[["log_score_gain", "coverage_90", "unconverged", "left_out"]].assign(**ratios)


def by_target(table: pd.DataFrame) -> Iterator[list[str]]:
    for target, cells in table.groupby("target", sort=False):
        rivals = [f"{geometric_mean(cells[name]):.2f}" for name in RIVALS if name in cells]
        numbers = [" ".join(f"{value:.2f}" for value in cells[name]) for name in ("ar", "log_score_gain")]
        coverage = f"{100 * cells['coverage_90'].min():.0f} to {100 * cells['coverage_90'].max():.0f}%"
        yield [str(target), numbers[0], *rivals, numbers[1], coverage]


def by_horizon(table: pd.DataFrame) -> Iterator[list[str]]:
    for horizon, cells in table.groupby("horizon"):
        ratios = [f"{geometric_mean(cells[name]):.2f}" for name in ("ar", *RIVALS) if name in cells]
        losses = f"{(cells['ar'] > 1).sum()} of {len(cells)}"
        worst = f"{cells['ar'].max():.2f} ({cells['ar'].idxmax()[0]})"
        densities = f"{cells['log_score_gain'].median():.2f}", f"{cells['coverage_90'].mean():.0%}"
        yield [f"h = {horizon}", *ratios, losses, worst, *densities]


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def show(name: str, results: xr.Dataset) -> pd.DataFrame:
    """Print a suite's scores, and return them by sample, origins, target and horizon."""
    split, tables = name in ("inflation", "monthly", "quarterly"), {}
    for period, origins in (PERIODS if split else {"all origins": slice(None)}).items():
        table = tables[name, period] = record(results.sel(origin=origins))
        if name == "inflation":
            click.echo(table.round(3).to_string())
        click.echo(
            f"{name}, {period}: geometric mean {geometric_mean(table['ar']):.3f} of ar; "
            f"{table['unconverged'].sum()} unconverged, {table['left_out'].sum()} origins left out"
        )
        for row in by_horizon(table) if name == "every-series" else by_target(table):
            click.echo(f"| {' | '.join(row)} |")
    return pd.concat(tables, names=["sample", "origins"])


def beside_peers(panel: dg.Panel, peers: pd.DataFrame, out: Path, workers: int | None) -> pd.DataFrame:
    """The peers' rows for one panel, with `auto`'s `forecast` and `pit`."""
    origins = pd.PeriodIndex(peers["origin"].unique(), freq="M").sort_values()
    results = dg.backtest(
        panel,
        targets=list(peers["target"].unique()),
        models=["auto"],
        first_origin=str(origins[0]),
        origin_step=(origins[1] - origins[0]).n,
        out=out,
        workers=workers,
    )
    ours = results[["forecast", "pit"]].sel(model="auto").to_dataframe().reset_index()
    ours["origin"] = ours["origin"].dt.strftime("%Y-%m")
    joined = peers.merge(ours, on=["target", "horizon", "origin"], how="left")
    if joined["forecast"].isna().any():
        raise click.ClickException(f"auto lacks {joined['forecast'].isna().sum()} of the peers' forecasts.")
    return joined


def peer_ratios(rows: pd.DataFrame) -> dict[str, float]:
    """Geometric means over targets and horizons."""
    losses = {name: (rows[name] - rows["actual"]) ** 2 for name in ("forecast", "ets", "forest")}
    means = rows.assign(**losses).groupby(["target", "horizon"])[list(losses)].mean()
    covered = (rows["pit"] - 0.5).abs() <= 0.45
    return {
        **{f"MSFE over {name}": geometric_mean(means["forecast"] / means[name]) for name in list(losses)[1:]},
        "coverage": covered.mean(),
        "at h = 12": covered[rows["horizon"] == 12].mean(),
    }


def show_peers(samples: dict[str, pd.DataFrame]) -> None:
    surges = {name: rows[rows["origin"].between(*SURGE)] for name, rows in samples.items()}
    for title, parts in (("all origins", samples), ("the surge", surges)):
        table = pd.DataFrame({name: peer_ratios(rows) for name, rows in parts.items() if len(rows)}).T
        table.loc["all"] = table.filter(like="MSFE").apply(geometric_mean)
        click.echo(f"peers, {title}\n{table.round(4).to_string()}")


@click.command()
@click.argument("monthly", type=click.Path(exists=True))
@click.argument("quarterly", type=click.Path(exists=True))
@click.option("--countries", type=click.Path(exists=True), help="A folder with the peers' other panels.")
@click.option("--peers", type=click.Path(exists=True), help="A CSV of the peers' forecasts.")
@click.option("--out", default="results/auto", help="The folder for the stores, which a second run resumes.")
@click.option("--only", multiple=True, help="Run this suite, such as inflation or peers. May be repeated.")
@click.option("--table", type=click.Path(), help="Write the CSV of docs/tables, for the suites that ran.")
@click.option("--workers", type=int, help="Local worker processes.")
def main(
    monthly: str,
    quarterly: str,
    countries: str | None,
    peers: str | None,
    out: str,
    only: tuple[str, ...],
    table: str | None,
    workers: int | None,
) -> None:
    """MONTHLY is the paper's FRED-MD panel, and QUARTERLY its FRED-QD workbook.

    The peers' CSV has the columns panel, target, horizon, origin, actual, ets and forest.
    """
    if bool(countries) != bool(peers):
        raise click.UsageError("--countries and --peers go together.")
    warnings.simplefilter("ignore", dg.ConvergenceWarning)  # The tables count them.
    panels = {"paper-panel": dg.read_panel(monthly)}
    if countries and peers:
        rows = dict(list(pd.read_csv(peers).groupby("panel", sort=False)))
        panels |= {name: dg.read_panel(Path(countries, f"{name}.csv")) for name in rows if name not in panels}
        if not only or "peers" in only:
            stores = {name: Path(out, f"peers-{name}.zarr") for name in rows}
            show_peers({name: beside_peers(panels[name], rows[name], stores[name], workers) for name in rows})
    records = []
    for name, panel, options in suites(panels["paper-panel"], dg.read_panel(quarterly)):
        if only and name not in only:
            continue
        results = dg.backtest(panel, out=Path(out, f"{name}.zarr"), workers=workers, **options).load()
        records.append(show(name, results))
    if table and records:
        columns = {"ar": "msfe_over_ar", "log_score_gain": "log_score_gain_over_ar"}
        pd.concat(records)[list(columns)].rename(columns=columns).to_csv(table, float_format="%.2f")


if __name__ == "__main__":
    main()
