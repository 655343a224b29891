"""What a forecast loses when one series alone is put back to its expectation.

To run the model again for each series is exact, but slow on a wide panel. There the shares are read from the
change in the model's drivers instead, if one run without all of them confirms their sum. The targets and the
assumed series have no such drivers, and get their own runs.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp.forecasting.forecasters.protocol import Forecast
from daskgamp.forecasting.paths.units import OUTCOME, Formula
from daskgamp.forecasting.scenarios.constraints import Constraint

# So few series cost little more to run than to check.
FEW_SERIES = 12
# What the drivers may miss of the other series' joint effect, as a share of the sum of their sizes.
_TOLERANCE = 0.5


def series_shares(
    loss: Callable[[Bools], Floats],
    released: Bools,
    is_central: Bools,
    guess: Callable[[], Floats],
    counts: Sequence[int],
    total: Floats,
) -> Floats:
    """By released series and figure. They add up to `total`, and `counts` are each target's figures.

    `loss` runs the model without the marked series' surprises. A series that `is_central` always gets a run.
    """
    others, positions = released & ~is_central, np.arange(len(released))
    shares: Floats = np.zeros((len(released), len(total)))

    def run(marked: Bools) -> None:
        for column in np.flatnonzero(marked):
            shares[column] = loss(positions == column)

    run(released & is_central)
    if others.any() and (together := loss(others)).any():  # A model may ignore the other series.
        is_confirmed = False
        if others.sum() > FEW_SERIES:
            shares[others] = guess()[others]
            misses, sizes = shares[others].sum(axis=0) - together, np.abs(shares[others]).sum(axis=0)
            by_target = np.split(np.array([misses, _TOLERANCE * sizes]), np.cumsum(counts)[:-1], axis=1)
            is_confirmed = all(np.less_equal(*np.linalg.norm(own, axis=1)) for own in by_target)
        if is_confirmed:
            shares[others] = _adding_up(shares[others], together)
        else:
            run(others)
    return _adding_up(shares[released], total)


def change_in_drivers(
    surprised: Forecast,
    unsurprised: Forecast,
    figures: Mapping[str, Sequence[Formula]],
    constraints: Sequence[Constraint],
) -> Floats:
    """By series and figure, from two forecasts without the `constraints`.

    What a series does to an assumed figure c is undone, and the figures f follow by their regression on c:

        Δf − Cov(f, c) (Var c + R)⁻¹ Δc,    for the soft constraints' variances R
    """
    context = surprised.context
    held = [one for one in constraints if one.series in context.info.panel.levels]
    assumed: dict[str, list[Formula]] = {}
    for one in held:  # They are sorted by series.
        assumed.setdefault(one.series, []).append(one.figure(context.target(one.series), context.info.period))
    changes, draws = _changes(surprised, unsurprised, figures)
    if not held:
        return changes
    undone, held_draws = _changes(surprised, unsurprised, assumed)
    variance = held_draws.T @ held_draws + len(draws) * np.diag([one.sd**2 for one in held])
    return np.asarray(changes - undone @ np.linalg.lstsq(variance, held_draws.T @ draws)[0])


def _changes(
    surprised: Forecast, unsurprised: Forecast, figures: Mapping[str, Sequence[Formula]]
) -> tuple[Floats, Floats]:
    """(series, figures), and the figures' centred draws (paths, figures).

    Drivers are of each horizon's outcome, and the paths show how those make a figure.
    """
    info, by_target, draws = surprised.context.info, [], []
    series = info.panel.levels.columns.tolist()
    for name, formulas in ((name, formulas) for name, formulas in figures.items() if formulas):
        target = surprised.context.target(name)
        level_at = cache(partial(surprised.draws, target))
        periods = pd.period_range(target.first_unknown(info.panel), max(one.averaged[-1] for one in formulas))
        outcomes = [OUTCOME.formula(target, info.period, period) for period in periods]
        X, Y = (np.nan_to_num([one.value(level_at) for one in part]).T for part in (outcomes, formulas))
        draws.append(Y - Y.mean(axis=0))
        changes = np.zeros((len(series), len(periods)))
        horizons = [target.horizon_of(info.period, period) for period in periods]
        for sign, forecast in ((1, surprised), (-1, unsurprised)):
            for step, drivers in enumerate(forecast.drivers(target, horizons)):
                changes[:, step] += [sign * drivers.get(one, 0.0) for one in series]
        by_target.append(changes @ np.linalg.lstsq(X - X.mean(axis=0), draws[-1])[0])
    return np.hstack(by_target), np.hstack(draws)


def _adding_up(alone: Floats, total: Floats) -> Floats:
    """What the series do only together is shared among them by size, or else equally."""
    sizes = np.where(np.abs(alone).sum(axis=0) > 0, np.abs(alone), 1.0)
    return alone + (total - alone.sum(axis=0)) * sizes / sizes.sum(axis=0) if len(alone) else alone
