"""What known events do to each series: a regression with seasonal dummies and autoregressive errors.

    Δx[t] = season[t] + β′Δd[t] + u[t],    u[t] = φ₁u[t−1] + φ₂u[t−2] + φ₃u[t−year] + e[t]

Δx are the `increments`, Δd the `events` and β the `coefficients`. It is X-13's pre-adjustment, by iterated
Cochrane-Orcutt steps with Huber weights in place of a search for outliers, and then Breiman's garrote.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.scale import EXTREME, median_and_sd, winsorised

_PASSES = 4  # enough for one event in a crisis to be outvoted by three others
_HUBER = 1.5  # standard deviations, beyond which a period counts by its sign alone
_FEWEST_SPARE_ROWS = 8
# Akaike's criterion keeps a regressor whose squared t-ratio is above 2, and so does X-13.
_LEAST_SQUARED_T = 2.0
# With a smaller share kept, an effect is less than its own standard deviation.
_LEAST_KEPT = 1 / (1 + _LEAST_SQUARED_T)
# With less of its variation left by the seasons, an event is one of them.
_LEAST_UNSEASONAL_SHARE = 1e-3
_RIDGE = 1e-4  # relative; lets two events be the same
_MOST_INFLATION = 10.0  # the usual limit of a variance inflation factor
_LAG_PENALTY = 10.0  # rows of no autocorrelation, so that a short series keeps its plain estimate
_VOLATILITY_YEARS = 2


@dataclass(frozen=True)
class EventFit:
    """By series and then by event. `covariance` is the uncertainty about what the next such event will do.

    An event is `collinear` if others have moved so much like it that only their joint effect is well known.
    """

    coefficients: Floats
    covariance: Floats
    estimable: Bools
    collinear: Bools

    @classmethod
    def of(cls, increments: Floats, events: Floats, year: int) -> "EventFit":
        """Both have a row for each period, and NaN where they are not known."""
        seen, (rows, count) = np.isfinite(increments).T, events.shape
        given = seen[:, None] & np.isfinite(events).T
        seasons = (np.arange(rows)[:, None] % year == np.arange(year)).astype(float)
        raw = np.where(given, events.T, 0.0)
        X = _unseasonal(raw, given.astype(np.float64), seasons)
        sizes, spare = (X**2).sum(axis=-1), seen.sum(axis=1) - year - count
        estimable = sizes > _LEAST_UNSEASONAL_SHARE * (raw**2).sum(axis=-1)
        estimable &= (spare >= _FEWEST_SPARE_ROWS)[:, None]
        units = np.sqrt(np.where(estimable, sizes, np.inf))
        X /= units[..., None]

        # Row 0 of each series' table is its own increment, and the others are the events'.
        table = np.concatenate([np.where(seen, increments.T, 0.0)[:, None], X], axis=1)
        table = _unseasonal(table, seen[:, None] * 1.0, seasons)
        whitened, weights = table, seen * 1.0
        for done in range(_PASSES + 1):
            weighted = whitened * weights[:, None]
            by_season = weighted @ seasons
            seasonal = (by_season / (weights @ seasons).clip(min=1e-300)[:, None]) @ by_season.mT
            sums = weighted @ whitened.mT - seasonal
            gram, moments = sums[:, 1:, 1:], sums[:, 1:, 0]
            penalties = np.where(estimable, _RIDGE * np.einsum("njj->nj", gram), 1.0)
            coefficients = solve_ridge(gram, moments, penalties)
            if done < _PASSES:
                whitened = _whitened(table, _residuals(table, coefficients), seen, year)
                errors = _unseasonal(_residuals(whitened, coefficients), weights, seasons)
                variances = _variances(errors, seen, year) * (1 + (year + count) / spare.clip(min=1))[:, None]
                weights = seen / variances / np.maximum(np.abs(errors) / np.sqrt(variances) / _HUBER, 1)

        shrunk, kept = (one * estimable for one in _shrunk(gram, moments, coefficients))
        identity, precisions = np.broadcast_to(np.eye(count), gram.shape), np.einsum("njj->nj", gram)
        inflation = np.einsum("njj->nj", solve_ridge(gram, identity, penalties)) * precisions
        # The posterior under the normal prior that shrinks each estimate as much. An event without effect is
        # left out, so it adds no uncertainty, of its own or through an event that moves with it.
        is_kept = (kept > 0)[:, None] & (kept > 0)[..., None]
        priors = np.where(kept > 0, penalties + precisions * (1 / kept.clip(min=_LEAST_KEPT) - 1), 1.0)
        covariance = solve_ridge(gram * is_kept, identity, priors) * is_kept
        scatter = _scatter(_unseasonal(whitened, weights[:, None], seasons), coefficients, variances)
        # Events that happen together share that scatter, by their squared correlations.
        squares = gram**2 / (precisions[:, None] * precisions[..., None]).clip(min=1e-300)
        sharing = (squares * is_kept).sum(axis=-1).clip(min=1)
        np.einsum("njj->nj", covariance)[...] += np.minimum(scatter / sharing, shrunk**2)
        covariance = covariance / units[:, None] / units[..., None]
        return cls(shrunk / units, covariance, estimable, estimable & (inflation > _MOST_INFLATION))


def _unseasonal(table: Floats, weights: Floats, seasons: Floats) -> Floats:
    """Less each season's weighted mean, and 0 where there is no weight. Periods run along the last axis."""
    means = (table * weights) @ seasons / (weights @ seasons).clip(min=1e-300)
    return np.asarray((table - means @ seasons.T) * (weights > 0))


