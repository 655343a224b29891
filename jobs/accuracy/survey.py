"""Quarterly-average CPI inflation, beside the Survey of Professional Forecasters."""

import warnings
from pathlib import Path
from typing import Any

import click
import pandas as pd

import daskgamp as dg
from daskgamp.scoring.diebold_mariano import stars

TARGET, UNITS, QUARTERS = "CPIAUCSL", "quarter-average", range(5)
# No survey closed before this day of its quarter's middle month. That quarter's first CPI is not out by then.
DAY, DELAYS = 6, {"*": {"delay": 15}, "gasoline": {"delay": 0}, "brent": {"delay": 1}}


def survey_forecasts(medians: pd.DataFrame, origins: pd.PeriodIndex) -> pd.DataFrame:
    """The medians as outside forecasts. Each origin meets the survey of the quarter of its next month."""
    rows = [
        {"origin": origin, "period": survey + ahead, "forecast": medians.loc[str(survey), f"cpi_q{ahead}"]}
        for origin, survey in zip(origins, (origins + 1).asfreq("Q"), strict=True)
        if str(survey) in medians.index
        for ahead in QUARTERS
    ]
    return pd.DataFrame(rows).assign(model="survey", target=TARGET, units=UNITS)


def table(scores: pd.DataFrame) -> str:
    def line(label: str, cells: list[str]) -> str:
        return f"| {' | '.join([label, *cells])} |"

    lines = [line("", ["The survey's quarter", *(f"+{ahead}" for ahead in QUARTERS[1:])])]
    lines.append("|---|" + "---:|" * len(QUARTERS))
    by_model = dict(list(scores.groupby("model", sort=False)))
    for model, rows in by_model.items():
        errors = [
            f"{row.msfe**0.5:.2f}" + stars(row.dm_p_value).replace("*", r"\*") for row in rows.itertuples()
        ]
        lines.append(line(f"RMSE of `{model}`", errors))
    for model, rows in by_model.items():
        if rows["coverage_90"].notna().all():
            lines.append(line(f"90% band of `{model}` covers", [f"{x:.0%}" for x in rows["coverage_90"]]))
    return "\n".join([*lines, line("Surveys scored", list(map(str, by_model["survey"]["origins"])))])


def beside_survey(data: Any, surveys: pd.DataFrame, first: pd.Period, nearest: int, **options: Any) -> str:
    """The first origin is `first`, and the horizon `nearest` lies in its survey's quarter."""
    horizons = [nearest + 3 * ahead for ahead in QUARTERS]
    results = dg.backtest(
        data, targets=[TARGET], units=UNITS, horizons=horizons, first_origin=first, origin_step=3, **options
    )
    forecasts = survey_forecasts(surveys, results.indexes["origin"].to_period("M"))
    return table(dg.score(results, "survey", forecasts=forecasts))


@click.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.option("--models", default="auto")
@click.option("--workers", type=int)
def main(folder: Path, **options: Any) -> None:
    """FOLDER holds paper-panel.csv, prices/{gasoline,brent}.csv and real-time/{fred-md,spf-medians.csv}."""
    # The last surveys have no outcomes yet, and the table counts those that are scored.
    warnings.simplefilter("ignore", dg.DataWarning)
    surveys = pd.read_csv(folder / "real-time/spf-medians.csv", index_col="survey")
    prices = [folder / f"prices/{name}.csv" for name in ("gasoline", "brent")]
    releases = dg.read_vintages(folder / "real-time/fred-md")
    on_the_day = {"about": DELAYS, "day": DAY}
    runs = {
        f"Revised data, on day {DAY} of the middle month": (
            [folder / "paper-panel.csv", *prices],
            "2000-02",
            0,
            on_the_day,
        ),
        f"Real time, on day {DAY} of the middle month": ([releases, *prices], "2005-02", 0, on_the_day),
        "Real time, without the weekly and daily prices": (releases, "2004-12", 3, {}),
    }
    for title, (data, first, nearest, timing) in runs.items():
        scores = beside_survey(data, surveys, pd.Period(first), nearest, **timing, **options)
        click.echo(f"### {title}\n\n{scores}\n")


if __name__ == "__main__":
    main()
