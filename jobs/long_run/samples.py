"""The rows that the long run is estimated on: a series' history at an origin, and what came of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

import daskgamp as dg
from daskgamp._arrays import Floats, Ints
from daskgamp.data.frequencies import Frequency
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto.first_year import FirstYear
from daskgamp.forecasting.models.long_run.history import History
from daskgamp.forecasting.models.long_run.observed import Observed, rate_until_last
from daskgamp.forecasting.models.long_run.projection import LINKED_TO
from daskgamp.forecasting.models.long_run.rebound import rebounded
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import Rate
from daskgamp.forecasting.settings import ForecastSettings
from jobs.long_run import scores

LAST_MONTH = 60
LEVELS = np.array(scores.LEVELS)
# Periods between origins, by periods a year. They share no factor with the year, so all seasons are met.
_STEPS = {1: 1, 4: 3, 12: 7}
_LEADERS_ONLY_OF = 5  # a large panel's other series are taken at one origin in so many
_MONTHLY_COUNTRIES = {"paper-panel": "USA", "canada": "CAN", "brazil": "BRA"}
GVAR_COUNTRIES = {
    code[:2]: code[3:]
    for code in [
        "AU:AUS",
        "CA:CAN",
        "CH:CHE",
        "CL:CHL",
        "CN:CHN",
        "ID:IDN",
        "IN:IND",
        "JP:JPN",
        "KR:KOR",
        "MY:MYS",
        "NO:NOR",
        "NZ:NZL",
        "PH:PHL",
        "SE:SWE",
        "SG:SGP",
        "TH:THA",
        "TR:TUR",
        "US:USA",
        "ZA:ZAF",
    ]
}
# What the names of the files of many countries end in.
_ABOUT = {
    "cpi": {"kind": "index", "role": "inflation", "code": 6},
    "gdp": {"kind": "index", "role": "activity", "code": 5},
    "short_rate": {"kind": "rate", "role": "policy-rate", "code": 2},
    "long_rate": {"kind": "rate", "role": "none", "code": 2},
    "inflation": {"kind": "year-on-year", "role": "inflation", "code": 1},
    "growth": {"kind": "year-on-year", "role": "activity", "code": 1},
    "unemployment": {"kind": "share", "role": "unemployment", "code": 2},
}


class Economy(NamedTuple):
    file: str
    country: str
    panel: dg.Panel


@dataclass(frozen=True)
class Sample:
    """One family's rows. Changes of the level x count from the origin, without seasons and rebounds."""

    labels: pd.DataFrame  # file, country, series, origin, `year` in periods, and the `rows` up to the origin
    history: History
    outcomes: Floats  # (rows, months from 0): the change of x, where it is known
    own: Floats  # (rows, 13): `auto`'s regressions' forecast of it, where they reach a year
    own_errors: Floats  # (rows, 13, LEVELS): the quantiles of their errors
    links: dict[str, Ints]  # for each role, the row in that role's sample, or −1

    def weights(self, without: str | None = None) -> Floats:
        """A file counts by the root of its number of country-years, and not by how many series it has."""
        labels = self.labels
        years = labels["year"].map(_STEPS) / labels["year"]
        years = years / labels.groupby(["file", "country", "origin"])["series"].transform("size")
        weights = years / np.sqrt(years.groupby(labels["file"]).transform("sum"))
        return np.asarray(weights * years.sum() / weights.sum() * (labels["country"] != without))


def economies(files: Sequence[Path]) -> Iterator[Economy]:
    """A file is known by its name: gvar, weo, world-cpi, or one of the three monthly panels."""
    for file in files:
        levels = dg.read_panel(file)
        if file.stem in _MONTHLY_COUNTRIES:
            yield Economy(file.stem, _MONTHLY_COUNTRIES[file.stem], levels.with_codes())
            continue
        by_country: dict[str, dict[str, Any]] = defaultdict(dict)
        for name in levels.levels.columns.drop("oil", errors="ignore"):
            country, _, what = name.partition("_")
            by_country[country][name] = _ABOUT[what or "cpi"]
        for country, about in by_country.items():
            own = levels.levels[list(about)]
            if about := {
                name: one for name, one in about.items() if one["kind"] != "share" or own[name].min() > 0
            }:
                panel = dg.read_panel(own[list(about)], about=about).with_codes()
                yield Economy(file.stem, GVAR_COUNTRIES.get(country, country), panel)


