"""A forecast's paths in the units that people publish."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import product, repeat
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.store.stores import open_store
from daskgamp.errors import DataWarning, InputError
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import OUTCOME, Formula, Unit, lookup, unit_for
from daskgamp.forecasting.scenarios.stored import under_scenario
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.forecasting.view import ResultView

BANDS = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
Thresholds = float | Sequence[float] | None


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
    scenario
        Of a forecast with scenarios: the name of one, or "baseline". The default is the first scenario.
    versus
        Another such name. The table then describes the difference from it, path by path.

    Returns
    -------
    A table indexed by model, target and period, with the columns mean, q05, q16, q50, q84 and q95.
    Its `attrs["units"]` describes each target's units.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.forecast(targets=["cpi"], models=["ar"])
    >>> table = dg.outlook(results, "annual-average", above=2)
    >>> list(table.columns)
    ['mean', 'q05', 'q16', 'q50', 'q84', 'q95', 'above_2']
    """
    results = open_store(results, kind="forecast")
    asked = OutlookSettings(units=units, above=above, below=below)
    other = None if versus is None else under_scenario(results, versus)
    table = outlook_table(under_scenario(results, scenario), asked, versus=other)
    if len(undefined := undefined_periods(table)):
        message = f"No figure for {listing(undefined)}: it needs a missing value, or a forecast that failed."
        warnings.warn(message, DataWarning, stacklevel=2)
    return table


def outlook_table(
    results: xr.Dataset,
    asked: OutlookSettings | None = None,
    levels: Mapping[str, float] = BANDS,
    versus: xr.Dataset | None = None,
) -> pd.DataFrame:
    """`outlook`, with the quantiles at `levels`."""
    settings = with_stored_defaults(results, asked)
    if versus is not None:  # Stored thresholds are for the figure, not for a difference.
        settings = settings.replaced(**{side: getattr(asked, side, None) for side in ("above", "below")})
    results = with_all_dimensions(under_scenario(results))
    if "paths" not in results:
        return _from_stored_quantiles(results, settings, levels)
    labels, parts = [], []
    others: Iterator[Floats | float] = repeat(0.0)
    if versus is not None:
        others = (one[-1] for one in unit_draws(versus, settings.units))
    for (model, target, formulas, own), other in zip(
        unit_draws(results, settings.units), others, strict=False
    ):
        draws = own - other
        labels += [(model, target.name, formula.period) for formula in formulas]
        chances = [(draws > x).mean(axis=1) for x in settings.above or ()]
        chances += [(draws < x).mean(axis=1) for x in settings.below or ()]
        rows = np.column_stack([draws.mean(axis=1), np.quantile(draws, list(levels.values()), 1).T, *chances])
        parts.append(np.where(np.isnan(rows[:, :1]), np.nan, rows))
    return _table(results, settings, labels, np.vstack(parts), ["mean", *levels, *settings.chance_columns])


def unit_draws(results: xr.Dataset, units: str | None) -> Iterator[tuple[str, Target, list[Formula], Floats]]:
    """For each model and target, the figures that its paths complete, and a row of draws for each."""
    results = with_all_dimensions(results)
    origin, targets = origin_period(results), stored_targets(results)
    periods, paths = _drawn(results, targets[0], origin)
    rows = {period: row for row, period in enumerate(periods)}
    history = observed_levels(results)
    for (place, model), (column, target) in product(
        enumerate(results["model"].values.tolist()), enumerate(targets)
    ):
        unit, levels, drawn = unit_for(target, units), history[target.name], paths[place, column]
        unit.check(target, levels.iloc[-2 * target.periods_per_year :])
        observed = lookup(levels)
        formulas = figures_within(unit, target, origin, periods, levels.last_valid_index())
        first_unknown = levels.last_valid_index() + 1
        if gone := [at for one in formulas for at in one.needs if at >= first_unknown and at not in rows]:
            raise InputError(
                f"These units need the paths of {gone[0]}, which the selection of horizons left out."
            )
        draws = np.empty((len(formulas), drawn.shape[1]))
        for row, formula in enumerate(formulas):
            draws[row] = formula.value(lambda at: drawn[rows[at]] if at in rows else observed(at))  # noqa: B023
        yield model, target, formulas, draws


def figures_within(
    unit: Unit, target: Target, origin: pd.Period, periods: Sequence[pd.Period], last_known: pd.Period
) -> list[Formula]:
    """The figures that are not yet known, and that paths over `periods` complete."""
    ahead = [period for period in periods if period > last_known]
    if unit == OUTCOME:
        ahead = [period for period in ahead if target.outcome_start(origin, period) < period]
    formulas = {one.period: one for one in (unit.formula(target, origin, period) for period in ahead)}
    complete = [formula for formula in formulas.values() if formula.averaged[-1] <= periods[-1]]
    if not complete:
        last = unit.formula(target, origin, last_known + 1).averaged[-1]
        raise InputError(
            f"The forecast of {target.name} ends in {periods[-1]}, so it completes no {unit.name} figure. "
            f"The first one needs horizons up to {target.horizon_of(origin, last)}."
        )
    return complete


