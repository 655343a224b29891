"""Does the true path of the policy rate, or of the energy price, improve the other forecasts?

    python jobs/accuracy/given.py paper-panel.csv canada.csv brazil.csv

Each origin is told what the series did over the next year. A figure is the quantile score over the
baseline's, as a geometric mean over prices, activity and unemployment at 6 and 12 months.
A panel is named by its file.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import daskgamp as dg
from daskgamp.scoring.league.density import quantile_scores

# The first origin, the targets, and then the policy rate, the energy price and another rate.
SYSTEMS = {
    "paper-panel": ("1987-10", ["CPIAUCSL", "INDPRO", "UNRATE"], ["FEDFUNDS", "OILPRICEx", "GS10"]),
    "canada": (
        "2003-01",
        ["CPI_ALL_CAN", "GDP_new", "UNEMP_CAN"],
        ["BANK_RATE_L", "WTISPLC", "GOV_AVG_10pY"],
    ),
    "brazil": (
        "2017-01",
        ["ipca", "ibc_br", "desocupacao_sa"],
        ["selic", "icbr_energia", "credito_taxa_juros"],
    ),
}
HORIZONS = [6, 12]


def scores(file: Path, given: str | None, options: argparse.Namespace) -> xr.Dataset:
    first, targets, variables = SYSTEMS[file.stem]
    panel = dg.read_panel(file)
    results = dg.backtest(
        panel,
        targets=targets,
        variables=variables,
        given=given and [given],
        models=options.models,
        horizons=HORIZONS,
        first_origin=first,
        last_origin=str(panel.levels.index[-1] - max(HORIZONS)),
        origin_step=options.step,
        workers=options.workers,
    )
    found = xr.Dataset({"score": quantile_scores(results), "covered": abs(results["pit"] - 0.5) <= 0.45})
    if lost := int((found["score"].isnull() & results["actual"].notnull()).sum()):
        raise SystemExit(f"{lost} forecasts failed for {file.name}, given {given}.")
    return found.where(found["score"].notnull())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("panels", type=Path, nargs="+")
    parser.add_argument("--models", nargs="+", default=["var", "auto"])
    parser.add_argument("--step", type=int, default=10, help="months between origins")
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    if unknown := [file.stem for file in options.panels if file.stem not in SYSTEMS]:
        parser.error(f"The panels are {', '.join(SYSTEMS)}, not {unknown[0]}.")
    warnings.simplefilter("ignore", dg.DataWarning)
    print("| Panel | Given | Model | Origins | Score over the baseline's | 90% band covers |")
    print("|---|---|---|---:|---:|---:|")
    for file in options.panels:
        baseline = scores(file, None, options)["score"].mean("origin")
        for given in SYSTEMS[file.stem][2][:2]:
            found = scores(file, given, options)
            ratios = np.exp(np.log(found["score"].mean("origin") / baseline).mean(["target", "horizon"]))
            for model in options.models:
                ratio, covered = (
                    float(ratios.sel(model=model)),
                    float(found["covered"].sel(model=model).mean()),
                )
                origins = found.sizes["origin"]
                print(f"| {file.stem} | {given} | {model} | {origins} | {ratio:.3f} | {covered:.0%} |")


if __name__ == "__main__":
    main()