def samples(files: Sequence[Path]) -> dict[str, Sample]:
    found: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for economy in economies(files):
        for count, origin in enumerate(economy.panel.levels.index[:: _STEPS[economy.panel.periods_per_year]]):
            for family, row in _rows(economy, origin, leaders_only=count % _LEADERS_ONLY_OF > 0):
                found[family].append(row)
    places = {
        role: {row[0][:4]: at for at, row in enumerate(found[role])} for role in ("activity", "inflation")
    }
    gathered = {}
    for family, rows in found.items():
        labels, histories, outcomes, own, errors, leaders = zip(*rows, strict=True)
        links = {
            role: np.array(
                [
                    places[role].get((*one[:2], names.get(role), one[3]), -1)
                    for one, names in zip(labels, leaders, strict=True)
                ]
            )
            for role in LINKED_TO.get(family, ())
        }
        gathered[family] = Sample(
            pd.DataFrame(labels, columns=["file", "country", "series", "origin", "year", "rows"]),
            History(*map(np.array, zip(*histories, strict=True))),
            np.array(outcomes),
            np.array(own),
            np.array(errors),
            links,
        )
    return gathered


def _rows(economy: Economy, origin: pd.Period, leaders_only: bool) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """A series with a role also stands alone, in the family of its kind."""
    whole, all_leaders = economy.panel, economy.panel.role_leaders()
    info = InformationSet(whole.until(origin), ForecastSettings().components)
    for name in whole.levels:
        leaders, about = all_leaders.get(name, {}), whole.about_of(name)
        if leaders_only and name not in leaders.values() and whole.levels.shape[1] > len(_ABOUT):
            continue
        target = Target.of(info.panel, name)
        levels, bounds = info.panel.levels[name], target.range_in(info.panel)
        if target.is_nowcast or levels.count() < Frequency.of(origin).shortest_series:
            continue
        if not (found := rate_until_last(info, levels, target, bounds)) or found[1] != origin:
            continue
        rate = found[0]
        later, first_year = bounds.to_link(whole.levels[name].loc[origin:]), _first_year(info, target, rate)
        label = (economy.file, economy.country, name, str(origin), rate.year, len(rate.values))
        both = (Observed.of(rate, target, one, bounds, 1.0) for one in (about, replace(about, role=None)))
        for family, observed in {one.process.name: one for one in both}.items():
            start = (
                0.0
                if rate.accumulates or observed.is_growth
                else observed.history.values[0] - rate.levels[-1]
            )
            own, errors = np.full(13, np.nan), np.full((13, len(LEVELS)), np.nan)
            if first_year and not observed.is_growth:
                months, quantiles = (
                    np.arange(0, 13, 12 // rate.year),
                    first_year.density.quantiles(ndtri(LEVELS)),
                )
                own = np.interp(np.arange(13), months, observed.unit * (first_year.changes - start))
                errors[months[1:]] = np.sort(observed.unit * quantiles)
            if not observed.is_growth or (rate.year == 1 and about.role in (family, "inflation")):
                yield (
                    family,
                    (label, observed.history, _outcomes(later, rate, observed, start), own, errors, leaders),
                )


def _first_year(info: InformationSet, target: Target, rate: Rate) -> FirstYear | None:
    if rate.year == 1 or len(rate.values) < rate.year + 14:
        return None
    first_year = FirstYear.of(Problem(info, target, 1, None), rate)
    return first_year if first_year.reach == rate.year else None


def _outcomes(later: Floats, rate: Rate, observed: Observed, start: float) -> Floats:
    later = later[1 : 1 + LAST_MONTH * rate.year // 12]
    horizons = np.arange(1, len(later) + 1)
    if observed.is_growth:
        changes = 100 * np.log1p(later / 100).cumsum()
    else:
        expected = [rate.season(horizon) for horizon in horizons.tolist()] + observed.rebound * rebounded(
            horizons / rate.year
        )
        changes = observed.unit * (later - rate.levels[-1] - expected - start)
    outcomes = np.append(0, np.full(LAST_MONTH, np.nan))
    outcomes[horizons * 12 // rate.year] = changes
    return outcomes
