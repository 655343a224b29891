"""The index behind a year-on-year rate, for its base effects: I[t] = I[t − year] × (1 + rate / 100)."""

from dataclasses import replace

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import UNBOUNDED
from daskgamp.series.scale import winsorised
from daskgamp.series.smoothing import discounts

# With fewer years, the unknown pattern of the first would be most of what the index shows.
_FEWEST_YEARS = 5
# Rounding makes the pattern wander, so the last years count most in finding it.
_TAU_YEARS = 10.0


def has_index(panel: Panel, name: str) -> bool:
    """A yearly rate needs none, since no base effect is known before its year."""
    if (
        panel.periods_per_year == 1
        or panel.kind_of(name) != "year-on-year"
        or panel.range_of(name) != UNBOUNDED
    ):
        return False
    rates, year = panel.series(name).dropna(), Frequency.of(panel.frequencies[name]).periods_per_year
    return len(rates) >= _FEWEST_YEARS * year and is_growth_in_percent(rates.to_numpy(np.float64))


def is_growth_in_percent(rates: Floats) -> bool:
    """Rates that never reach 1 may be fractions. Their units are then unknown, so no index can be built."""
    return bool(rates.min() > -100 and np.abs(rates).max() >= 1)


def with_indices(info: InformationSet) -> InformationSet:
    """The same origin, with an index in place of each year-on-year rate that has one."""

    def rebuild() -> InformationSet:
        panel = info.panel
        names, levels = [name for name in panel.levels if has_index(panel, name)], panel.levels.copy()
        for name in names:
            own = panel.series(name)
            index = log_index(own.to_numpy(np.float64), Frequency.of(own.index).periods_per_year)
            levels.loc[levels[name].notna(), name] = np.exp(index[own.notna()])
        codes = panel.codes.mask(panel.codes.index.isin(names), 6)
        about = {name: replace(panel.about_of(name), kind="index", reason=None) for name in names}
        return InformationSet(
            replace(panel, levels=levels, codes=codes, about={**panel.about, **about}), info.most_components
        )

    return info.shared("indices", rebuild)


def log_index(rates: Floats, year: int) -> Floats:
    """The rates fix it but for a seasonal pattern. That is chosen so that no season is left on average."""
    rates = bridged(rates)
    (rows,) = np.isfinite(rates).nonzero()
    padded = np.append(np.log1p(rates[rows] / 100), np.zeros(-len(rows) % year))
    logs, seasons = padded.reshape(-1, year).cumsum(axis=0).ravel()[: len(rows)], np.arange(len(rows)) % year
    increments, weights = np.diff(logs), discounts(len(rows), _TAU_YEARS * year)[:-1]
    own = [seasons[1:] == season for season in range(year)]
    pattern = np.array([np.average(winsorised(increments[one]), weights=weights[one]) for one in own])
    index = np.full(len(rates), np.nan)
    index[rows] = logs - (pattern - pattern.mean()).cumsum()[seasons]
    return index
