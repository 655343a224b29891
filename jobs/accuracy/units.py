"""How often the 90% bands hold the outcome, in the units that people publish.

python jobs/accuracy/units.py paper-panel.csv canada.csv
"""

import argparse
import warnings

import daskgamp as dg

# Units, horizons, and whether they are asked of the price index or of the unemployment rate.
QUESTIONS = [
    ("year-on-year", [3, 6, 18], "prices"),
    ("annual-average", [1, 12], "prices"),
    ("level", [3, 6, 18], "unemployment"),
]
PANELS = {
    "us": {"prices": "CPIAUCSL", "unemployment": "UNRATE", "first_origin": "1987-10"},
    "canada": {"prices": "CPI_ALL_CAN", "unemployment": "UNEMP_CAN", "first_origin": "2003-01"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in PANELS:
        parser.add_argument(name)
    parser.add_argument("--origin-step", type=int, default=1)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    print("| Target | Units | Horizon | Origins | 90% band covers | 68% band covers | CRPS over `ar`'s |")
    print("|---|---|---:|---:|---:|---:|---:|")
    for name, facts in PANELS.items():
        panel = dg.read_panel(getattr(arguments, name))
        for units, horizons, kind in QUESTIONS:
            results = dg.backtest(
                panel,
                targets=[facts[kind]],
                models=["ar", "auto"],
                units=units,
                horizons=horizons,
                first_origin=facts["first_origin"],
                origin_step=arguments.origin_step,
                workers=arguments.workers,
            )
            for (target, horizon), scores in dg.score(results).groupby(["target", "horizon"]):
                ar, auto = (row for _, row in scores.iterrows())
                print(
                    f"| {target} | {units} | {horizon} | {auto.origins:.0f} | {auto.coverage_90:.1%} "
                    f"| {auto.coverage_68:.0%} | {auto.crps / ar.crps:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