def observed_figures(results: xr.Dataset, target: Target, unit: Unit) -> pd.Series:
    """The recent past in `unit`. For the models' own measure, it is the outcome over the longest horizon."""
    if unit == OUTCOME:
        past = results["history"].sel(target=target.name, horizon=results["horizon"].max()).to_series()
        return past.to_period(target.frequency)
    levels = observed_levels(results)[target.name]
    origin, observed = origin_period(results), lookup(levels)
    formulas = {one.period: one for one in (unit.formula(target, origin, period) for period in levels.index)}
    with np.errstate(divide="ignore", invalid="ignore"):
        return pd.Series({period: float(formula.value(observed)) for period, formula in formulas.items()})


def observed_levels(results: xr.Dataset) -> pd.DataFrame:
    levels = results["levels"].transpose("period", "target").to_pandas()
    return levels.to_period("M" if results.attrs["periods_per_year"] == 12 else "Q")


def stored_targets(results: xr.Dataset) -> list[Target]:
    return list(ResultView(results).targets.values())


def origin_period(results: xr.Dataset) -> pd.Period:
    per_year = results.attrs.get("origins_per_year", results.attrs["periods_per_year"])
    return pd.Period(results["origin"].values[()], "M" if per_year == 12 else "Q")


def undefined_periods(table: pd.DataFrame) -> list[str]:
    undefined = table.index[table["mean"].isna()]
    return list(dict.fromkeys(f"{target} in {period}" for _, target, period in undefined))


def with_stored_defaults(results: xr.Dataset, asked: OutlookSettings | None = None) -> OutlookSettings:
    """What `forecast` was given fills the gaps. Its thresholds hold only in its units."""
    stored = {name: results.attrs["settings"].get(name) for name in vars(OutlookSettings())}
    if "paths" not in results:
        stored["units"] = OUTCOME.name
    if asked is not None and asked.units is not None:
        shown = {unit_for(target, stored["units"]).name for target in stored_targets(results)}
        if shown != {asked.units}:
            return asked
    if asked is not None and (asked.above or asked.below):
        stored |= {"above": asked.above, "below": asked.below}
    return OutlookSettings(**stored)


def with_all_dimensions(results: xr.Dataset) -> xr.Dataset:
    """Selecting one model or target drops its dimension."""
    if "target" not in results.dims:
        results = results.expand_dims("target")
    if "model" not in results.dims:
        of_models = [name for name in results if name not in ("levels", "history", "recent")]
        results = results.drop_vars([*of_models, "model"]).merge(results[of_models].expand_dims("model"))
    if "horizon" not in results.dims:
        raise InputError("The forecast has no dimension 'horizon'. Select with a list, which keeps it.")
    return results


def _drawn(results: xr.Dataset, target: Target, origin: pd.Period) -> tuple[list[pd.Period], Floats]:
    """The ragged edge and the paths as one array, by model, target, period and draw."""
    parts = [
        results[name].transpose("model", "target", ..., "draw")
        for name in ("edge", "paths")
        if name in results
    ]
    horizons = np.concatenate([part[part.dims[2]].values for part in parts])
    order = horizons.argsort()
    periods = [target.period_at(origin, int(horizon)) for horizon in horizons[order]]
    return periods, np.concatenate([part.values for part in parts], axis=2)[:, :, order]


def _from_stored_quantiles(
    results: xr.Dataset, settings: OutlookSettings, levels: Mapping[str, float]
) -> pd.DataFrame:
    if settings.units != OUTCOME.name or settings.chance_columns:
        raise InputError(
            "This forecast was stored without paths, so it has only the units 'horizon' and no "
            "probabilities. Run the forecast again for others."
        )
    results = results.sortby("horizon").transpose("model", "target", "horizon", ...)
    origin, index = origin_period(results), results["forecast"].to_series().index
    quantiles = results["quantiles"].sel(quantile=list(levels.values())).values.reshape(len(index), -1)
    labels = [(model, target, origin + horizon) for model, target, horizon in index]
    rows = np.column_stack([results["forecast"].values.ravel(), quantiles])
    return _table(results, settings, labels, rows, ["mean", *levels])


def _table(
    results: xr.Dataset, settings: OutlookSettings, labels: list[Any], rows: Floats, columns: list[str]
) -> pd.DataFrame:
    table = pd.DataFrame(
        rows, pd.MultiIndex.from_tuples(labels, names=["model", "target", "period"]), columns
    )
    targets = stored_targets(results)
    table.attrs["units"] = {target.name: unit_for(target, settings.units).label(target) for target in targets}
    return table
