"""The estimators on overlapping outcomes and correlated regressors, and `tvp-drift` as a forecaster."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

import daskgamp as dg
from daskgamp.scoring.league.density import quantile_scores
from daskgamp.simulation.designs import equicorrelated, five_slopes, overlapping_outcomes
from jobs.accuracy.auto import geometric_mean

SAMPLES = {
    "the US": (["CPIAUCSL", "INDPRO", "UNRATE", "FEDFUNDS"], "1987-10"),
    "Canada": (["CPI_ALL_CAN", "GDP_new", "UNEMP_CAN", "BANK_RATE_L"], "2003-01"),
}
SHARE = 0.25  # of `tvp-drift`, in its trial as a member of `auto`


def overlap_scores(seed: int, breaks: bool) -> dict[str, float]:
    X, y, paths, _ = overlapping_outcomes(np.random.default_rng(seed), breaks=breaks)
    fit, truth = dg.TVPGAMP(overlap=12).fit(X, y), paths[:, 1]
    lower, upper = (band.values[:, 1] for band in fit.bands(0.9))
    return {
        "error": np.abs(fit.coefficients.values[:, 1] - truth).mean(),
        "least squares": np.abs(np.linalg.lstsq(X, y)[0][1] - truth).mean(),
        "covered": ((lower <= truth) & (truth <= upper)).mean(),
        "slope drifts": fit.regimes.values[1] == "drifting",
        "converged": fit.converged,
    }


def overlap(draws: int) -> pd.DataFrame:
    designs = {"constant": False, "break": True}
    scores = {
        name: [overlap_scores(seed, breaks) for seed in range(draws)] for name, breaks in designs.items()
    }
    table = pd.DataFrame({name: pd.DataFrame(rows).mean() for name, rows in scores.items()}).T
    return table.assign(ratio=table["error"] / table["least squares"])


def correlated_scores(seed: int, regressors: Callable[[np.random.Generator], Any]) -> dict[Any, float]:
    rng = np.random.default_rng(seed)
    X, y, slopes, _ = five_slopes(rng, regressors(rng))
    kept = dg.mcmc.BMA(draws=2000, burn_in=500).fit(X, y, seed=seed).draws["coefficients"]
    answers = {"BMA": (kept.mean(axis=0), *np.quantile(kept, [0.05, 0.95], axis=0))}
    scores: dict[Any, float] = {}
    for estimator in (dg.GAMP, dg.TVPGAMP):
        fit = estimator().fit(X, y)
        answers[estimator.__name__] = tuple(map(np.asarray, (fit.coefficients, *fit.bands(0.9))))
        scores[estimator.__name__, "converged"] = fit.converged
    for name, (mean, lower, upper) in answers.items():
        scores[name, "error"] = np.linalg.norm(mean - slopes, axis=-1).mean()
        scores[name, "covered"] = ((lower <= slopes) & (slopes <= upper))[..., :5].mean()
    return scores


def correlated(panel: dg.Panel, draws: int) -> pd.DataFrame:
    changes = panel.levels.diff()
    designs: dict[str, Any] = {
        f"correlation {value}": partial(equicorrelated, observations=300, predictors=30, correlation=value)
        for value in (0, 0.9, 0.99)
    }
    for name, series in (("monthly changes", changes), ("twelve-month means", changes.rolling(12).mean())):
        last = series.iloc[-480:].dropna(axis=1)
        designs[name] = partial(
            np.random.Generator.permutation, x=((last - last.mean()) / last.std()).values, axis=1
        )
    table = pd.DataFrame(
        {
            name: pd.DataFrame([correlated_scores(seed, design) for seed in range(draws)]).mean()
            for name, design in designs.items()
        }
    ).T
    table.columns = pd.MultiIndex.from_tuples(table.columns)
    for name in ("GAMP", "TVPGAMP"):
        table[name, "ratio"] = table[name, "error"] / table["BMA", "error"]
    return table.sort_index(axis=1)


def beside_ar(results: xr.Dataset) -> pd.Series:
    scores = dg.score(results, benchmark="ar")
    own = scores.xs("tvp-drift", level="model")
    ratios = own["msfe"] / scores["msfe"].xs("ar", level="model")
    figures = {
        "MSFE over ar's": geometric_mean(ratios),
        "worst": ratios.max(),
        "covered": own["coverage_90"].mean(),
    }
    return pd.Series(figures | {"unconverged": own["unconverged"].sum()})


def in_auto(results: xr.Dataset) -> pd.Series:
    """The scores of a weighted mean of the two models' forecasts and quantiles, over those of `auto`."""
    results = results.assign(actual=results["actual"].broadcast_like(results["forecast"]))
    auto, drift = (results.sel(model=name, drop=True) for name in ("auto", "tvp-drift"))
    pool = auto.assign(
        {name: (1 - SHARE) * auto[name] + SHARE * drift[name] for name in ("forecast", "quantiles")}
    )
    losses = {"MSFE": lambda own: (own["forecast"] - own["actual"]) ** 2, "quantile score": quantile_scores}
    return pd.Series(
        {
            f"{name}, {title}": geometric_mean(
                (loss(own).mean("origin") / loss(auto).mean("origin")).to_series()
            )
            for name, own in (("alone", drift), ("pooled", pool))
            for title, loss in losses.items()
        }
    )


@click.command(help=f"{__doc__} US and CANADA are the monthly panels of docs/accuracy.md.")
@click.argument("us", type=click.Path(exists=True))
@click.argument("canada", type=click.Path(exists=True))
@click.option("--draws", default=100, help="Data sets of each made-up design.")
@click.option("--out", default="results/estimators", help="The folder for the stores.")
@click.option("--only", type=click.Choice(["overlap", "correlated", "forecasts"]), help="Run this part.")
def main(us: str, canada: str, draws: int, out: str, only: str | None) -> None:
    panels, tables = dict(zip(SAMPLES, map(dg.read_panel, (us, canada)), strict=True)), []

    def backtest(sample: str, name: str, **options: Any) -> xr.Dataset:
        targets, first = SAMPLES[sample]
        store = Path(out) / f"{sample}-{name}.zarr"
        return dg.backtest(panels[sample], targets=targets, first_origin=first, out=store, **options).load()

    if only in (None, "overlap"):
        tables.append(overlap(draws))
    if only in (None, "correlated"):
        tables.append(correlated(panels["the US"], draws))
    if only in (None, "forecasts"):
        for record, rival, horizons, step in (
            (beside_ar, "ar", [6, 12], 10),
            (in_auto, "auto", [1, 3, 6, 12], 5),
        ):
            options = {
                "models": [rival, "tvp-drift"],
                "horizons": horizons,
                "origin_step": step,
                "workers": 0,
            }
            tables.append(
                pd.DataFrame({sample: record(backtest(sample, rival, **options)) for sample in SAMPLES})
            )
    for table in tables:
        click.echo(f"{table.round(3).to_string()}\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
