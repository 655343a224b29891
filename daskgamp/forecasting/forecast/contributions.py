"""The baseline's mean in the units that are shown, as the sum of what each group of series adds.

A group adds c[h] to the model's own measure at each horizon h. Taking that off the mean path gives the path
without the group, and its contribution to a figure is the figure's change between the two. The assumptions
contribute the baseline's mean less the model's own, and the target's own history all that is left.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp.forecasting.forecast.groups import ASSUMED, OWN_HISTORY, SEASON
from daskgamp.forecasting.forecast.outlook import figure_draws
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import Formula, lookup, unit_for
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.variables import VARIABLES


def baseline_contributions(
    view: ForecastView, own: xr.DataArray, figures: Mapping[str, Sequence[Formula]]
) -> xr.DataArray:
    """`own` has c by model, target, step and group, for the model without assumptions."""
    groups = [group for group in own["group"].values.tolist() if group != OWN_HISTORY]
    added = own.sel(group=groups).transpose("model", "target", "horizon", "group").values
    is_explained, steps = own.notnull().any(["horizon", "group"]).values, own["horizon"].values.tolist()
    periods = pd.Index(sorted({str(one.period) for formulas in figures.values() for one in formulas}))
    table = np.full((*added.shape[:2], len(periods), len(groups) + 2), np.nan)
    for at in map(tuple, np.argwhere(is_explained)):
        model, target = view.models[at[0]], list(view.targets.values())[at[1]]
        formulas = figures[target.name]
        by_step = zip(steps, np.nan_to_num(added[at]), strict=True)
        by_period = {view.period_at(target, view.origin, step): row for step, row in by_step}
        parts = _of_groups(view, model, target, formulas, by_period, len(groups))
        if SEASON in groups and unit_for(target, view.shown().units).lag == 12:
            parts[:, groups.index(SEASON)] = 0  # The published months' seasons undo those still to come.
        mean, alone = (
            figure_draws(formulas, view.levels(target), view.draws(model, target, case)).mean(axis=1)
            for case in (BASELINE, view.unconditional_case)
        )
        rows = periods.get_indexer([str(one.period) for one in formulas])
        table[at][rows] = np.column_stack([alone - parts.sum(axis=1), parts, mean - alone])
    labels = [view.models, list(view.targets), periods, [OWN_HISTORY, *groups, ASSUMED]]
    dims = VARIABLES["forecast"]["baseline_contributions"].dims
    coords = {dim: np.array(one, object) for dim, one in zip(dims[2:], labels[2:], strict=True)}
    kept = np.append(np.ones(len(groups) + 1, bool), view.is_assumed)
    return xr.DataArray(table, coords, dims)[..., kept]


def _of_groups(
    view: ForecastView,
    model: str,
    target: Target,
    formulas: Sequence[Formula],
    added: Mapping[pd.Period | None, Floats],
    count: int,
) -> Floats:
    """(figures, groups). Of the levels, the first has every group, and each other lacks one."""
    observed, first = lookup(view.levels(target)), view.levels(target).last_valid_index() + 1
    levels: dict[pd.Period, Floats] = {}
    for period, draws in view.draws(model, target, BASELINE).items():
        levels[period] = np.full(1 + count, draws.mean())
        if period >= first:
            start = target.outcome_start(view.origin, period)
            before, span = levels.get(start, np.full(1 + count, observed(start))), (period - start).n
            outcome = target.outcome_between(before[0], levels[period][0], span)
            levels[period] = target.level_after(before, outcome - np.append(0, added[period]), span)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.array(
            [one.value(lambda at: levels.get(at, np.full(1 + count, observed(at)))) for one in formulas]
        )
    return np.asarray(values[:, :1] - values[:, 1:])
