"""A late period of a target, from the few daily or weekly series that pass into it, as fuel does into prices.

    y[t] = season[t] + b′(Δp[t] so far, Δp[t−1], y[t−1], last year's mean of y) + e[t]

It is a robust ridge regression on the prices p. With so few terms it need not shrink hard, nor clip.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.targets import lagged
from daskgamp.series.estimate import robust_ridge
from daskgamp.series.scale import varies, winsorised
from daskgamp.series.smoothing import discounts

_MOST_SERIES = 3
_FEWEST_YEARS = 4
_TAU = 96  # months: spending habits and taxes change the pass-through within a decade
# An increment counts up to this multiple of the largest that the regression has seen.
_BEYOND_EXPERIENCE = 1.5
_SEASON_PRIOR = 3.0  # over that of a standardised term, since a season is seen only once a year


@dataclass(frozen=True)
class PassThrough:
    """The estimate of the last row, and the error of each earlier row had it been left out."""

    mean: float
    errors: Floats

    @classmethod
    def of(
        cls, y: Floats, own: Floats, final: Floats, early: Floats, level: Floats | None
    ) -> "PassThrough | None":
        """`y` are the target's increments, and `own` the same with estimates for its late periods.

        `final` has a column of monthly means for each series, and `early` what is known of them in the last
        row's place. Both start a row before `y`, as the `level` of a target that moves in percent does.
        """
        is_positive = np.asarray(~((final <= 0) | (early <= 0)).any(axis=0))
        units = np.where(is_positive, final[:-1], 1.0)
        now, whole = (early[1:] - final[:-1]) / units, np.diff(final, axis=0) / units
        usable = np.isfinite(now[-1] + whole[-2]) & varies(now)
        usable &= np.isfinite(now + y[:, None]).sum(axis=0) >= _FEWEST_YEARS * 12
        if not usable.any():
            return None
        chosen = np.flatnonzero(usable)[np.argsort(-_closeness(y, now[:, usable]))[:_MOST_SERIES]]
        weightings = [np.ones((len(y), len(chosen)))]
        if level is not None and is_positive[chosen].all():
            # A good's weight in an index grows with its price, so what passes through is cents, not percent.
            relative = (final[:, chosen] / level[:, None])[:-1]
            weightings.append(relative / np.nanmean(relative[-_TAU:], axis=0))
        fits = [cls._fitted(y, own, now[:, chosen], whole[:, chosen], weights) for weights in weightings]
        recency = discounts(len(y), _TAU)
        return min(filter(None, fits), key=lambda fit: np.nansum(recency * np.abs(fit.errors)), default=None)

    @classmethod
    def _fitted(
        cls, y: Floats, own: Floats, now: Floats, whole: Floats, weights: Floats
    ) -> "PassThrough | None":
        own = winsorised(own)
        last_year = np.convolve(own, np.full(12, 1 / 12))[: len(own)]
        X = np.column_stack([weights * now, lagged(np.column_stack([weights * whole, own, last_year]), 1)])
        rows = np.isfinite(y) & np.isfinite(X).all(axis=1)
        if rows.sum() < (_FEWEST_YEARS - 1) * 12 or not np.isfinite(X[-1]).all():
            return None
        X = (X - X[rows].mean(axis=0)) / X[rows].std(axis=0).clip(min=1e-12)
        reach = _BEYOND_EXPERIENCE * np.abs(X[rows]).max(axis=0)
        months = np.eye(12)[np.arange(len(y)) % 12]
        seasons = np.hstack([months, months * (weights[:, :1] - 1)])
        priors = np.repeat([1.0, _SEASON_PRIOR], [X.shape[1], seasons.shape[1]])
        X = np.hstack([X.clip(-reach, reach), seasons])
        ridge = robust_ridge(X[rows], y[rows], discounts(len(y), _TAU)[rows], priors / priors.sum())
        errors = np.full(len(y), np.nan)
        errors[rows] = ridge.left_out_errors(X[rows])
        return cls(ridge.y_mean + float((X[-1] - ridge.x_mean) @ ridge.coefficients), errors)

    def share_beside(self, errors: Floats) -> float:
        """Its weight in the average with another estimate that would have erred least."""
        rows = np.isfinite(errors + self.errors)
        gaps = winsorised((errors - self.errors)[rows])
        weighted = discounts(len(errors), _TAU)[rows] * gaps
        return float(np.clip(weighted @ winsorised(errors[rows]) / max(float(weighted @ gaps), 1e-300), 0, 1))


def _closeness(y: Floats, increments: Floats) -> Floats:
    """The size of each column's correlation with `y`."""
    table = winsorised(np.column_stack([y, increments]))
    table = np.nan_to_num((table - np.nanmean(table, axis=0)) / np.nanstd(table, axis=0).clip(min=1e-300))
    return np.abs((discounts(len(y), _TAU) * table[:, 0]) @ table[:, 1:])
