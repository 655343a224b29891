"""`auto` on yearly and on short series, beside simple rules and statsmodels' Theta method.

    python -m jobs.long_run.short DATA

DATA is a folder with countries/{weo,gvar}.csv. A ratio is of mean absolute errors of the medians, as a
geometric mean over series and horizons.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.forecasting.theta import ThetaModel

import daskgamp as dg
from jobs.long_run.scores import scored

_QUARTERS = [1, 2, 4, 8]
_ORIGINS = pd.period_range("1995Q1", "2014Q2", freq="Q")[::7]


def ratio(rows: pd.DataFrame, rival: str) -> float:
    errors = rows[["miss", rival]].abs().groupby([rows["target"], rows["horizon"]]).mean()
    return float(np.exp(np.log(errors["miss"] / errors[rival]).mean()))


def yearly(file: Path) -> None:
    levels, rows = (
        dg.read_panel(file).levels,
        scored(file, targets="all", horizons=[1, 3], first_origin="1995"),
    )
    failed, rows = int(rows["score"].isna().sum()), rows.dropna(subset="score")
    origins, columns = (
        levels.index.get_indexer(pd.PeriodIndex(rows["origin"], freq="Y")),
        levels.columns.get_indexer(rows["target"]),
    )
    outcomes, last = (
        levels.to_numpy()[origins + rows["horizon"], columns],
        levels.ffill().to_numpy()[origins, columns],
    )
    medians = levels.rolling(10, min_periods=1).median().to_numpy()[origins, columns]
    rows = rows.assign(
        last=outcomes - last, median=outcomes - medians, kind=rows["target"].str.partition("_")[2]
    )
    print(f"{rows['target'].nunique()} series, {len(rows)} forecasts, and {failed} cells without one.")
    print("| Series | Years | Over the last value | Over the median | Covered |\n|---|---:|---:|---:|---:|")
    for (kind, horizon), part in [*rows.groupby(["kind", "horizon"]), (("all", "both"), rows)]:
        ratios = " | ".join(f"{ratio(part, rival):.2f}" for rival in ("last", "median"))
        print(f"| {kind} | {horizon} | {ratios} | {part['covered'].mean():.0%} |")


def windows(file: Path, years: int) -> None:
    """Each series stands alone. Theta takes an index in logs."""
    levels, rows = dg.read_panel(file).levels.drop(columns="oil"), []
    for name, origin in ((name, origin) for name in levels for origin in _ORIGINS):
        is_rate, known = "rate" in name, levels[name].loc[:origin].iloc[-4 * years :]
        scale = (lambda values: values) if is_rate else np.log
        if known.nunique() == 1:
            continue
        options = {
            "kinds": {name: "rate" if is_rate else "index"},
            "paths": 400,
            "workers": 0,
            "progress": False,
        }
        table = dg.outlook(dg.forecast(known.to_frame(), horizons=_QUARTERS, **options), "level")
        theta = (
            ThetaModel(scale(known).to_numpy(), period=4, method="additive")
            .fit()
            .forecast(max(_QUARTERS))
            .to_numpy()
        )
        for horizon in _QUARTERS:
            own, actual = (
                table.xs(origin + horizon, level="period").iloc[0],
                levels.loc[origin + horizon, name],
            )
            misses = scale(actual) - scale(own["q50"]), scale(actual) - theta[horizon - 1]
            rows.append((name, horizon, *misses, own["q05"] <= actual <= own["q95"]))
    table = pd.DataFrame(rows, columns=["target", "horizon", "miss", "theta", "covered"])
    for kind, part in [*table.groupby(table["target"].str[3:]), ("all", table)]:
        print(
            f"| {years} years | {kind} | {ratio(part, 'theta'):.2f} | {part['covered'].mean():.0%} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    yearly(data / "countries/weo.csv")
    print("\n| Window | Series | Over the Theta method | 90% band covers |\n|---|---|---:|---:|")
    for years in (4, 11):
        windows(data / "countries/gvar.csv", years)


if __name__ == "__main__":
    main()
