"""What a forecast loses when one series alone is put back to its expectation.

To run the model again for each series is exact, but slow on a wide panel. There the shares are read from the
change in the model's drivers instead, if a few runs confirm them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp.forecasting.forecasters.protocol import Forecast
from daskgamp.forecasting.paths.units import OUTCOME, Formula

# So few series cost little more to run than to check.
FEW_SERIES = 12
# The largest shares are the ones that get quoted, so they come from runs.
_LARGEST_RUN = 3
# What a run may differ by from the drivers, as a share of the sizes of all the series' news together.
_TOLERANCE = 0.05


def series_shares(
    loss: Callable[[Bools], Floats], released: Bools, is_target: Bools, guess: Callable[[], Floats]
) -> Floats:
    """By series and figure. `loss` runs the model without the marked series' surprises."""
    others, positions = released & ~is_target, np.arange(len(released))
    together = loss(others)
    shares: Floats = np.zeros((len(released), len(together)))
    unrun = released.copy()

    def run(columns: Sequence[int]) -> None:
        for column in columns:
            shares[column], unrun[column] = loss(positions == column), False

    run(np.flatnonzero(released & is_target).tolist())
    if not together.any():  # The model ignores the other series.
        return shares
    if others.sum() > FEW_SERIES:
        guessed = guess() * others[:, None]
        sizes = np.abs(guessed).sum(axis=0)
        allowed = _TOLERANCE * (sizes + np.abs(shares).sum(axis=0))
        if (np.abs(guessed.sum(axis=0) - together) <= allowed).all():
            prominence = np.where(others, (np.abs(guessed) / (sizes + 1e-300)).max(axis=1), -1)
            run(largest := np.argsort(-prominence)[:_LARGEST_RUN].tolist())
            if (np.abs(guessed - shares)[largest] <= allowed).all():
                return np.where(unrun[:, None], guessed, shares)
    run(np.flatnonzero(unrun).tolist())
    return shares


def change_in_drivers(
    surprised: Forecast, unsurprised: Forecast, figures: Mapping[str, list[Formula]]
) -> Floats:
    """By series and figure. Drivers are of each horizon's outcome, and paths show how those make a figure."""
    info, by_target = surprised.context.info, []
    series = info.panel.levels.columns.tolist()
    for name, formulas in figures.items():
        target = surprised.context.spec.targets[name]
        level_at = partial(surprised.draws, target)
        periods = pd.period_range(target.first_unknown(info.panel), formulas[-1].averaged[-1])
        outcomes = [OUTCOME.formula(target, info.period, period) for period in periods]
        X, Y = (np.nan_to_num([one.value(level_at) for one in part]).T for part in (outcomes, formulas))
        slopes = np.linalg.lstsq(X - X.mean(axis=0), Y - Y.mean(axis=0))[0]
        changes = np.zeros((len(series), len(periods)))
        for sign, forecast in ((1, surprised), (-1, unsurprised)):
            for step, period in enumerate(periods):
                drivers = forecast.marginal(target, target.horizon_of(info.period, period)).drivers
                changes[:, step] += [sign * drivers.get(one, 0.0) for one in series]
        by_target.append(changes @ slopes)
    return np.hstack(by_target)
