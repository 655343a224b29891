"""What `--known easter` does for euro-area package holidays and for the whole index.

    python jobs/accuracy/easter.py hicp.csv

The file has Eurostat's index CP00 and its classes, not seasonally adjusted.
"""

import argparse
import warnings

import numpy as np
import xarray as xr

import daskgamp as dg

TARGETS, HORIZONS = ["CP096", "CP00"], [1, 3]
EASTER_MONTHS = [3, 4, 5]  # in which Easter comes or goes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("--models", default="auto,var")
    parser.add_argument("--first-origin", default="2005-12")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    shared = {"data": dg.read_panel(options.data), "targets": TARGETS, "workers": 0}

    effects = dg.forecast(known="easter", horizons=[1], **shared)
    print("Effects at the end of the file, in percent")
    print(effects[["known_effect", "known_effect_sd"]].drop_vars("origin").to_dataframe().round(2))

    shared |= {"models": options.models, "horizons": HORIZONS, "first_origin": options.first_origin}
    runs = [dg.backtest(known=known, **shared) for known in (None, "easter")]
    print("\n| Series | Model | Horizon | RMSE, all months | RMSE, March to May | CRPS | 90% band covers |")
    print("|---" * 7 + "|")
    for target in TARGETS:
        for model in runs[0]["model"].values:
            for horizon in HORIZONS:
                before, after = (
                    figures(run.sel(target=target, model=model, horizon=horizon)) for run in runs
                )
                changes = " | ".join(f"{one} → {other}" for one, other in zip(before, after, strict=True))
                print(f"| {target} | `{model}` | {horizon} | {changes} |")


def figures(cell: xr.Dataset) -> list[str]:
    """Of the change over the horizon, in percent and not annualised."""
    cell, horizon = cell.dropna("origin", subset=["actual"]), int(cell["horizon"])
    errors = (cell["forecast"] - cell["actual"]).values * horizon / 12
    in_spring = np.isin((cell["origin"].dt.month.values + horizon - 1) % 12 + 1, EASTER_MONTHS)
    sizes = [
        *(np.sqrt(np.mean(one**2)) for one in (errors, errors[in_spring])),
        cell["crps"].mean() * horizon / 12,
    ]
    return [*(f"{size:.3f}" for size in sizes), f"{(abs(cell['pit'] - 0.5) <= 0.45).mean():.0%}"]


if __name__ == "__main__":
    main()
