"""Forecast every series of five panels to five years, and look for figures that cannot be.

    python -m jobs.accuracy.nonsense DATA --chart extremes.png

DATA is a folder with paper-panel.csv and countries/{canada,brazil,world-cpi,gvar}.csv. Each panel is forecast
with its codes, if it has any, and without them, from its end and from five troubled months. `auto` takes all
series in one call, and `var` takes them five at a time. The job exits with 1 if it finds a fault.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import daskgamp as dg
from daskgamp.forecasting.forecast.view import ForecastView

PANELS = {
    "US": "paper-panel.csv",
    "Canada": "countries/canada.csv",
    "Brazil": "countries/brazil.csv",
    "world": "countries/world-cpi.csv",
    "GVAR": "countries/gvar.csv",
}
ORIGINS = ("1980-06", "1998-06", "2008-12", "2020-05", "2022-06")
MONTHS, FEWEST_YEARS, SYSTEM_SIZE, MOST_VOLATILE, FANS = 60, 8, 5, 10, 20


@dataclass(frozen=True)
class Case:
    label: str
    panel: dg.Panel
    names: Sequence[str]
    model: str


@dataclass(frozen=True)
class Finding:
    """`reach` is how far the 90% band goes, on the link scale, in widths of the series' whole past."""

    case: Case
    name: str
    faults: list[str]
    reach: float = np.nan
    volatility: float = np.nan
    fan: pd.DataFrame | None = None

    def __str__(self) -> str:
        return f"{self.name}, {self.case.model}, {self.case.label}"


def cases(folder: Path, share: float = 1.0, seed: int = 0) -> Iterator[Case]:
    """With a `share` below 1, that part of the series is drawn at random."""
    rng = np.random.default_rng(seed)
    for title, file in PANELS.items():
        whole = dg.read_panel(folder / file)
        versions = {"no codes": dg.Panel(whole.levels, {}, frequencies=whole.frequencies)}
        versions |= {"codes": whole} if whole.codes.notna().any() else {}
        ends = [one for one in whole.levels.index[:-1] if str(one.asfreq("M", "end")) in ORIGINS] + [
            whole.levels.index[-1]
        ]
        for (version, uncut), end in ((version, end) for version in versions.items() for end in ends):
            panel = uncut.until(end)
            names = [name for name in panel.levels if _can_be_forecast(panel, name) and rng.random() < share]
            label = f"{title} to {end}, {version}"
            yield from [Case(label, panel, names, "auto")] * bool(names)
            for start in range(0, len(names), SYSTEM_SIZE):
                yield Case(label, panel, names[start : start + SYSTEM_SIZE], "var")


def _can_be_forecast(panel: dg.Panel, name: str) -> bool:
    values = panel.series(name)
    year = 12 if values.index.freqstr == "M" else 4
    return values.count() >= FEWEST_YEARS * year and values[-year:].notna().any() and values.nunique() > 1


def forecast(case: Case, names: Sequence[str], paths: int):
    is_monthly = "M" in case.panel.frequencies[list(names)].values
    options = {"horizons": [MONTHS if is_monthly else MONTHS // 3], "workers": 0, "progress": False}
    return dg.forecast(case.panel, targets=names, models=case.model, paths=paths, **options)


def findings(case: Case, paths: int) -> list[Finding]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            results = forecast(case, case.names, paths)
        except dg.DaskgampError as error:
            return [Finding(case, name, [f"refused: {error}"]) for name in case.names]
        table, view = dg.outlook(results), ForecastView.of(results)
    raw = {
        f"a raw warning: {one.message}"
        for one in caught
        if not one.category.__module__.startswith("daskgamp")
    }
    found = []
    for name, target in view.targets.items():
        drawn, within = view.draws(case.model, target), view.range_of(name)
        levels, own = np.array(list(drawn.values())), table[table.index.get_level_values("target") == name]
        headline = own[table.attrs["headline"][name][case.model]]
        checks = {
            "a figure is infinite or empty": not np.isfinite(own).all(axis=None)
            or not np.isfinite(levels).all(),
            "a path is impossible": within.is_broken_by(levels).any(),
            "the headline is outside its 68% band": ((headline < own["q16"]) | (headline > own["q84"])).any(),
        }
        fan = pd.DataFrame(
            np.quantile(levels, [0.05, 0.16, 0.5, 0.84, 0.95], axis=1).T, pd.PeriodIndex(list(drawn))
        )
        past = within.to_link(case.panel.series(name).dropna())
        reach = np.abs(within.to_link(fan) - past[-1]).max() / np.ptp(past)
        faults = [*raw, *(fault for fault, is_found in checks.items() if is_found)]
        width = np.log(fan.iloc[-1, -1] / fan.iloc[-1, 0]) if target.in_percent else 0.0
        found.append(Finding(case, name, faults, reach, width, fan))
    return found


def mean_shift(finding: Finding) -> float:
    """The largest move of a mean from 2,000 to 20,000 paths, as a share of its 90% band."""
    case = finding.case
    names = case.names if case.model == "var" else [finding.name]
    results = [forecast(case, names, paths).sel(target=[finding.name]) for paths in (2000, 20_000)]
    tables = ([dg.outlook(one, units) for one in results] for units in (None, "level"))
    return max(
        ((few["mean"] - many["mean"]).abs() / (many["q95"] - many["q05"])).max() for few, many in tables
    )


def draw_fans(found: Sequence[Finding], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(20, 14), layout="constrained")
    for axes, one in zip(figure.subplots(5, FANS // 5).ravel(), found, strict=False):
        past, dates = one.case.panel.series(one.name).dropna(), one.fan.index.to_timestamp()
        axes.plot(past.index.to_timestamp(), past, color="black", linewidth=0.8)
        axes.plot(dates, one.fan[2])
        for low, high in ((0, 4), (1, 3)):
            axes.fill_between(dates, one.fan[low], one.fan[high], alpha=0.25, color="C0")
        axes.set_title(str(one), fontsize=10)
    figure.savefig(path, dpi=70)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--share", type=float, default=1.0, help="of the series, drawn at random")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--models", default="auto,var")
    parser.add_argument("--paths", type=int, default=500)
    parser.add_argument("--chart", type=Path, help="a picture of the twenty most extreme fans")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    chosen = (
        one for one in cases(arguments.data, arguments.share, arguments.seed) if one.model in arguments.models
    )
    found = [one for case in chosen for one in findings(case, arguments.paths)]
    faulty, drawn = [one for one in found if one.faults], [one for one in found if np.isfinite(one.reach)]
    for one in faulty:
        print(f"{one}: {'; '.join(one.faults)}")
    print(f"{len(faulty)} of {len(found)} forecasts have a fault.")
    extreme = sorted(drawn, key=lambda one: -one.reach)[:FANS]
    for one in extreme:
        print(f"The band of {one} reaches {one.reach:.1f} times the width of its past.")
    if arguments.chart:
        draw_fans(extreme, arguments.chart)
    shifts = {}
    for model in arguments.models.split(","):
        widest = sorted((one for one in drawn if one.case.model == model), key=lambda one: -one.volatility)
        shifts |= {str(one): mean_shift(one) for one in widest[:MOST_VOLATILE]}
    for label, shift in shifts.items():
        print(f"From 2,000 to 20,000 paths, a mean of {label} moves by {shift:.3f} of its 90% band.")
    return int(bool(faulty) or max(shifts.values()) >= 0.1)


if __name__ == "__main__":
    sys.exit(main())
