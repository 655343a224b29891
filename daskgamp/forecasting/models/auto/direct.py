"""A direct regression of the outcome on own terms and components, fitted by GAMP."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.estimators import GAMP
from daskgamp.forecasting.models.auto.filters import local_variances
from daskgamp.forecasting.models.auto.history import History
from daskgamp.gamp.algorithm.priors import Gaussian

# Prior variances, as shares of the regressand's variance.
_EACH_OWN_TERM = 0.1
_ALL_COMPONENTS = 0.5
_ALL_YEARLY_MEANS = 0.25

_REPLAY_YEARS = 16
_REPLAY_REFITS = 4
_LARGEST_DISCOUNT = 20.0  # in logs


@dataclass(frozen=True)
class Member:
    """One regression's forecast of `History.ahead`, and what it would have forecast for the latest rows."""

    forecast: float
    replayed: Floats
    component_effects: Floats  # rows: the components at the origin, and their means over the last year
    converged: bool


def fit_member(history: History, anchor: Floats, memory_years: float) -> Member:
    """Shrink toward `anchor`, with rows that lose weight by 1/e every `memory_years`."""
    rows = history.rows
    y = history.ahead[rows] - anchor[rows]
    variance = float(np.mean(y**2)) + history.least_variance
    regressors, prior_shares = _regressors(history, anchor)
    prior, X = Gaussian(variance * prior_shares), regressors[rows]
    verdicts = []

    def coefficients(noise: Floats, count: int) -> Floats:
        if count < 2:
            return np.zeros(X.shape[1])
        ages = (rows[count - 1] - rows[:count]) / (memory_years * history.year)
        # Outcomes overlap, so a row carries 1/h of an independent row's information.
        inflated = noise[:count] * history.horizon * np.exp(ages.clip(max=_LARGEST_DISCOUNT))
        fit = GAMP(prior=prior, noise=inflated, orthogonalize=True, tolerance=1e-4).fit(X[:count], y[:count])
        verdicts.append(fit.converged)
        return np.asarray(fit.mean)

    pilot = coefficients(np.full(len(y), variance), len(y))
    noise = local_variances(y - X @ pilot, history.year) + history.least_variance
    replayed = []
    for start, stop in pairwise(_replay_edges(len(rows), history.year)):
        known = int(np.searchsorted(rows, rows[start] - history.horizon, side="right"))
        replayed.append(anchor[rows[start:stop]] + X[start:stop] @ coefficients(noise, known))
    final = coefficients(noise, len(y))
    effects = final[len(final) - 2 * history.components.shape[1] :].reshape(2, -1)
    return Member(
        float(anchor[-1] + regressors[-1] @ final), np.concatenate(replayed), effects, all(verdicts)
    )


def _regressors(history: History, anchor: Floats) -> tuple[Floats, Floats]:
    """Own terms, components and their yearly means, with each one's share of the prior variance."""
    own = np.hstack([history.own_terms - anchor[:, None], history.level_gap])
    sizes = np.mean(own[history.rows] ** 2, axis=0) + history.least_variance
    by_rank = 1 / np.arange(1, history.components.shape[1] + 1)
    by_rank /= by_rank.sum()
    shares = np.concatenate([_EACH_OWN_TERM / sizes, _ALL_COMPONENTS * by_rank, _ALL_YEARLY_MEANS * by_rank])
    totals = history.components.cumsum(axis=0)
    totals[history.year :] -= totals[: -history.year].copy()
    return np.hstack([own, history.components, totals / history.year]), shares


def _replay_edges(rows: int, year: int) -> list[int]:
    """Where the replay refits: more often near the origin, since those errors count most."""
    span = min(_REPLAY_YEARS * year, rows * 3 // 4)
    return [rows - int(np.ceil(span * share**1.5)) for share in np.linspace(1, 0, _REPLAY_REFITS + 1)]
