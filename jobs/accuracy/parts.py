"""A total from its parts against its direct forecast, both by `auto`, on the HICP and on PCE prices.

    python jobs/accuracy/parts.py prices/

The folder holds hicp.csv, hicp-weights.csv, pce.csv and pce-shares.csv.
"""

import argparse
import warnings
from pathlib import Path

import daskgamp as dg

HORIZONS = [1, 3, 6, 12]
# The total, its weights, the first origin, and a step between origins that visits every month.
SAMPLES = {
    "hicp": ("CP00", "hicp-weights.csv", "2005-12", 1),
    "pce": ("Total", "pce-shares.csv", "1985-01", 5),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=list(SAMPLES))
    parser.add_argument("--origin-step", type=int)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    print(
        "| Total | Months ahead | Origins | MSFE over direct | CRPS over direct | 90% band covers | Direct |"
    )
    print("|---|---:|---:|---:|---:|---:|---:|")
    checks = []
    for name in [arguments.only] if arguments.only else SAMPLES:
        total, weights, first, step = SAMPLES[name]
        panel = dg.read_panel(arguments.folder / f"{name}.csv")
        options = {"targets": [total], "models": ["auto"], "horizons": HORIZONS, "workers": arguments.workers}
        options |= {"first_origin": first, "origin_step": arguments.origin_step or step}
        results = dg.backtest(panel, parts=arguments.folder / weights, **options)
        checks += [notice for notice in results.attrs["notices"] if "rebuild" in notice]
        summed, direct = dg.score(results), dg.score(dg.backtest(panel, **options))
        for horizon, ours, theirs in zip(HORIZONS, summed.itertuples(), direct.itertuples(), strict=True):
            assert ours.origins == theirs.origins, "some forecasts failed"
            print(
                f"| {name.upper()} | {horizon} | {ours.origins} | {ours.msfe / theirs.msfe:.2f} "
                f"| {ours.crps / theirs.crps:.2f} | {ours.coverage_90:.0%} | {theirs.coverage_90:.0%} |",
                flush=True,
            )
    print("", *checks, sep="\n")


if __name__ == "__main__":
    main()
