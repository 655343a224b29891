"""The series of a structural VAR, as a regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp._memory import require_memory
from daskgamp._wording import counted, listing
from daskgamp.data.frequencies import Frequency
from daskgamp.data.names import rejoined, resolve_name
from daskgamp.data.panel import Panel
from daskgamp.data.periods import parse_period
from daskgamp.data.transforms import LOG_CODES
from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import unit_for
from daskgamp.series.bridging import bridged
from daskgamp.structural.minnesota import autoregressions
from daskgamp.structural.posterior import Regression, triangular
from daskgamp.svar.options import ShockSettings

FEWEST_PERIODS = 20
# In standard deviations of a series' innovations in all other years.
_EXTREME = 10.0


@dataclass(frozen=True)
class System:
    """`values` has each series, or 100 times its log. The regression has some of them `differenced`.

    `periods` label the regression's rows. A series that is shown `year_on_year` is in logs.
    """

    values: pd.DataFrame
    periods: pd.PeriodIndex
    regression: Regression
    in_logs: Bools
    differenced: Bools
    year_on_year: Bools
    instrument: Floats | None
    notices: list[str]

    @property
    def names(self) -> list[str]:
        return list(self.values)

    @property
    def frequency(self) -> Frequency:
        return Frequency.of(self.periods)

    def position(self, name: str) -> int:
        return self.names.index(resolve_name(name, self.names, "series of the VAR"))

    def warnings(self) -> list[str]:
        """Of the most extreme innovation, which can decide the estimates where variances are constant."""
        squares, year = autoregressions(self.regression)[1] ** 2, self.frequency.periods_per_year
        periods, worst = self.periods[self.regression.used], squares.argmax(axis=0)
        is_far = np.abs(periods.asi8[:, None] - periods.asi8[worst]) >= year
        with np.errstate(all="ignore"):
            sizes = np.sqrt(squares.max(axis=0) * is_far.sum(axis=0) / (squares * is_far).sum(axis=0))
        if not sizes[at := int(sizes.argmax())] > _EXTREME:
            return []
        is_large = squares[:, at] > squares[:, at].max() * (_EXTREME / 2 / sizes[at]) ** 2
        stretch = periods[is_large & ~is_far[:, at]]
        return [
            f"{self.names[at]} moved by {sizes[at]:.0f} of its usual standard deviations in "
            f"{periods[worst[at]]}. So extreme a stretch can decide the estimates, and "
            f"--exclude {stretch[0]}:{stretch[-1]} leaves it out."
        ]


def span(text: object, periods: pd.PeriodIndex) -> Bools:
    """Marks the `periods` in a span such as 2020-03:2020-12 or 2020. An end may be open."""
    ends = [end.strip() for end in str(text).split(":")]
    if len(ends) > 2 or not any(ends):
        raise InputError(f"Cannot tell which periods {text!r} are. Write them as 2020-03:2020-12.")
    first, last = (parse_period(end, 12) if end else None for end in (ends[0], ends[-1]))
    if last:  # A year or a quarter ends with its last month.
        last += 11 if ends[-1].isdecimal() and len(ends[-1]) == 4 else 2 * ("Q" in ends[-1].upper())
    if first and last and first > last:
        raise InputError(f"The span {text} ends before it starts.")
    first, last = (end and end.asfreq(periods.freq) for end in (first, last))
    return np.asarray((periods >= (first or periods[0])) & (periods <= (last or periods[-1])))


def read_system(given: Panel, settings: ShockSettings, instrument: str | None) -> System:
    names = [resolve_name(name, given.levels) for name in rejoined(settings.variables, given.levels)]
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} is named twice in --variables.")
    own = given.with_values(
        given.levels[names], codes=given.codes[names], frequencies=given.frequencies[names]
    )
    panel = own.with_codes()
    notices, targets = list(panel.notices), [Target.of(panel, name) for name in names]
    columns = [target.levels_in(panel) for target in targets]
    columns += [given.series(resolve_name(instrument, given.levels, "instrument"))] if instrument else []
    table = _at_one_frequency(columns, notices)
    codes, levels = panel.codes.to_numpy(int), table.iloc[:, : len(names)].to_numpy(float, copy=True)
    in_logs = np.isin(codes, LOG_CODES)
    levels[:, in_logs] = 100 * np.log(levels[:, in_logs])
    values = pd.DataFrame(np.apply_along_axis(bridged, 0, levels), table.index, names)
    # Only a series that enters by its growth has a long-run response of its level.
    is_logged = np.array([target.kind == "log-index" for target in targets]) & np.isin(codes, (2, 3))
    differenced = (np.isin(codes, (5, 6)) | is_logged) & (settings.identify == "long-run")
    observed, filled = (
        np.where(differenced, np.diff(one, axis=0, prepend=np.nan), one)
        for one in (levels, values.to_numpy())
    )
    usable = np.isfinite(observed).all(axis=1)
    for text in settings.exclude or ():
        if not (excluded := span(text, table.index)).any():
            notices.append(f"The excluded span {text} lies outside the data.")
        usable &= ~excluded
    if not usable.any():
        raise InputError(f"No period that is not excluded has all of {listing(names)}.")
    rows = slice(usable.argmax(), np.flatnonzero(np.isfinite(filled).all(axis=1))[-1] + 1)
    notices += _hole_notices(pd.DataFrame(levels, table.index, names).iloc[rows])
    regression = _regression(filled[rows], usable[rows], table.index[rows], names, settings)
    periods, proxy = table.index[rows][regression.lags :], None
    if instrument:
        is_wanted = span(settings.instrument_sample or f"{periods[0]}:", periods)
        proxy = np.where(is_wanted, table.iloc[:, -1][periods], np.nan)
    year_on_year = in_logs & [unit_for(target, None).name != "level" for target in targets]
    return System(values, periods, regression, in_logs, differenced, year_on_year, proxy, notices)


def _at_one_frequency(columns: Sequence[pd.Series], notices: list[str]) -> pd.DataFrame:
    monthly = [one.name for one in columns if one.index.freqstr == "M"]
    if 0 < len(monthly) < len(columns):
        notices.append(f"The VAR is quarterly, so it takes the quarterly averages of {listing(monthly)}.")
        groups = [(one.groupby(one.index.asfreq("Q")), 3 if one.name in monthly else 1) for one in columns]
        columns = [quarters.sum(min_count=count) / count for quarters, count in groups]
    return pd.concat(columns, axis=1).sort_index()


def _hole_notices(levels: pd.DataFrame) -> list[str]:
    return [
        f"{name} is missing in {listing(levels.index[missing])}. The estimates leave out the periods that "
        "need it, and the decomposition interpolates it."
        for name, missing in levels.isna().items()
        if missing.any()
    ]


def _regression(
    values: Floats, usable: Bools, periods: pd.PeriodIndex, names: list[str], settings: ShockSettings
) -> Regression:
    frequency, n = Frequency.of(periods), len(names)
    lags, terms = settings.lags or frequency.periods_per_year, _deterministic(settings.deterministic, periods)
    k = n * lags + terms.shape[1]
    require_memory(8 * k * max(k, len(values)), f"A VAR with {counted(lags, 'lag')}", "Use fewer.")
    regression = Regression.of(values, terms, usable, lags) if lags < len(values) else None
    by_least_squares = settings.prior == "flat" or settings.method == "projections"
    count = int(regression.used.sum()) if regression else 0
    needed = max(FEWEST_PERIODS + terms.shape[1], (k + n + 1) * by_least_squares)
    if regression is None or count < needed:
        raise InputError(
            f"There are too few periods: {counted(count, frequency.noun)} from {periods[0]} to {periods[-1]} "
            f"have all series and their {counted(lags, 'lag')}, and at least {needed} are needed. Use fewer "
            f"lags or series{', or the VAR with the Minnesota prior' * by_least_squares}."
        )
    _require_variation(regression, names, by_least_squares)
    return regression


def _deterministic(terms: Sequence[str], periods: pd.PeriodIndex) -> Floats:
    time, year = np.linspace(0, 1, len(periods))[:, None], Frequency.of(periods).periods_per_year
    # Centred, so that the constant keeps its meaning.
    seasons = (periods.asi8[:, None] % year == np.arange(1, year)) - 1 / year
    columns = {"constant": time**0, "trend": time, "quadratic": time**2, "seasons": seasons}
    return np.hstack([time[:, :0], *(columns[term] for term in terms)])


def _require_variation(regression: Regression, names: list[str], given_all_lags: bool) -> None:
    """A prior makes up for what the later lags lack, and for more series than periods."""
    x, y, n = regression.x[regression.used], regression.y[regression.used], len(names)
    lagged, terms = np.split(x, [n * regression.lags], axis=1)
    columns = np.hstack([y, lagged if given_all_lags else lagged[:, :n]])
    rest = np.abs(triangular(np.hstack([terms, columns])).diagonal()[terms.shape[1] :])
    for name, left, size in zip(cycle(names), rest, np.linalg.norm(columns, axis=0), strict=False):
        if left <= 1e-10 * size:
            raise InputError(
                f"{name} has no shock of its own: it is constant, or follows exactly from the other series "
                "or from its past. Leave it out."
            )