def _residuals(table: Floats, coefficients: Floats) -> Floats:
    return np.asarray(table[:, 0] - (coefficients[:, None] @ table[:, 1:])[:, 0])


def _whitened(table: Floats, residuals: Floats, seen: Bools, year: int) -> Floats:
    """Filtered by the residuals' autoregression on the last two periods and the year before."""
    lags, rows = (1, 2, year), table.shape[-1]
    usual = np.nan_to_num(winsorised(np.where(seen, residuals, np.nan).T).T)
    past = np.zeros((len(table), len(lags), rows))
    for place, lag in enumerate(lags):
        past[:, place, lag:] = usual[:, :-lag]
    penalty = _LAG_PENALTY * (usual**2).sum(axis=1) / seen.sum(axis=1).clip(min=1) + 1e-300
    shares = solve_ridge(past @ past.mT, (past @ usual[..., None])[..., 0], penalty[:, None])
    # An outlier is not carried into the next periods.
    source, whitened = table.copy(), table.copy()
    source[:, 0] += usual - residuals
    for place, lag in enumerate(lags):
        whitened[..., lag:] -= shares[:, place, None, None] * source[..., :-lag]
    return whitened


def _variances(errors: Floats, seen: Bools, year: int) -> Floats:
    """Half from the surrounding years and half from all, so that an event in a calm spell says more."""
    from scipy.ndimage import uniform_filter1d

    sd = median_and_sd(np.where(seen, errors, np.nan).T)[1][:, None]
    squares = np.minimum(errors**2, (EXTREME * sd) ** 2)
    near, counts = (uniform_filter1d(one, _VOLATILITY_YEARS * year + 1) for one in (squares, seen * 1.0))
    overall = squares.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True).clip(min=1)
    return np.asarray((near.clip(min=0) / counts.clip(min=1e-3) + overall) / 2 + 1e-24)


def _scatter(table: Floats, coefficients: Floats, variances: Floats) -> Floats:
    """The variance of an effect from one event to the next, beyond the usual noise."""
    squares, errors = table[:, 1:] ** 2, _residuals(table, coefficients)[:, None] ** 2
    # An error far larger than the effect itself came from something else.
    largest = np.maximum(EXTREME**2 * variances[:, None], squares * coefficients[..., None] ** 2)
    excess = (squares * (np.minimum(errors, largest) - variances[:, None])).sum(axis=-1)
    return np.asarray(excess.clip(min=0) / (squares**2).sum(axis=-1).clip(min=1e-300))


def _shrunk(gram: Floats, moments: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """Breiman's garrote, on each in turn: no effect without evidence, and nearly all of it with much.

    The second array is the share of each estimate that is kept.
    """
    shrunk, kept = coefficients.copy(), np.ones_like(coefficients)
    for event in [*range(gram.shape[1])] * _PASSES:
        shrunk[:, event] = 0
        precision = gram[:, event, event].clip(min=1e-100)
        alone = (moments[:, event] - (gram[:, event] * shrunk).sum(axis=1)) / precision
        kept[:, event] = 1 - _LEAST_SQUARED_T / np.maximum(alone**2 * precision, _LEAST_SQUARED_T)
        kept[kept < _LEAST_KEPT] = 0
        shrunk[:, event] = alone * kept[:, event]
    return shrunk, kept
