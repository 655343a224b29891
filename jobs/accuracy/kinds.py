"""How often the guessed kinds are right, on three countries' panels and on tables of many countries.

python jobs/accuracy/kinds.py DATA_FOLDER [--misses]
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path

import pandas as pd

import daskgamp as dg
from daskgamp.data.about import About
from daskgamp.data.transforms import LOG_CODES

PANELS = {"US": "vintages/2016-01.csv", "Canada": "countries/canada.csv", "Brazil": "countries/brazil.csv"}


def nameless(levels: pd.DataFrame) -> pd.DataFrame:
    return levels.set_axis([f"s{at}" for at in range(levels.shape[1])], axis=1)


def disagreements(panel: dg.Panel, levels: pd.DataFrame) -> list[str]:
    """The series for which only one of the guess and the panel's own code takes logs."""
    inferred = dg.Panel(levels, {}).with_codes().codes
    return list(panel.levels.columns[inferred.isin(LOG_CODES).to_numpy() != panel.codes.isin(LOG_CODES)])


def agreement(folder: Path, show_misses: bool) -> None:
    print("| Panel | Series | Data | Logs agree, with names | Names hidden |\n|---|---|---|---|---|")
    for country, file in PANELS.items():
        panel = dg.read_panel(folder / file)
        for span, levels in (
            ("all", panel.levels),
            ("first half", panel.levels.iloc[: len(panel.levels) // 2]),
        ):
            misses = [disagreements(panel, one) for one in (levels, nameless(levels))]
            shares = " | ".join(f"{1 - len(one) / levels.shape[1]:.0%}" for one in misses)
            print(f"| {country} | {levels.shape[1]} | {span} | {shares} |", *misses * show_misses)


def kinds_of_stretches(levels: pd.DataFrame, years: int, alone: bool) -> Counter[str]:
    """The kinds guessed without names on stretches of `years`, two years apart."""
    counts: Counter[str] = Counter()
    for end in range(len(levels), 12 * years - 1, -24):
        stretch = nameless(levels.iloc[end - 12 * years : end].dropna(axis=1, how="all"))
        about = {name: About(table=name if alone else "") for name in stretch}
        panel = dg.Panel(stretch, {}, about=about).with_codes()
        counts.update(map(panel.kind_of, stretch))
    return counts


def tables_of_countries(folder: Path) -> None:
    prices = dg.read_panel(folder / "countries/world-cpi.csv").levels
    us, canada, brazil = (dg.read_panel(folder / file).levels for file in PANELS.values())
    # The US rate of earlier decades stands in for other countries'.
    earlier = {f"US{lag}": us["UNRATE"].shift(12 * lag) for lag in range(0, 35, 5)}
    jobless = pd.concat([pd.DataFrame(earlier), canada["UNEMP_CAN"], brazil["desocupacao_sa"]], axis=1)
    tables = {
        "Consumer prices": prices,
        "The same, at ten times the inflation": 100 * (prices / prices.iloc[120]) ** 10,
        "Year-on-year inflation": (100 * (prices / prices.shift(12) - 1)).iloc[12:].round(1),
        "The same, ten times as fast": (100 * ((prices / prices.shift(12)) ** 10 - 1)).iloc[12:],
        "Monthly inflation": (100 * (prices / prices.shift() - 1)).iloc[1:].round(2),
        "Unemployment rates": jobless.sort_index().loc["1992":"2015"],
    }
    print("\n| Table, names hidden | Years | In one table | Each alone |\n|---|---|---|---|")
    for title, levels in tables.items():
        for years in 2, 5, 20:
            counts = [kinds_of_stretches(levels, years, alone) for alone in (False, True)]
            cells = (
                ", ".join(f"{kind} {count / one.total():.0%}" for kind, count in one.most_common())
                for one in counts
            )
            print(f"| {title} | {years} | {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--misses", action="store_true", help="name the series that disagree")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    agreement(arguments.folder, arguments.misses)
    tables_of_countries(arguments.folder)
