"""Quarterly-average CPI inflation in real time, beside the Survey of Professional Forecasters."""

import warnings

import click
import pandas as pd

import daskgamp as dg
from daskgamp.scoring.diebold_mariano import stars

TARGET, UNITS, QUARTERS = "CPIAUCSL", "quarter-average", range(5)
# How many months of the survey's quarter the models have seen.
TIMINGS = {0: "The models know no month of the quarter", 1: "The models know the quarter's first month"}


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


@click.command()
@click.argument("releases")
@click.argument("medians")
@click.option("--models", default="auto,ar")
@click.option("--first-survey", default="2005Q1")
@click.option("--workers", type=int)
def main(releases: str, medians: str, models: str, first_survey: str, workers: int | None) -> None:
    """RELEASES is a folder of FRED-MD releases. MEDIANS has the columns survey and cpi_q0 to cpi_q4."""
    # The last surveys have no outcomes yet, and the table counts those that are scored.
    warnings.simplefilter("ignore", dg.DataWarning)
    vintages, surveys = dg.read_vintages(releases), pd.read_csv(medians, index_col="survey")
    for months, title in TIMINGS.items():
        results = dg.backtest(
            vintages,
            targets=[TARGET],
            models=models,
            units=UNITS,
            horizons=[3 * (ahead + 1) - months for ahead in QUARTERS],
            first_origin=pd.Period(first_survey, "Q").asfreq("M", "start") - 1 + months,
            origin_step=3,
            workers=workers,
        )
        forecasts = survey_forecasts(surveys, results.indexes["origin"].to_period("M"))
        click.echo(f"### {title}\n\n{table(dg.score(results, 'survey', forecasts=forecasts))}\n")


if __name__ == "__main__":
    main()
