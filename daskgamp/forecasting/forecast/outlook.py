"""A forecast's paths in the units that people publish."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.store.stores import open_store
from daskgamp.errors import DataWarning, InputError
from daskgamp.forecasting.forecast.guard import cautions
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.sample import quantiles_by_row
from daskgamp.forecasting.paths.units import OUTCOME, Formula, LevelAt, Unit, lookup, unit_for
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.forecasting.thresholds import Thresholds

BANDS = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
MEAN, MEDIAN = "mean", "q50"
# A mean this far from the median, in widths of the 68% band, is set by the tail and not by the usual case.
_LOPSIDED = 0.1


@dataclass(frozen=True, eq=False)
class Outlook:
    """One model's figures for one target. `table` has a row for each period, and `outlook`'s columns.

    `headline` is the column to quote, and `estimated` are the periods that rest on an estimated hole.
    """

    model: str
    target: Target
    unit: Unit
    table: pd.DataFrame
    headline: str = MEAN
    is_lopsided: bool = False
    estimated: Sequence[pd.Period] = ()

    @property
    def units(self) -> str:
        return self.unit.label(self.target)


def outlook(
    results: xr.Dataset | str | os.PathLike[str],
    units: str | None = None,
    *,
    above: Thresholds = None,
    below: Thresholds = None,
    scenario: str | None = None,
    versus: str | None = None,
) -> pd.DataFrame:
    """A forecast in the units that people publish, computed from its paths.

    Parameters
    ----------
    results
        What `forecast` returned, or its store.
    units
        "level", "year-on-year", "period-on-period", "quarter-average", "annual-average", "q4-over-q4" or
        "horizon". An index or a volume changes in percent, and a rate in points. The default is what
        `forecast` was given, or else year-on-year for an index or a volume, and the level for a rate.
    above, below
        Thresholds in those units. Each adds a column, such as `above_2.5`, with the chance of that outcome.
        A mapping such as `{"cpi": 3, "unemp": [7, 8]}` gives each target its own, and leaves the others NaN.
    scenario
        Of a forecast with scenarios: the name of one, or "baseline". The default is the first scenario.
        Of a forecast with assumptions, the default is "baseline", and "model" is the forecast without them.
    versus
        Another such name. The table then describes the difference from it, path by path.

    Returns
    -------
    A table indexed by model, target and period, with the columns mean, q05, q16, q50, q84 and q95.
    Its `attrs["units"]` describes each target's units. `attrs["headline"][target][model]` names the column
    to quote, which is q50 where the mean would mislead. `attrs["estimated"][target]` lists the periods
    whose figures rest on the estimate of a missing value.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.forecast(targets=["cpi"], models=["ar"])
    >>> table = dg.outlook(results, "annual-average", above=2)
    >>> list(table.columns)
    ['mean', 'q05', 'q16', 'q50', 'q84', 'q95', 'above_2']
    """
    view = ForecastView.of(open_store(results, kind="forecast"))
    asked = OutlookSettings(units=units, above=above, below=below).for_targets(view.targets)
    settings = view.shown(asked)
    if versus is not None:  # Stored thresholds are for the figure, not for a difference.
        view.case(versus)
        settings = asked.replaced(units=settings.units)
    parts = [
        outlook_of(view, model, target, settings, scenario, versus)
        for model, target in product(view.models, view.targets.values())
    ]
    messages = [text for one in parts for text in cautions(view, one.model, one.target, scenario)]
    if lopsided := [f"{one.target.name} by {one.model}" for one in parts if one.is_lopsided]:
        messages.append(f"A long tail sets the mean of {listing(lopsided)}, so quote the median, q50.")
    for message in [*messages, *undefined_figures(parts)]:
        warnings.warn(message, DataWarning, stacklevel=2)
    return _joined(parts)


def outlook_of(
    view: ForecastView,
    model: str,
    target: Target,
    settings: OutlookSettings,
    case: str | None = None,
    versus: str | None = None,
    levels: Mapping[str, float] = BANDS,
) -> Outlook:
    """With the quantiles at `levels`. With `versus`, it is the difference from that case, path by path."""
    unit = unit_for(target, settings.units)
    if not view.has_paths:
        view.case(case)
        return Outlook(model, target, unit, _stored_quantiles(view, model, target, settings, levels))
    known, drawn = view.levels(target), view.draws(model, target, case)
    formulas = _formulas(view, target, unit, known, list(drawn))
    draws = figure_draws(formulas, known, drawn)
    if versus is not None:
        draws = draws - figure_draws(formulas, known, view.draws(model, target, versus))
    mean = draws.mean(axis=1)
    (low, median, high, *quantiles) = quantiles_by_row(draws, [0.16, 0.5, 0.84, *levels.values()])
    chances = dict.fromkeys(settings.thresholds(), np.full(len(draws), np.nan))
    for column, (side, value) in settings.thresholds(target.name).items():
        chances[column] = (draws > value if side == "above" else draws < value).mean(axis=1)
    rows = np.where(np.isnan(mean[:, None]), np.nan, np.column_stack([mean, *quantiles, *chances.values()]))
    table = pd.DataFrame(rows, [one.period for one in formulas], [MEAN, *levels, *chances])
    # Simulation error alone parts a mean from a median, and rounding alone from a band without width.
    is_far = np.abs(mean - median) > (_LOPSIDED + 2 / draws.shape[1] ** 0.5) * (high - low)
    is_lopsided = bool(((is_far | (mean < low) | (mean > high)) & ~np.isclose(mean, median)).any())
    has_mean = view.has_bounded_tails(model) or not target.takes_logs or unit == OUTCOME
    # The effects of a policy are ratios of responses, and so have long tails.
    headline = MEAN if has_mean and not is_lopsided and not view.is_through_shock else MEDIAN
    return Outlook(model, target, unit, table, headline, is_lopsided, _estimated(formulas, known, drawn))


def past_figures(view: ForecastView, model: str, target: Target, unit: Unit) -> pd.DataFrame:
    """The last years in `unit`: each `value`, and whether it is `estimated` because of a hole.

    For the models' own measure, it is the outcome over the longest horizon.
    """
    if unit == OUTCOME:
        return pd.DataFrame({"value": view.past_outcomes(target), "estimated": False})
    known, drawn = view.levels(target), view.draws(model, target, view.cases[0])
    known = known.loc[: known.last_valid_index()]
    formulas = {one.period: one for one in (unit.formula(target, view.origin, at) for at in known.index)}
    ended = [one for one in formulas.values() if one.averaged[-1] <= known.index[-1]]
    level_at, estimated = _level_at(known, drawn), _estimated(ended, known, drawn)
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = [one.value(level_at) for one in ended]
    values = [float(np.median(one) if np.ndim(one) else one) for one in figures]
    periods = pd.PeriodIndex([one.period for one in ended], freq=next(iter(formulas)).freq)
    return pd.DataFrame({"value": values, "estimated": periods.isin(estimated)}, periods)


def figures_within(
    unit: Unit,
    target: Target,
    origin: pd.Period,
    periods: Sequence[pd.Period],
    last_known: pd.Period,
    nearest: int,
) -> list[Formula]:
    """The figures that are not yet known, and that paths over `periods` complete.

    The models' own measure starts after the origin, unless the `nearest` horizon asked for is earlier.
    """
    ahead = [period for period in periods if period > last_known]
    if unit == OUTCOME and not target.is_nowcast:
        ahead = [period for period in ahead if target.horizon_of(origin, period) >= min(nearest, 1)]
    formulas = {one.period: one for one in (unit.formula(target, origin, period) for period in ahead)}
    complete = [formula for formula in formulas.values() if formula.averaged[-1] <= periods[-1]]
    if not complete:
        last = unit.formula(target, origin, last_known + 1).averaged[-1]
        raise InputError(
            f"The forecast of {target.name} ends in {periods[-1]}, so it completes no {unit.name} figure. "
            f"The first one needs horizons up to {target.horizon_of(origin, last)}."
        )
    return complete


def undefined_figures(outlooks: Iterable[Outlook]) -> list[str]:
    """A sentence on the figures that are NaN, if there are any."""
    gaps = (
        f"{one.target.name} in {at}"
        for one in outlooks
        for at in compress(one.table.index, np.isnan(one.table.to_numpy()[:, 0]))
    )
    names = listing(dict.fromkeys(gaps))
    return [f"No figure for {names}: it needs a missing value, or a forecast that failed."] if names else []


def _formulas(
    view: ForecastView, target: Target, unit: Unit, known: pd.Series, drawn: list[pd.Period]
) -> list[Formula]:
    if not drawn:
        raise InputError(f"No period of {target.name} ends at the horizons {listing(view.horizons)}.")
    unit.check(target, known.iloc[-2 * target.periods_per_year :])
    last_known, present = known.last_valid_index(), set(drawn)
    formulas = figures_within(unit, target, view.origin, drawn, last_known, min(view.horizons))
    if gone := [at for one in formulas for at in one.needs if at > last_known and at not in present]:
        raise InputError(
            f"These units need the paths of {gone[0]}, which the selection of horizons left out."
        )
    return formulas


def _level_at(known: pd.Series, drawn: Mapping[pd.Period, Floats]) -> LevelAt:
    """Draws stand in for a level that is missing, whether in a hole or in the future."""
    observed = lookup(known)
    return lambda period: drawn.get(period, np.nan) if np.isnan(level := observed(period)) else level


def figure_draws(formulas: Sequence[Formula], known: pd.Series, drawn: Mapping[pd.Period, Floats]) -> Floats:
    draws, level_at = np.empty((len(formulas), len(next(iter(drawn.values()))))), _level_at(known, drawn)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for row, formula in enumerate(formulas):
            draws[row] = formula.value(level_at)
    return draws


def _estimated(
    formulas: list[Formula], known: pd.Series, drawn: Mapping[pd.Period, Floats]
) -> list[pd.Period]:
    observed, last_known = lookup(known), known.last_valid_index().ordinal
    holes = {
        at
        for at in drawn
        if at.ordinal < last_known and np.isnan(observed(at)) and not np.isnan(drawn[at][0])
    }
    return [one.period for one in formulas if holes and holes.intersection(one.needs)]


def _stored_quantiles(
    view: ForecastView, model: str, target: Target, settings: OutlookSettings, levels: Mapping[str, float]
) -> pd.DataFrame:
    if settings.units != OUTCOME.name or settings.thresholds():
        raise InputError(
            "This forecast was stored without paths, so it has only the units 'horizon' and no "
            "probabilities. Run the forecast again for others."
        )
    periods = view.periods(target)
    cells = view.data[["forecast", "quantiles"]].sel(model=model, target=target.name, horizon=list(periods))
    quantiles = cells["quantiles"].sel(quantile=list(levels.values())).transpose("horizon", "quantile")
    rows = np.column_stack([cells["forecast"].values, quantiles.values])
    return pd.DataFrame(rows, list(periods.values()), [MEAN, *levels])


def _joined(parts: Sequence[Outlook]) -> pd.DataFrame:
    labels = [(one.model, one.target.name, period) for one in parts for period in one.table.index]
    index = pd.MultiIndex.from_tuples(labels, names=["model", "target", "period"])
    table = pd.DataFrame(np.vstack([one.table for one in parts]), index, parts[0].table.columns)
    table.attrs = {"units": {}, "headline": {}, "estimated": {}}
    for one in parts:
        table.attrs["units"][one.target.name] = one.units
        table.attrs["headline"].setdefault(one.target.name, {})[one.model] = one.headline
        table.attrs["estimated"][one.target.name] = list(map(str, one.estimated))
    return table
